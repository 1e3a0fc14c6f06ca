"""Failure rates, failures on demand, repair and common causes, from records of events."""

__all__: list[str] = []
