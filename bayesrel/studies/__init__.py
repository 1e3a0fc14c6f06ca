"""Many fits: seeded studies, and one model per group of a table, on any executor."""

from bayesrel.studies.group_fits import GroupFits
from bayesrel.studies.groups import fit_groups

__all__ = ["GroupFits", "fit_groups"]
