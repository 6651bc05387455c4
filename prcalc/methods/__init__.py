"""Reconstruction methods, one module each, behind `protocol` and `registry`."""
