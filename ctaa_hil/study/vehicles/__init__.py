"""What a trial is flown on: a point mass, or a simulated autopilot."""
