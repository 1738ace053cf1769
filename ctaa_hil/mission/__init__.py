"""The mission: its model, its file format and its checks."""
