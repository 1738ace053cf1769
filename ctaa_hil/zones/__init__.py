"""Engagement-zone geometry and risk. Pure: no I/O and no clock."""
