"""Sets runs up. Only this package and `study` know of the stand-ins."""
