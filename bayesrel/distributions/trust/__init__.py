"""Whether to trust an answer: notices, other priors, tests of the model, and what `verify` compares."""
