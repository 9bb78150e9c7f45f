"""A network that stands still, from nothing to its posterior."""
