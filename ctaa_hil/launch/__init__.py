"""Connects a flight to its vehicles, real or simulated."""
