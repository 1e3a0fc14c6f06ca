"""Records of events."""

import pandas as pd


def pump_failures() -> pd.DataFrame:
    """Failures of ten groups of pumps at a nuclear plant.

    From Gaver and O'Muircheartaigh, "Robust empirical Bayes analyses of event rates", 1987.

    Returns
    -------
    DataFrame
        Columns ``pump``, ``failures`` and ``kilohours`` in service.

    Examples
    --------
    >>> int(pump_failures()["failures"].sum())
    75
    """
    kilohours = [94.32, 15.72, 62.88, 125.76, 5.24, 31.44, 1.048, 1.048, 2.096, 10.48]
    failures = [5, 1, 5, 14, 3, 19, 1, 1, 4, 22]
    return pd.DataFrame({"pump": range(1, 11), "failures": failures, "kilohours": kilohours})


def growth_test() -> pd.DataFrame:
    """The 27 failures of a development test that was stopped at 300 hours.

    The worked example of MIL-HDBK-189, "Reliability Growth Management", 1981. It is not field data.

    Examples
    --------
    >>> growth_test().shape
    (27, 1)
    """
    hours = [2.6, 16.5, 16.5, 17, 21.4, 29.1, 33.3, 56.5, 63.1, 70.6, 73, 77.7, 93.9, 95.5]
    hours += [98.1, 101.1, 132, 142.2, 147.7, 149, 167.2, 190.7, 193, 198.7, 251.9, 282.5, 286.1]
    return pd.DataFrame({"hours": hours})
