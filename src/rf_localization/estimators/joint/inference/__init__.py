"""Samplers and filters. Nothing here knows what a radio is, or how many axes space has."""
