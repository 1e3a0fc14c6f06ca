"""Samples, and the families that are fitted to them, in NumPy."""
