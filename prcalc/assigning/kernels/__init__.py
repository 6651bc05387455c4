"""Compiled loops of the assignment."""
