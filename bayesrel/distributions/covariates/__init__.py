"""A family whose location and scale follow formulas: accelerated life tests, and trends in floods."""
