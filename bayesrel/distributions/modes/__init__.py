"""Competing failure modes: a life distribution for each, and the life of the whole."""
