"""Many fits: seeded studies, and one model per group of a table, on any executor."""

__all__: list[str] = []
