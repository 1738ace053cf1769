"""How an aircraft is given back to its autopilot without leaving the airspace."""
