"""Dated series, and the extremes that are drawn from them."""
