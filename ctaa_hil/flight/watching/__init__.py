"""What is watched about one aircraft in the air: faults, consent, battery, wind and airspace."""
