"""Posterior draws as plain arrays, so that no fast path has to import ArviZ."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from bayesrel.core import compat
from bayesrel.core.arrays import Floats
from bayesrel.core.errors import DataError

Layout = Mapping[str, Mapping[str, Sequence[Any]]]
"""Each variable's dimensions with their labels, such as ``{"beta": {"coefficient": [...]}, "sigma": {}}``."""


@dataclass(frozen=True, eq=False)
class Draws:
    """Draws of named variables, each of shape (chain, draw, ...), with the sampler's statistics."""

    values: Mapping[str, Floats]
    layout: Layout
    stats: Mapping[str, NDArray[Any]] = field(default_factory=dict)

    @classmethod
    def independent(cls, values: Mapping[str, Floats], layout: Layout, chains: int) -> Self:
        """Deal independent draws of shape (chains * draws, ...) into chains."""
        return cls({name: v.reshape(chains, -1, *v.shape[1:]) for name, v in values.items()}, layout)

    @classmethod
    def from_datasets(cls, posterior: Any, sample_stats: Any | None = None) -> Self:
        """Take the numbers out of ArviZ groups, without transformed variables."""
        values, layout = {}, {}
        for name, variable in posterior.data_vars.items():
            if not name.endswith("__"):
                ordered = variable.transpose("chain", "draw", ...)
                values[name] = np.asarray(ordered.values)
                layout[name] = {dim: ordered[dim].values.tolist() for dim in ordered.dims[2:]}
        statistics = {} if sample_stats is None else sample_stats.data_vars
        stats = {
            name: np.asarray(variable.values)
            for name, variable in statistics.items()
            if variable.dims == ("chain", "draw") and variable.dtype.kind in "biuf"
        }
        return cls(values, layout, stats)

    @classmethod
    def from_idata(cls, idata: Any) -> Self:
        """Take the posterior out of an InferenceData or a DataTree."""
        posterior = compat.group_of(idata, "posterior")
        if posterior is None:
            raise DataError("There is no posterior group here. Pass what pm.sample() or fit.idata returns.")
        return cls.from_datasets(posterior, compat.group_of(idata, "sample_stats"))

    def select(self, layout: Layout) -> Self:
        """Keep the variables of ``layout``, under its labels."""
        for name, dims in layout.items():
            shape = tuple(len(labels) for labels in dims.values())
            if name not in self.values or self.values[name].shape[2:] != shape:
                raise DataError(
                    f"The PyMC model has no variable {name!r} of shape {shape}. "
                    "Declare it, as a pm.Deterministic if need be."
                )
        return type(self)({name: self.values[name] for name in layout}, layout, self.stats)

    def pooled(self, name: str) -> Floats:
        """One variable with its chains joined: shape (chains * draws, ...)."""
        values = self.values[name]
        return values.reshape(values.shape[0] * values.shape[1], *values.shape[2:])

    def scalars(self) -> Iterator[tuple[str, tuple[Any, ...], Floats]]:
        """Yield (variable, labels, array of shape (chain, draw)) for every scalar element."""
        for name, dims in self.layout.items():
            values = self.values[name]
            flat = values.reshape(*values.shape[:2], -1)
            for position, labels in enumerate(itertools.product(*dims.values())):
                yield name, labels, flat[:, :, position]

    @property
    def divergences(self) -> int:
        """The number of divergent transitions after tuning."""
        return int(np.sum(self.stats.get("diverging", 0)))

    @property
    def shape(self) -> tuple[int, int]:
        """The number of chains, and of draws in each."""
        chains, draws = next(iter(self.values.values())).shape[:2]
        return chains, draws

    def datasets(self) -> dict[str, Any]:
        """The ArviZ groups ``posterior`` and, for a sampler, ``sample_stats``."""
        import xarray

        sample = dict(zip(("chain", "draw"), map(np.arange, self.shape), strict=True))
        labels = {dim: list(each) for dims in self.layout.values() for dim, each in dims.items()}
        variables = {name: ((*sample, *dims), self.values[name]) for name, dims in self.layout.items()}
        groups = {"posterior": xarray.Dataset(variables, coords=sample | labels)}
        if self.stats:
            stats = {name: (tuple(sample), values) for name, values in self.stats.items()}
            groups["sample_stats"] = xarray.Dataset(stats, coords=sample)
        return groups
