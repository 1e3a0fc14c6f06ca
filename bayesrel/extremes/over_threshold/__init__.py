"""Peaks over a threshold: a Poisson number of events a year, each with a generalised Pareto excess."""
