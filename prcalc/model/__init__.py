"""Frozen values, and all unit conversion."""
