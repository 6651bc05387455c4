"""Picking, fitting, checking and plotting."""
