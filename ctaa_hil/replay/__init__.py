"""Reads what was flown, and scores it again."""
