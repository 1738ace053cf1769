"""The status texts of a flight that other processes, and replays, act on."""

START_AT_TEXT = "CTAA start at unix "
POSTPONED_TEXT = "CTAA going round again"
STARTED_TEXT = "CTAA mission started"
