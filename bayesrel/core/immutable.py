"""Objects that work out their results once, and so must not change afterwards."""

from typing import TYPE_CHECKING

import numpy as np


class Immutable:
    """Each public attribute but ``notes`` is set once, and an array among them is read-only.

    Otherwise ``model.prior = other`` would show and save the new prior beside the old one's results.
    """

    if not TYPE_CHECKING:  # A visible __setattr__ would make mypy accept any misspelt attribute.

        def __setattr__(self, name: str, value: object) -> None:
            if not name.startswith("_") and name != "notes":
                if name in self.__dict__:
                    kind = type(self).__name__
                    raise AttributeError(f"This {kind} cannot be changed. Make a new one to set {name}.")
                if isinstance(value, np.ndarray):
                    value = value.view()
                    value.flags.writeable = False
            super().__setattr__(name, value)
