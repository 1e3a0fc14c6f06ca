"""The B10 life of diesel generator fans, of which 12 failed and 58 were still running (Nelson's data)."""

import pymc as pm

import bayesrel as br

WARRANTY_HOURS = 8000


def average() -> br.DistributionAverage:
    fans = br.datasets.generator_fans()
    sample = br.Sample(fans["hours"], fans["censored"])
    return br.DistributionAverage(sample, ["exponential", "lognormal", "gamma", "weibull"])


def build_model() -> pm.Model:
    """The four families side by side, with a log-survival term for every running fan."""
    return average().to_pymc()


def main() -> None:
    fit = average().fit()
    print(fit.weights.round(3).to_string(), end="\n\n")
    lower, _, upper = fit.quantile_interval(0.1).iloc[0]
    print(f"Predictive B10 life: {fit.quantile(0.1):,.0f} h (95% credible: {lower:,.0f} to {upper:,.0f} h)")
    print(f"Predictive chance that a fan fails within {WARRANTY_HOURS:,} h: {fit.cdf(WARRANTY_HOURS):.1%}")


if __name__ == "__main__":
    main()
