"""Integrals over a network's inputs, and densities of its nodes."""
