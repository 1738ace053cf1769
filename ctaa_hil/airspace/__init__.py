"""Where an aircraft may be. No I/O."""
