"""The errors and the warning that bayesrel raises."""

import difflib
import inspect
import warnings
from collections.abc import Iterable


class BayesrelError(Exception):
    """Base of every error that bayesrel raises on purpose."""


class DataError(BayesrelError, ValueError):
    """The data, a prior or an option cannot be used as given."""


class ImproperPosteriorError(DataError):
    """The posterior does not integrate, so no number drawn from it would mean anything."""


class ApproximationError(BayesrelError):
    """A route failed its own accuracy check. ``fit()`` goes on to the next route unless one was forced."""


class SavedFitError(BayesrelError):
    """A fit cannot be written, or a file is not a whole saved fit."""


class BayesrelWarning(UserWarning):
    """A result stands, with something that its reader must know."""


def warn(message: str) -> None:
    """Issue a `BayesrelWarning` that points at the first caller outside the package."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").partition(".")[0] == "bayesrel":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, BayesrelWarning, stacklevel=level)


def unknown_name(kind: str, name: object, known: Iterable[object]) -> DataError:
    """Build the error for a name that does not exist, with the nearest one that does."""
    names = [str(each) for each in known]
    by_folded = {each.casefold(): each for each in names}
    nearest = difflib.get_close_matches(str(name).casefold(), by_folded, n=1)
    hint = f" Did you mean {by_folded[nearest[0]]!r}?" if nearest else ""
    listed = ", ".join(map(repr, names[:12])) + (f" and {len(names) - 12} more" if len(names) > 12 else "")
    return DataError(f"Unknown {kind} {name!r}.{hint} Choose from: {listed}.")
