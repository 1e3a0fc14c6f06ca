"""The base of models that state their density, and the formulas that they use."""
