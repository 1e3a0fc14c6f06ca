"""The point estimate that U.S. federal practice prescribes, to stand beside the posterior."""
