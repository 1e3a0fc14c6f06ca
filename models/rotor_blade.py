"""Jiang and Mahadevan's second example: a rotor blade's limit state, judged on intermediate quantities.

The paper does not give its measurement errors. Those below are assumed, so the factors are not its Table 3.
"""

import warnings

import pymc as pm

import bayesrel as br

ERRORS = {"frequency_ratio": 0.01, "natural_frequency": 50}
COSTS = br.Costs(accept_valid=1, accept_invalid=2, reject_valid=2, reject_invalid=1)


def validation(measurements: dict[str, float]) -> br.ResponseValidation:
    network, inputs = br.datasets.rotor_blade_network, br.datasets.rotor_blade_inputs()
    return br.ResponseValidation(network, inputs, measurements=measurements, errors=ERRORS)


def build_model() -> pm.Model:
    return validation({"frequency_ratio": 0.87, "natural_frequency": 2220}).to_pymc()


if __name__ == "__main__":
    table = br.datasets.rotor_blade_likelihoods()
    print("From the densities printed in the paper:")
    print(br.Likelihoods(table["valid"], table["invalid"]).decide(COSTS))

    # Several of the paper's readings are far outside the prior on purpose.
    warnings.filterwarnings("ignore", "The measured .* is far outside", br.BayesrelWarning)
    readings = [row.dropna().to_dict() for _, row in table[list(ERRORS)].iterrows()]
    print("\nFrom the network, with the assumed errors:")
    print(br.Likelihoods.from_fits([validation(each).fit() for each in readings]).decide(COSTS))
