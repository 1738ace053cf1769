"""The in-flight checks. To add one, write a monitor and list it in `registry.py`."""
