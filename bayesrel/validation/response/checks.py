"""Whether the readings of one unit suit the test of its predicted response."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy import special

from bayesrel.core.arrays import Floats
from bayesrel.core.findings import ModelTest
from bayesrel.core.prose import rounded
from bayesrel.validation.networks.measurements import Measurements

_FAR_SDS = 5
_SHARP = 1 / 3


def far_readings(measurements: Measurements, prior: Floats, nodes: Sequence[str]) -> Iterator[str]:
    """The factor compares two hypotheses, and is silent when the measurements contradict both."""
    for node, reading, error in zip(*measurements.combined(), strict=True):
        lowest, low, high, highest = np.quantile(prior[:, node], [0, 0.025, 0.975, 1])
        margin = _FAR_SDS * error + (high - low) / 4
        if not lowest - margin < reading < highest + margin:
            yield (
                f"The measured {nodes[node]}, {reading:.5g}, is far outside what the network "
                f"expects ({low:.5g} to {high:.5g} with probability 95%). That counts against the "
                "network whatever the factor, which here rests on the far tails of the inputs' priors."
            )


def sharp_readings(response: str, narrowing: float) -> list[str]:
    """``narrowing`` is the response's updated spread over its prior one."""
    if not 0 < narrowing < _SHARP:
        return []
    # For a normal response, the factor is above 1 while the updated mean lies this near to the prediction.
    reach = narrowing * math.sqrt(-2 * math.log(narrowing) / (1 - narrowing**2))
    note = (
        f"The readings give this unit's {response} {rounded(1 / narrowing, 0.0)} times as sharply as the "
        f"network scatters it. This test asks whether {response} equals one number, so it would reject about "
        f"{min(2 * special.ndtr(-reach), 0.99):.0%} of the units drawn from an exactly right network. If the "
        "inputs vary from unit to unit, use PopulationValidation, which asks whether units are draws from "
        "the network."
    )
    return [note]


def reading_tests(measurements: Measurements, prior: Floats, nodes: Sequence[str]) -> Iterator[ModelTest]:
    """Each node's reading against the network's draws, and its repeats against their errors."""
    combined = measurements.combined()
    for (node, reading, error), chi_squared, repeats in zip(
        zip(*combined, strict=True), *measurements.scatter(), strict=True
    ):
        below = (special.ndtr((reading - prior[:, node]) / error).sum() + 0.5) / (len(prior) + 1)
        doubt = (
            f"The network rarely gives a {nodes[node]} like {reading:.5g}, whatever the factor says of the "
            "response. Check that node and its inputs: see plot_nodes()."
        )
        yield ModelTest(
            f"reading of {nodes[node]}", float(special.ndtri(below)), 2 * min(below, 1 - below), doubt
        )
        if repeats:
            doubt = (
                f"The readings of {nodes[node]} differ more than their errors allow. Widen errors; or, if "
                "they are of different units, use PopulationValidation."
            )
            yield ModelTest(
                f"repeats of {nodes[node]}", chi_squared, special.chdtrc(repeats, chi_squared), doubt
            )
