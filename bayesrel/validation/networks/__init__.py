"""The user's limit-state model, as a function or in PyMC, and readings of its nodes."""
