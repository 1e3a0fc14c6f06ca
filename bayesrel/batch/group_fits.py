"""The result of fitting one model per group."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from bayesrel.batch.csv_file import write_csv
from bayesrel.core.arrays import Integers
from bayesrel.core.display import Block, Displayed
from bayesrel.core.files import PathLike


@dataclass(frozen=True, eq=False, repr=False)
class GroupFits(Displayed):
    """What `fit_groups` returns. Every table is indexed by the groups' keys, in sorted order.

    Attributes
    ----------
    table : DataFrame
        The results of the groups that were fitted. A result that is itself a table adds its index.
    groups : DataFrame
        Every group, with its number of ``rows`` and its ``seed``, and whether it was ``fitted``.
        ``build(rows).fit(seed=seed)`` gives that group's whole fit again.
    failures : Series
        For each group without a result, why.
    notes : Series
        Each warning that a group gave.
    resumed : int
        How many groups' results came from the checkpoint.
    """

    table: pd.DataFrame
    groups: pd.DataFrame
    failures: pd.Series
    notes: pd.Series
    resumed: int
    _owners: Integers = field(kw_only=True)

    def to_csv(self, path: PathLike) -> None:
        """Write every group to one file: its results, then its ``notes``, and the ``error`` if it failed.

        Text that a spreadsheet would run as a formula is written with a leading apostrophe.

        Examples
        --------
        >>> import bayesrel as br
        >>> tests = pd.DataFrame({"lot": ["a", "a", "b"], "gain": [880, 910, 905]})
        >>> br.fit_groups(tests, "lot", lambda rows: br.NormalMean(rows["gain"], sigma=15)).to_csv("lots.csv")
        >>> list(pd.read_csv("lots.csv"))
        ['lot', 'row', 'mean', 'sd', 'lower', 'median', 'upper', 'notes', 'error']
        """
        keys = self.groups.index
        owners = np.concatenate([self._owners, np.setdiff1d(np.arange(len(keys)), self._owners)])
        index = self.table.index
        labels = [index.get_level_values(level) for level in range(keys.nlevels, index.nlevels)]
        notes = self.notes.groupby(keys.get_indexer(self.notes.index)).agg(" | ".join)
        errors = self.failures.set_axis(keys.get_indexer(self.failures.index))
        parts = [
            keys[owners].to_frame(index=False),
            # As objects, so that the blanks of failed groups do not turn whole numbers into floats.
            *(level.astype(object).to_frame(index=False) for level in labels),
            self.table.reset_index(drop=True).astype(object),
            pd.DataFrame(
                {"notes": notes.reindex(owners).to_numpy(), "error": errors.reindex(owners).to_numpy()}
            ),
        ]
        write_csv(pd.concat(parts, axis=1).iloc[np.argsort(owners, kind="stable")], path)

    def _blocks(self) -> Sequence[Block]:
        resumed = f", {self.resumed:,} of them from the checkpoint" if self.resumed else ""
        blocks: list[Block] = [
            f"{self.groups['fitted'].sum():,} of {len(self.groups):,} groups fitted{resumed}."
        ]
        if len(self.table):
            blocks.append(self.table)
        if len(self.failures):
            blocks += ["Failed:", self.failures.to_frame()]
        if len(self.notes):
            blocks.append(f"Warnings are in .notes, for {len(self.notes.index.unique()):,} of the groups.")
        return blocks
