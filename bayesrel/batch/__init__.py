"""Many fits: one model per group of a table, on any executor."""

from bayesrel.batch.group_fits import GroupFits
from bayesrel.batch.groups import fit_groups

__all__ = ["GroupFits", "fit_groups"]
