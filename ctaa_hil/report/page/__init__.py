"""The parts of the pages. Those named common* are in every page."""
