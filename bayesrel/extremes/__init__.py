"""Flood frequency, and the extremes of dated series."""

__all__: list[str] = []
