"""The built-in vehicle: a small model that speaks MAVLink and has ArduPilot-like habits."""
