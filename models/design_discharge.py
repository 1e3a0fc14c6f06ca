"""A design level from annual maxima, by the Bayes weights of van Noortwijk et al.

With no arguments it uses the sea levels at Port Pirie. For a river, give a table whose last column holds the
annual maxima. The paper's set-up for the Rhine is:

    python models/design_discharge.py rhine.csv --location 2125
"""

import argparse

import pymc as pm

import bayesrel as br

RETURN_PERIODS = [100, 1250]


def average(path: str | None = None, location: float = 0.0) -> br.DistributionAverage:
    table = br.datasets.port_pirie() if path is None else br.read_table(path)
    sample = br.Sample.from_usgs_peaks(table) if "peak_va" in table else br.Sample(table.iloc[:, -1])
    return br.DistributionAverage(sample, location=location)


def build_model() -> pm.Model:
    """The seven families side by side, each with its Jeffreys measure as a Potential."""
    return average().to_pymc()


def main() -> None:
    parser = argparse.ArgumentParser(description="A design level from annual maxima.")
    parser.add_argument("file", nargs="?", help="a table whose last column holds the maxima, or a USGS file")
    parser.add_argument("--location", type=float, default=0.0, help="where the positive families start")
    options = parser.parse_args()
    fit = average(options.file, options.location).fit()
    print(fit.comparison()[["log_evidence", "weight", "laplace_weight"]].round(4), end="\n\n")
    levels = fit.return_level_interval(RETURN_PERIODS).assign(
        predictive=fit.return_level(RETURN_PERIODS),
        maximum_likelihood=fit.maximum_likelihood.return_level(RETURN_PERIODS),
    )
    print(f"Return levels of {fit.model.sample.name}, with 95% credible intervals:")
    print(levels.round(2).to_string())


if __name__ == "__main__":
    main()
