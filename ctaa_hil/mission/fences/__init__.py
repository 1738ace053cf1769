"""People's own fence files."""
