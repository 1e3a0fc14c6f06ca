"""Whether a sparse model suits its data, and whether its priors decide the answer."""
