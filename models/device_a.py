"""An Arrhenius-lognormal accelerated life test.

``python models/device_a.py FILE`` fits Hooper and Amster's Device A, from a table with the columns celsius,
hours, failed and count, and gives its life at 10 Celsius. Without a file it fits Nelson and Hahn's
motorettes.
"""

import sys

import pymc as pm

import bayesrel as br


def regression(path: str | None = None) -> br.DistributionRegression:
    if path is None:
        tests = br.datasets.motorettes()
        sample = br.Sample(tests["hours"], tests["censored"])
    else:
        tests = br.read_table(path)
        sample = br.Sample(tests["hours"], tests["failed"] == 0, tests["count"])
    return br.DistributionRegression("lognormal", sample, "arrhenius(celsius)", tests)


def build_model() -> pm.Model:
    """ln(hours) is normal about a line in 11605 / kelvin, with a log-survival term for each survivor."""
    return regression().to_pymc()


def main(path: str | None = None) -> None:
    fit = regression(path).fit()
    use = {"celsius": 130 if path is None else 10}
    print(fit, fit.maximum_likelihood, fit.at(use), sep="\n\n", end="\n\n")
    print(fit.acceleration_factor_interval(fit.model.data.drop_duplicates(), use).round(1))


if __name__ == "__main__":
    main(*sys.argv[1:2])
