import bayesrel as br


def amplifier():
    return br.NormalMean(sample_mean=900, n=25, sigma=150, prior=br.priors.Normal(1000, 100))


# Each case: a function that makes the model, and one that asks its fit for predictions.
CASES = {
    "amplifier": (amplifier, lambda fit: fit.intervals()),
}
