"""The collapsed Polya-Gamma Gibbs sampler's main loop."""

import math

from numpy.random import Generator

from bayesrel.core.arrays import Floats, Integers
from bayesrel.selection.kernels.block import move_block
from bayesrel.selection.kernels.exact import stretch, walk
from bayesrel.selection.kernels.imputation import draw_jointly, expose_decisive, redraw_others
from bayesrel.selection.kernels.jit import kernel
from bayesrel.selection.kernels.polya_gamma import draw_polya_gamma
from bayesrel.selection.kernels.scales import visit_each
from bayesrel.selection.kernels.state import Block, Imputation, Regression, ScalePrior, Tuning


@kernel
def run_sweeps(
    stacked: Regression,
    starts: Integers,
    shapes: Floats,
    rates: Floats,
    offsets: Floats,
    tuning: Tuning,
    block: Block,
    unseen: Imputation,
    rounds: int,
    thin: int,
    out: Floats,
    rng: Generator,
) -> None:
    """Fill each row of ``out`` with the coefficients after ``thin`` more sweeps.

    ``stacked`` holds the coefficients of all components end to end, divided at ``starts``, and a row of
    passes, trials and log odds for each. A sweep visits every predictor once, and makes ``rounds`` rounds
    of moves on the active ones, each with new Polya-Gamma draws.
    """
    for step in range(len(out) * thin * rounds):
        opening = step % rounds == 0
        draw_jointly(unseen, stacked.eta, rng)
        for c in range(len(starts) - 1):
            own = slice(starts[c], starts[c + 1])
            model = Regression(
                stacked.design[starts[c] : starts[c + 1]],
                stacked.passes[c],
                stacked.trials[c],
                stacked.beta[starts[c] : starts[c + 1]],
                stacked.scale[starts[c] : starts[c + 1]],
                stacked.eta[c],
                stacked.omega,
            )
            shape, rate = shapes[c], rates[c]
            ceiling = max(math.sqrt((shape + 3) / rate), 3 * tuning.threshold[c])
            prior = ScalePrior(shape, rate, math.lgamma(shape), tuning.threshold[c], ceiling)
            expose_decisive(unseen, c, model)
            draw_polya_gamma(model.trials, model.eta, model.omega, rng)
            if opening:
                visit_each(model, prior, rng)
            move_block(model, block, prior, tuning.moves[c], tuning.move_count[c], rng)
            stretch(model, prior, tuning.stretch[c], offsets[c], rng)
            if tuning.walk[starts[c]] > 0:
                walk(model, prior, tuning.walk[own], tuning.centre[own], rng)
            redraw_others(unseen, c, model, rng)
        if (step + 1) % (thin * rounds) == 0:
            for j in range(len(stacked.beta)):
                out[step // (thin * rounds), j] = stacked.beta[j]
