"""Iterative soft thresholding of scattered data: the spectrum of least 1-norm that agrees with the measured points."""
