"""The tables of He and Guan, "Bayesian inference under small sample size"."""

import pandas as pd


def astm_e739() -> pd.DataFrame:
    """Nine low-cycle fatigue tests from ASTM E739-10, as in Table 5 of He and Guan.

    Returns
    -------
    DataFrame
        Columns ``strain`` (the amplitude) and ``cycles`` to failure.

    Examples
    --------
    >>> astm_e739().shape
    (9, 2)
    """
    strain = [0.01636, 0.01609, 0.00675, 0.00682, 0.00179, 0.00160, 0.00165, 0.00053, 0.00054]
    return pd.DataFrame({"strain": strain, "cycles": [168, 200, 1000, 1180, 4730, 8035, 5254, 28617, 32650]})


def ten_points() -> pd.DataFrame:
    """He and Guan's Table 2: ten points simulated from y = 0.25 + 3 x with noise of sd 0.3.

    Examples
    --------
    >>> list(ten_points())
    ['x', 'y']
    """
    y = [0.2784, 0.3520, 0.3925, 0.6831, 1.0277, 1.4077, 1.8802, 2.5003, 2.0007, 3.1197]
    return pd.DataFrame({"x": [step / 10 for step in range(10)], "y": y})
