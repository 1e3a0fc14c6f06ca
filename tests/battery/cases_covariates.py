import bayesrel as br


def motorettes():
    tests = br.datasets.motorettes()
    return br.DistributionRegression(
        "weibull", br.Sample(tests["hours"], tests["censored"]), "arrhenius(celsius)", tests
    )


def at_use(fit):
    use = fit.at({"celsius": 130})
    return [use.quantile(0.1), *use.quantile_interval(0.1).iloc[0]]


CASES = {"motorettes": (motorettes, at_use)}
