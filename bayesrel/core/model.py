"""The base of every model."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import pandas as pd
from numpy.typing import NDArray

from bayesrel.core import compat
from bayesrel.core.display import Block, Displayed
from bayesrel.core.draws import Layout
from bayesrel.core.errors import ApproximationError, unknown_name, warn
from bayesrel.core.immutable import Immutable
from bayesrel.core.settings import Settings

if TYPE_CHECKING:
    import pymc

    from bayesrel.core.fit import Fit

FitT = TypeVar("FitT", bound="Fit[Any]")


class Model(Immutable, Displayed, Generic[FitT]):
    """Validated data and a prior, with two independent routes to their posterior.

    A model does not change once it is made, and fitting it returns a separate `Fit`.

    Attributes
    ----------
    notes : tuple of str
        What was noticed about the data. Each note was also given as a `BayesrelWarning`.
    """

    notes: tuple[str, ...] = ()

    @abstractmethod
    def _routes(self) -> Mapping[str, Callable[[Settings], FitT]]:
        """The routes that apply to this data and prior, the preferred first and ``"nuts"`` last."""

    @abstractmethod
    def _layout(self) -> Layout:
        """The variables that every route reports."""

    @abstractmethod
    def _declare(self) -> None:
        """Declare the variables inside an open PyMC model that already has the layout's coords."""

    @abstractmethod
    def _describe(self) -> Sequence[str]:
        """Sentences for a reviewer: a one-line title first, then the likelihood and the prior."""

    @abstractmethod
    def _data_table(self) -> pd.DataFrame:
        """The data, as a reviewer should see it."""

    @abstractmethod
    def _observed(self) -> Mapping[str, NDArray[Any]]:
        """The numeric arrays of ArviZ's ``observed_data`` group."""

    @abstractmethod
    def _state(self) -> Mapping[str, Any]:
        """The keyword arguments that make this model again."""

    def _row_name(self, variable: str, labels: tuple[Any, ...]) -> Any:
        """The summary row of one element of a variable."""
        return f"{variable}[{', '.join(map(str, labels))}]" if labels else variable

    def _tail_indices(self) -> Mapping[str, float]:
        """For each variable with a power-law posterior tail, the order from which moments do not exist."""
        return {}

    def _notice(self, message: str) -> None:
        self.notes = (*self.notes, message)
        warn(message)

    def _blocks(self) -> Sequence[Block]:
        return [*self._describe(), *(f"Note: {note}" for note in self.notes)]

    @property
    def methods(self) -> tuple[str, ...]:
        """The values of ``method`` that `fit` accepts for this model, in the order that it tries them."""
        return tuple(self._routes())

    def to_pymc(self) -> pymc.Model:
        """Build a new PyMC model to read, extend or sample.

        It shares no density code with the fast path, and has every variable of ``fit.idata`` under the same
        name.

        Examples
        --------
        >>> import bayesrel as br
        >>> model = br.NormalMean([880, 910, 905], sigma=150).to_pymc()
        >>> "mean" in model.named_vars
        True
        """
        coords = {dim: list(labels) for dims in self._layout().values() for dim, labels in dims.items()}
        with compat.quiet(), compat.import_pymc().Model(coords=coords, model=None) as model:
            self._declare()
        return model

    def fit(
        self,
        method: str | None = None,
        *,
        seed: int = 0,
        draws: int | None = None,
        chains: int | None = None,
        tune: int | None = None,
        target_accept: float | None = None,
        sampler: str = "nutpie",
        progress: bool | None = None,
    ) -> FitT:
        """Compute the posterior, p(parameters | data) ∝ p(data | parameters) p(parameters).

        Parameters
        ----------
        method : str, optional
            One of `methods`. By default the fastest route that passes its own accuracy check; when one
            fails, a warning and ``fit.notes`` say so. A forced route that fails raises `ApproximationError`.
        seed : int
            The same input and seed give the same answer.
        draws, chains, tune : int, optional
            Draws per chain, chains, and warm-up steps per chain. NUTS takes 1000, 4 and 1000. On a route
            that needs no sampling, ``draws`` and ``chains`` only size ``fit.idata``.
        target_accept : float, optional
            For NUTS. By default 0.9, and a run that diverges is repeated with smaller steps.
        sampler : {"nutpie", "pymc"}
            Whose NUTS to use.
        progress : bool, optional
            Show a bar on long work. By default only in a terminal or a notebook.

        Examples
        --------
        >>> import bayesrel as br
        >>> br.NormalMean(sample_mean=900, n=25, sigma=150).fit().method
        'exact'
        """
        settings = Settings(seed, draws, chains, tune, target_accept, sampler, progress)
        routes = self._routes()
        if method is not None and method not in routes:
            raise unknown_name("method for this model", method, routes)
        *earlier, last = routes if method is None else [method]
        refusals = []
        for name in earlier:
            try:
                fit = routes[name](settings)
                break
            except ApproximationError as error:
                refusals.append(f"The {name} route failed its own check, so the next was taken. {error}")
        else:
            fit = routes[last](settings)
        fit.notes = (*refusals, *fit.notes, *fit._concerns())
        for note in fit.notes:
            warn(note)
        fit.notes = (*self.notes, *fit.notes)
        return fit
