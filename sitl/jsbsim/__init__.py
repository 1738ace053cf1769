"""Airframes on JSBSim, which ArduPlane flies through its JSON back end."""
