"""Real ArduPilot SITL: installed, found, started, kept in step and stopped."""
