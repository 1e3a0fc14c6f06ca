"""The tests of a normal mean's model."""

import math
from dataclasses import replace

import numpy as np
from scipy import special

from bayesrel.checks.goodness import form_goodness
from bayesrel.core.arrays import Floats
from bayesrel.core.findings import Findings, ModelTest
from bayesrel.core.prose import rounded
from bayesrel.families.forms import BUILT_IN
from bayesrel.families.sample import Sample
from bayesrel.priors.normal import Normal


def measurement_findings(data: Floats, sigma: float, rng: np.random.Generator) -> Findings:
    """Are the measurements normal, and no more scattered than sigma? Less scatter errs on the safe side."""
    if np.ptp(data) == 0:
        return Findings(len(data), untested=["The scatter cannot be tested on one distinct value."])
    sd, df = float(data.std(ddof=1)), len(data) - 1
    advice = {"shape": "Try DistributionAverage, which weighs several families."}
    found = form_goodness(
        BUILT_IN["normal"], Sample(data), rng, location=data.mean(), spread=sd, advice=advice
    )
    doubt = (
        f"The measurements scatter by {rounded(sd)}, more than sigma = {rounded(sigma)} allows, so the "
        'interval is too narrow. LinearRegression("y ~ 1", {"y": data}) estimates sigma.'
    )
    test = ModelTest(
        "scatter against sigma", sd / sigma, float(special.chdtrc(df, df * (sd / sigma) ** 2)), doubt
    )
    return replace(found, tests=[*found.tests, test])


def conflict(prior: Normal, sample_mean: float, standard_error: float) -> ModelTest:
    """Box's prior predictive test of the sample mean."""
    z = (sample_mean - prior.mean) / math.hypot(prior.sd, standard_error)
    doubt = (
        f"The sample mean is {abs(z):.1f} standard deviations from what the prior expects, so the posterior "
        "suits neither. Check both, or use prior=None."
    )
    return ModelTest("prior against data", z, float(2 * special.ndtr(-abs(z))), doubt)
