"""Guidance laws, behind one small interface. Pure: no I/O and no clock."""
