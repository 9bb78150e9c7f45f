"""The model: one module for each kind of evidence, in metres and dB."""
