"""MAVLink and nothing else. Internal to ctaa-hil: the public names are those of `ctaa_hil`."""
