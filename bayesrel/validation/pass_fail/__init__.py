"""A predicted failure probability against counts of failures."""
