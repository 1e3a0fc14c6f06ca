"""Reliability at one time."""
