"""He and Guan's ten-point regression: fit six points, predict the other four, and compare the priors."""

import pymc as pm

import bayesrel as br

DATA = br.datasets.ten_points()
MODEL = br.LinearRegression("y ~ x", DATA.head(6), prior=br.priors.Power.jeffreys())


def build_model() -> pm.Model:
    return MODEL.to_pymc()


if __name__ == "__main__":
    fit = MODEL.fit()
    print(fit, "\n\n95% predictive intervals of the other four points:")
    print(DATA.tail(4).join(fit.predict(DATA.tail(4))), "\n\nThe best q for n fitted and m future points:")
    everything = br.LinearRegression("y ~ x", DATA)
    comparison = br.compare_priors(everything, sigma_range=(0.1, 1), recipe="paper", method="laplace")
    print(
        comparison.grid(fitted=range(5, 10), future=range(4))["joint"]
        .unstack("q")
        .idxmax(axis=1)
        .unstack("future")
    )
