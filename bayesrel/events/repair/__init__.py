"""The power-law process of repaired systems."""
