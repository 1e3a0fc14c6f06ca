"""Whether to trust the fit of a tested system."""
