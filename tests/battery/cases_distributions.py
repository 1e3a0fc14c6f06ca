import bayesrel as br


def sea_levels():
    return br.DistributionAverage(br.datasets.port_pirie()["sea_level_m"], ["rayleigh", "normal"], 3.5)


def fans():
    table = br.datasets.generator_fans()
    sample = br.Sample(table["hours"], table["censored"])
    return br.Distribution("weibull", sample, prior={"shape": br.priors.Uniform(0.5, 3)})


def weibayes():
    sample = br.Sample([41, 47, 55], censored=[0, 0, 1], count=[1, 1, 6])
    prior = {"shape": br.priors.Fixed(2), "B10": br.priors.LogNormal(30, 0.5)}
    return br.Distribution("weibull", sample, prior=prior, expert=br.priors.QuantileEstimate(0.5, 70, 20))


CASES = {
    "weibayes": (weibayes, lambda fit: [fit.mean_life(), fit.forecast(10).mean()]),
    "sea_levels": (sea_levels, lambda fit: [*fit.weights, fit.return_level(100)]),
    "fans": (fans, lambda fit: fit.quantile_interval(0.1).assign(predictive=fit.quantile(0.1))),
}
