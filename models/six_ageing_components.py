"""Tian's Table 4.1 under each prior. Component 2 never failed, so its forecast shows what a prior does.

The table gives ranges of age, and each test is placed at the middle of its range.
"""

import warnings

import pandas as pd
import pymc as pm

import bayesrel as br
from bayesrel.datasets.systems import six_ageing_components

PRIORS = {
    "vague, slope sd 10": br.priors.VagueNormal(1000, 10),
    "vague, slope sd 1000": br.priors.VagueNormal(1000, 1000),
    "fixed reliability": br.priors.FixedReliability(reliabilities=(0.9, 0.5), ages=(200, 300), overlap=0.05),
    "fixed time": br.priors.FixedTime(ages=(200, 300), means=(0.9, 0.5), overlap=0.05),
}
MODELS = {
    name: br.AgeingSystem(br.Structure.series(*"123456"), six_ageing_components(), prior)
    for name, prior in PRIORS.items()
}


def build_model(prior: str = "fixed time") -> pm.Model:
    return MODELS[prior].to_pymc()


if __name__ == "__main__":
    warnings.simplefilter("ignore", br.BayesrelWarning)  # Each fit's notes are printed below.
    fits = {name: model.fit() for name, model in MODELS.items()}
    forecasts = {name: fit.reliability([142, 200, 250], unit="2") for name, fit in fits.items()}
    print("The reliability of component 2, with 95% credible intervals:")
    print(pd.concat(forecasts, names=["prior"]).round(4))
    for name, fit in fits.items():
        for note in fit.notes:
            print(f"\n{name}: {note}")
