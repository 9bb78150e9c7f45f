"""A few moving devices: particles for each, and a radio model that they share."""
