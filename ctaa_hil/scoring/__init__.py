"""The engagement between aircraft and threats: captures, roles and metrics. No I/O."""
