"""A trend in annual peaks."""
