"""Reliability that changes with age."""
