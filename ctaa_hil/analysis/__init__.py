"""Scores, and what is made from a flight afterwards."""
