"""Reads and writes the files that users type or export from other programs."""
