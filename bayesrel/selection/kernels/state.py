"""What the kernels read and write. A logistic regression is a system of one component."""

from typing import NamedTuple

from bayesrel.core.arrays import Floats, Integers

LARGEST_BLOCK = 64
"""The most coefficients, the intercept among them, that are integrated out together."""


class SystemRows(NamedTuple):
    """The rows whose system outcome depends on components that were not seen, and the diagram to judge by.

    Nodes 0 and 1 are failure and success; children come before their parents, and the root is last.
    """

    component: Integers
    if_failed: Integers
    if_passed: Integers
    rows: Integers
    system: Integers
    seen: Integers  # (those rows, component or switch): 1, 0, or -1 for unseen


class Regression(NamedTuple):
    """One component's data and current state. Coefficient 0 is the intercept less its prior mean."""

    design: Floats  # (coefficient, row)
    passes: Floats
    trials: Floats
    beta: Floats
    scale: Floats  # Each coefficient's prior standard deviation, sqrt(tau).
    eta: Floats  # The log odds of each row.
    omega: Floats  # The Polya-Gamma draws.


class ScalePrior(NamedTuple):
    """The gamma prior on tau, and the scales between which a predictor that matters is proposed."""

    shape: float
    rate: float
    log_normaliser: float  # log Gamma(shape)
    threshold: float  # A predictor is "active" when its scale is above this.
    ceiling: float


class Block(NamedTuple):
    """The joint normal of the active coefficients, given the Polya-Gamma draws and all the others."""

    members: Integers
    slot: Integers  # Each coefficient's place among the members, or -1.
    mean: Floats
    covariance: Floats
    cross: Floats  # A candidate's weighted products with the members.
    loading: Floats  # covariance @ cross
    weighted: Floats  # omega times the candidate's column


class Tuning(NamedTuple):
    """What a chain learns in its warm-up, with a leading axis of components or coefficients.

    It changes how fast the chain mixes, never its target.
    """

    threshold: Floats
    moves: Integers  # (component, move, 2): a predictor to resize, beside 0, or two to swap.
    move_count: Integers
    stretch: Floats
    walk: Floats  # Step sizes on the exact likelihood; zero where they are not needed.
    centre: Floats


class Imputation(NamedTuple):
    """The partly seen rows of a system, with their current imputations."""

    known: SystemRows
    states: Integers  # As ``known.seen``, with 1 or 0 in the place of -1.
    chance: Floats  # Work space: one entry per node.
    log_pass: Floats  # Work space: one entry per component.
    log_fail: Floats
