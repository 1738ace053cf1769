"""How each firmware is launched and steered."""
