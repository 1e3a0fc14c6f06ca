"""The compiled loops of the samplers. Importing this package imports Numba."""
