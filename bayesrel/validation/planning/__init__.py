"""The next experiment: how many trials, and at which settings."""
