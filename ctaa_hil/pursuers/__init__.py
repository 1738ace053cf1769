"""Gives each of a mission's threats its motion: one of our behaviours, or a user's class."""
