"""A user's own class: loading it when it is named, and knowing which files it is made of."""
