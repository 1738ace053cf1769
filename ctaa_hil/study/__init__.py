"""Monte Carlo studies and sweeps."""
