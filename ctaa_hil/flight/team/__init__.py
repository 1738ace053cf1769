"""What the aircraft of a run share: the clock, the start, the threats and the score."""
