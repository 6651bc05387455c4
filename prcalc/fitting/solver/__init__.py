"""Explaining the signal: components are added, refined and removed until the residual is noise."""
