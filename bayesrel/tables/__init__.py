"""Reading the files that people bring."""

from bayesrel.tables.reader import read_table

__all__ = ["read_table"]
