"""What a run is: its events, its record, the judge of its validity, its result and its folder."""
