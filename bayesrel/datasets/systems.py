"""The system examples of Tian, "Variable Selection in Logistic Regression with Applications"."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd

if TYPE_CHECKING:
    from bayesrel.systems.logic.structure import Structure


def three_in_series() -> pd.DataFrame:
    """Tests of a series of components "1", "2" and "3", and of the whole, as in Tian's Table 1.1.

    Examples
    --------
    >>> list(three_in_series())
    ['unit', 'passes', 'trials']
    """
    return pd.DataFrame(
        {"unit": ["1", "2", "3", "system"], "passes": [8, 7, 3, 10], "trials": [10, 9, 4, 12]}
    )


def five_component_tree() -> Structure:
    """The fault tree of Tian's Figure 3.1, with basic events "BE1" to "BE5", from its minimal cut sets.

    Examples
    --------
    >>> round(five_component_tree().reliability(0.9), 5)
    0.97848
    """
    from bayesrel.systems.logic.structure import Structure

    cut_sets = [(1, 2), (1, 3, 5), (1, 4), (2, 3, 5), (3, 4, 5)]
    return Structure.from_cut_sets([f"BE{number}" for number in each] for each in cut_sets)


def six_ageing_components(*, component_age: float = 142.0, system_age: float = 52.0) -> pd.DataFrame:
    """Tests of a series of components "1" to "6", new and aged, and of the whole, as in Tian's Table 4.1.

    The table gives only ranges of age: 130 to 154 for the aged components, and 0 to 104 for the system. Every
    test is placed at the middle of its range, unless you choose other ages.

    Examples
    --------
    >>> six_ageing_components().to_dict("records")[-1]
    {'unit': 'system', 'age': 52.0, 'passes': 60, 'trials': 72}
    """
    new = [(190, 0), (196, 0), (123, 2), (197, 1), (136, 3), (136, 1)]
    aged = [(92, 2), (77, 0), (82, 2), (79, 54), (82, 21), (82, 18)]
    rows = [
        (str(number), age, trials - failures, trials)
        for number, results in enumerate(zip(new, aged, strict=True), 1)
        for age, (trials, failures) in zip((0.0, component_age), results, strict=True)
    ]
    return pd.DataFrame([*rows, ("system", system_age, 60, 72)], columns=["unit", "age", "passes", "trials"])
