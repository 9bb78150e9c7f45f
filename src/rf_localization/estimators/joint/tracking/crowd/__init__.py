"""Many moving devices: a Gaussian for each, and the network sampler for every snapshot."""
