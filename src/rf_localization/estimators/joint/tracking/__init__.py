"""Devices that may move, followed from one snapshot to the next."""
