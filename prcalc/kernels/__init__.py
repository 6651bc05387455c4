"""Compiled loops over plain arrays: the only place with numba."""
