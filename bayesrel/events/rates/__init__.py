"""Failure rates and probabilities on demand, of one unit or of many that are pooled."""
