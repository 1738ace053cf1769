"""Stand-ins for the real world. Internal to ctaa-hil: the public names are those of `ctaa_hil`."""
