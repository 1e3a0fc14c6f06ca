"""Whether to trust an answer: its computation, its model and its prior."""
