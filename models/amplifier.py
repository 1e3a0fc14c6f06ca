"""The mean life of an amplifier from 25 tests and a normal prior, beside the classical interval."""

import pymc as pm

import bayesrel as br

MODEL = br.NormalMean(sample_mean=900, n=25, sigma=150, prior=br.priors.Normal(1000, 100))


def build_model() -> pm.Model:
    return MODEL.to_pymc()


if __name__ == "__main__":
    print(MODEL.fit())
