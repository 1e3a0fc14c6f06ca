"""A predicted response against readings of one unit."""
