"""The bundled missions. Installed as `ctaa_hil.bundled`."""
