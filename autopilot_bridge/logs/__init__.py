"""Reads telemetry logs and DataFlash logs into tracks."""
