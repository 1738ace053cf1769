"""Reads the fence files that users draw in ground stations and map tools."""
