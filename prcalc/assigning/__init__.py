"""Spin systems to their places in the sequence, each with its probability."""
