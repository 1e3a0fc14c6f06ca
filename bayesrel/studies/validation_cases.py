"""Networks whose Bayes factor is known without sampling, chosen to be hard in different ways."""

import itertools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import integrate, special, stats

from bayesrel.datasets.validation import rotor_blade_inputs, rotor_blade_network
from bayesrel.priors.normal import Normal
from bayesrel.priors.parameter import Gamma
from bayesrel.validation import ResponseValidation
from bayesrel.validation.networks.inputs import from_standard

Case = tuple[ResponseValidation, float]
"""A model and its true log factor."""

_STANDARD = {"x": Normal(0, 1), "y": Normal(0, 1)}


def _integral(function: Callable[[float], float], *points: float) -> float:
    pieces = itertools.pairwise(points)
    return float(sum(integrate.quad(function, *piece, epsabs=0, epsrel=1e-9)[0] for piece in pieces))


def linear(reading: float = 1.0, error: float = 0.3, count: int = 3) -> Case:
    """The response adds normal inputs, and the first two are measured together."""

    def network(**inputs: Any) -> dict[str, Any]:
        return {"part": inputs["x0"] + inputs["x1"], "g": sum(inputs.values())}

    inputs = {f"x{i}": Normal(0, 1) for i in range(count)}
    model = ResponseValidation(
        network, inputs, measurements={"part": reading}, errors={"part": error}, predicted=0.5
    )
    gain = 2 / (2 + error**2)
    updated = stats.norm(gain * reading, math.sqrt(count - 2 * gain))
    return model, updated.logpdf(0.5) - stats.norm(0, math.sqrt(count)).logpdf(0.5)


def series() -> Case:
    """Two failure modes: the level surface has a kink, and each face is parallel to the other's normal."""
    model = ResponseValidation(
        lambda x, y: np.minimum(x, y), _STANDARD, measurements={"x": 0.8}, errors={"x": 0.6}, predicted=-0.5
    )
    prior, updated = stats.norm(), stats.norm(0.8 / 1.36, math.sqrt(0.36 / 1.36))
    after = updated.pdf(-0.5) * prior.sf(-0.5) + prior.pdf(-0.5) * updated.sf(-0.5)
    return model, math.log(after / (2 * prior.pdf(-0.5) * prior.sf(-0.5)))


def ring() -> Case:
    """The level surface is a circle, so every line grazes it somewhere."""
    model = ResponseValidation(
        lambda x, y: x**2 + y**2, _STANDARD, measurements={"x": 1.0}, errors={"x": 0.5}, predicted=4
    )
    on_circle = _integral(lambda angle: stats.norm.pdf(1, 2 * math.cos(angle), 0.5), 0, math.pi) / math.pi
    return model, math.log(on_circle / stats.norm.pdf(1, 0, math.sqrt(1.25)))


def two_peaks() -> Case:
    """Only the square of an input is measured, far out, so the posterior has two separate peaks."""
    model = ResponseValidation(
        lambda x, y: {"square": x**2, "g": x + 4 * y},
        _STANDARD,
        measurements={"square": 25},
        errors={"square": 1},
        predicted=1,
    )

    def posterior(x: float) -> float:
        return float(stats.norm.pdf(x) * stats.norm.pdf(25, x**2, 1))

    ends = (-6, -5, -4, 4, 5, 6)
    after = _integral(lambda x: posterior(x) * stats.norm.pdf(1, x, 4), *ends) / _integral(posterior, *ends)
    return model, math.log(after / stats.norm.pdf(1, 0, math.sqrt(17)))


def spike() -> Case:
    """The level is reached only on a resonance a tenth of a standard deviation wide."""
    model = ResponseValidation(
        lambda x, y: np.exp(0.1 * y) / (0.0025 + (x - 1) ** 2),
        _STANDARD,
        measurements={"y": 1.0},
        errors={"y": 0.5},
        predicted=200,
    )

    def density_given(y: float) -> float:
        height = math.exp(0.1 * y)
        offset = math.sqrt(height / 200 - 0.0025)
        return float(stats.norm.pdf([1 - offset, 1 + offset]).sum() * height / offset)

    after = _integral(lambda y: density_given(y) * stats.norm.pdf(y, 0.8, math.sqrt(0.2)), -6, 0, 8)
    return model, math.log(after / _integral(lambda y: density_given(y) * stats.norm.pdf(y), -6, 0, 8))


def precise_response() -> Case:
    """A curved response is itself measured, ten thousand times more finely than its prior."""
    model = ResponseValidation(
        lambda x, y: x**2 + y**2, _STANDARD, measurements={"g": 3.0001}, errors={"g": 2e-4}, predicted=3
    )
    return model, stats.norm.logpdf(3.0001, 3, 2e-4) - stats.chi2.logpdf(3.0001, 2)


def skewed_inputs() -> Case:
    """Gamma inputs: given their sum, the first is a Beta share of it."""
    inputs = {"x": Gamma(2, 1), "y": Gamma(3, 1)}
    model = ResponseValidation(
        lambda x, y: x + y, inputs, measurements={"x": 4}, errors={"x": 0.5}, predicted=6
    )
    valid = _integral(lambda share: stats.beta.pdf(share, 2, 3) * stats.norm.pdf(4, 6 * share, 0.5), 0, 1)
    return model, math.log(
        valid / _integral(lambda x: stats.gamma.pdf(x, 2) * stats.norm.pdf(4, x, 0.5), 0, 4, 12)
    )


def blade(frequency: float = 2220, error: float = 50) -> Case:
    """Given the other inputs g is normal in the load factor, which leaves a smooth integral for a grid."""
    model = ResponseValidation(
        rotor_blade_network,
        rotor_blade_inputs(),
        measurements={"natural_frequency": frequency},
        errors={"natural_frequency": error},
    )

    def rule(mean: float, sd: float, count: int, axis: int) -> tuple[Any, Any]:
        scores, weights = special.roots_hermitenorm(count)
        shape = [-1 if each == axis else 1 for each in range(3)]
        return (mean + sd * scores).reshape(shape), (weights / weights.sum()).reshape(shape)

    (speed, first), (mode, second), (allowable, third) = (
        rule(8800, 50, 8, 0),
        rule(1, 0.05, 16, 1),
        rule(15, 0.75, 16, 2),
    )
    # The scatter of the damping matters only at resonance, where g is nowhere near its predicted value.
    natural = np.linspace(1300, 3700, 801).reshape(-1, 1, 1, 1)
    scale = 1 - rotor_blade_network(natural, speed, 0, 0.002, 1, mode, allowable)["g"]
    prior = stats.norm.pdf(natural, 2194 + 0.1 * (speed - 8800), np.hypot(105, 0.005 * (speed - 8800)))
    prior = prior * first * second * third
    updated = prior * stats.norm.pdf(frequency, natural, error)
    density = stats.norm.pdf(1 - model.predicted, scale, 0.25 * scale)
    return model, math.log(np.average(density, weights=updated) / np.average(density, weights=prior))


def blade_at_resonance() -> Case:
    """A reading of g itself that only a near-resonant blade explains: a thin curved ridge on each side."""
    model = ResponseValidation(
        rotor_blade_network, rotor_blade_inputs(), measurements={"g": -3}, errors={"g": 0.03}, predicted=-2.98
    )
    inputs, evidence = rotor_blade_inputs(), 0.0
    scores, weights = special.roots_hermitenorm(7)
    speed, damping, mode, allowable = np.ix_(
        *(from_standard(inputs[name], scores) for name in ("speed", "damping", "mode_factor", "allowable"))
    )
    weight = math.prod(np.ix_(*[weights / weights.sum()] * 4))
    # The grid follows the resonance, which moves with the speed.
    for offset in np.arange(-250, 250, 0.5):
        natural = 13 * speed / 60 + offset
        scale = 1 - rotor_blade_network(natural, speed, 0, damping, 1, mode, allowable)["g"]
        prior = stats.norm.pdf(natural, 2194 + 0.1 * (speed - 8800), np.hypot(105, 0.005 * (speed - 8800)))
        evidence += 0.5 * np.sum(weight * prior * stats.norm.pdf(4, scale, np.hypot(0.25 * scale, 0.03)))
    return model, stats.norm.logpdf(-3, -2.98, 0.03) - math.log(evidence)


def alternative(centre: float = 2.0, sd: float = 3.0) -> Case:
    """Eq. 19 on the linear network: given the response, the reading is normal about two thirds of it."""
    model = ResponseValidation(
        lambda x, y, z: {"part": x + y, "g": x + y + z},
        {**_STANDARD, "z": Normal(0, 1)},
        measurements={"part": 1.0},
        errors={"part": 0.3},
        predicted=0.5,
        alternative=Normal(centre, sd),
    )
    spread = math.sqrt(2 / 3 + 0.09)
    invalid = stats.norm.logpdf(1, 2 / 3 * centre, math.hypot(spread, 2 / 3 * sd))
    return model, stats.norm.logpdf(1, 2 / 3 * 0.5, spread) - invalid


CASES: dict[str, Callable[[], Case]] = {
    "linear": linear,
    "linear, 30 inputs": lambda: linear(count=30),
    "linear, error 1e-7": lambda: linear(error=1e-7),
    "linear, reading 70 sd out": lambda: linear(reading=100),
    "two failure modes": series,
    "ring": ring,
    "two peaks": two_peaks,
    "narrow resonance": spike,
    "precise response": precise_response,
    "gamma inputs": skewed_inputs,
    "blade, 2,220": blade,
    "blade, 3,316": lambda: blade(3316),
    "blade, g read at resonance": blade_at_resonance,
    "another alternative": alternative,
}
