import bayesrel as br


def amplifier():
    return br.NormalMean(sample_mean=900, n=25, sigma=150, prior=br.priors.Normal(1000, 100))


def uncentred_line():
    data = br.datasets.ten_points()
    return br.LinearRegression("y ~ I(x / 2)", data.assign(x=data["x"] + 1e6, y=data["y"] * 1e-9))


def weibull_with_runouts():
    tests = br.datasets.astm_e739()
    return br.FatigueCurve(tests["strain"], tests["cycles"].clip(upper=3e4), tests["cycles"] > 3e4, "weibull")


# Each case: a function that makes the model, and one that asks its fit for predictions.
CASES = {
    "amplifier": (amplifier, lambda fit: fit.intervals()),
    "uncentred_line": (uncentred_line, lambda fit: fit.predict({"x": [1e6, 1e6 + 1]})),
    "weibull_with_runouts": (weibull_with_runouts, lambda fit: fit.life([0.001, 0.01], 0.1)),
}
