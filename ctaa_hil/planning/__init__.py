"""Plans missions: fits a course to a field, and chooses routes for a team."""
