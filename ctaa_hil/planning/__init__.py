"""Routes for a team."""
