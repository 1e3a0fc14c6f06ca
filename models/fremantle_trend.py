"""A trend in annual maximum sea levels, and the level for a design life.

Coles (2001) fits Fremantle, 1897 to 1989. Give it as a table with a year and a sea level:

    python models/fremantle_trend.py fremantle.csv

With no argument it uses the sea levels at Port Pirie, which show no trend.
"""

import argparse

import pymc as pm

import bayesrel as br

DESIGN_LIFE, RISK = (2030, 2080), 0.1


def trend(path: str | None = None) -> br.FloodTrend:
    return br.FloodTrend(path or br.datasets.port_pirie(), "gev", slope=br.priors.Normal(0, 0.005))


def build_model() -> pm.Model:
    """A GEV whose location is linear in the year."""
    return trend().to_pymc()


def main() -> None:
    parser = argparse.ArgumentParser(description="A trend in annual maxima.")
    parser.add_argument("file", nargs="?", help="annual maxima by year (default: Port Pirie)")
    fit = trend(parser.parse_args().file).fit()
    print(fit)
    print(f"Bayes factor for a trend: {fit.trend_bayes_factor:.3g}")
    print(f"100-year level in the record's last year: {fit.at().return_level(100):.2f}")
    level = fit.design_life_level(DESIGN_LIFE, RISK)
    print(
        f"Level with a {RISK:.0%} chance of being exceeded from {DESIGN_LIFE[0]} to {DESIGN_LIFE[1]}: "
        f"{level:.2f}"
    )


if __name__ == "__main__":
    main()
