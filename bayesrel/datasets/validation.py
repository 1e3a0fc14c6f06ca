"""The examples of Jiang and Mahadevan, "Bayesian risk-based decision method for model validation"."""

import math
from typing import Any

import pandas as pd

from bayesrel.priors.normal import Normal
from bayesrel.priors.parameter import LogNormal


def tension_bar() -> pd.DataFrame:
    """Jiang and Mahadevan's Table 1: pass/fail tests of a bar predicted to fail with probability 0.0406.

    Examples
    --------
    >>> tension_bar().sum().to_dict()
    {'failures': 12, 'trials': 250}
    """
    return pd.DataFrame({"failures": [1, 2, 4, 5], "trials": [25, 50, 75, 100]})


def rotor_blade_inputs() -> dict[str, Any]:
    """Jiang and Mahadevan's Table 2: the priors of the arguments of `rotor_blade_network`.

    The paper labels the frequency in rpm, but its formulas need cycles per second. Displacement is in mm.

    Examples
    --------
    >>> rotor_blade_inputs()["speed"]
    Normal(mean=8800.0, sd=50.0)
    """
    # The damping ratio is given by its mean, 0.002, and its sd, a quarter of that.
    spread = 1 + 0.25**2
    return {
        "nominal_frequency": Normal(2194, 105),
        "speed": Normal(8800, 50),
        "campbell_slope": Normal(0.1, 0.005),
        "damping": LogNormal(0.002 / math.sqrt(spread), math.sqrt(math.log(spread))),
        "load_factor": Normal(1, 0.25),
        "mode_factor": Normal(1, 0.05),
        "allowable": Normal(15, 0.75),
    }


def rotor_blade_network(
    nominal_frequency: Any,
    speed: Any,
    campbell_slope: Any,
    damping: Any,
    load_factor: Any,
    mode_factor: Any,
    allowable: Any,
) -> dict[str, Any]:
    """Jiang and Mahadevan's Eqs. 26 to 28: a blade near resonance, which fails when g is below zero.

    Returns
    -------
    dict
        The nodes ``natural_frequency``, ``frequency_ratio``, ``amplification`` and ``g``.

    Examples
    --------
    >>> round(rotor_blade_network(2194, 8800, 0.1, 0.002, 1, 1, 15)["g"], 4)
    0.8222
    """
    natural_frequency = nominal_frequency + campbell_slope * (speed - 8800)
    ratio = 13 * speed / 60 / natural_frequency
    amplification = ((1 - ratio**2) ** 2 + (2 * damping * ratio) ** 2) ** -0.5
    g = 1 - 0.25 * load_factor * mode_factor * (amplification / 5.7427) * (15 / allowable)
    return {
        "natural_frequency": natural_frequency,
        "frequency_ratio": ratio,
        "amplification": amplification,
        "g": g,
    }


def rotor_blade_likelihoods() -> pd.DataFrame:
    """Jiang and Mahadevan's Table 3: eight sets of readings on the blade, with the printed densities.

    Returns
    -------
    DataFrame
        The readings ``frequency_ratio`` and ``natural_frequency``, NaN where there was none, and the
        densities ``valid`` and ``invalid``.

    Examples
    --------
    >>> rotor_blade_likelihoods().shape
    (8, 4)
    """
    return pd.DataFrame(
        {
            "frequency_ratio": [0.6, 0.9, math.nan, math.nan, 0.87, 0.6, 0.87, 0.6],
            "natural_frequency": [math.nan, math.nan, 2220, 3316, 2220, 2220, 3316, 3316],
            "valid": [6.9e-6, 1.818, 1.745, 6.89e-6, 1.772, 1.389, 6.89e-6, 6.9e-6],
            "invalid": [0.69, 0.333, 0.827, 0.689, 1.107, 1.157, 0.689, 0.69],
        }
    )
