"""The failure rates of ten groups of pumps, pooled under the prior of the BUGS example."""

import pymc as pm

import bayesrel as br

PUMPS = br.datasets.pump_failures()
PRIOR = {"alpha": br.priors.Gamma(1, 1), "beta": br.priors.Gamma(0.1, 1)}
MODEL = br.FailureRates(PUMPS["failures"], PUMPS["kilohours"], PUMPS["pump"], prior=PRIOR)


def build_model() -> pm.Model:
    return MODEL.to_pymc()


if __name__ == "__main__":
    fit = MODEL.fit()
    print(fit, fit.population(), sep="\n\n")
