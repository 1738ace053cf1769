"""The status texts of a flight that other processes, and replays, act on."""

START_AT_TEXT = "CTAA start at unix "
STARTED_TEXT = "CTAA mission started"
