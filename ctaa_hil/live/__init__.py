"""The live map: what is known of a flight now, and the page that shows it."""
