"""Jiang and Mahadevan's first example: is the predicted failure probability of a tension bar right?"""

import pymc as pm

import bayesrel as br

COSTS = br.Costs(accept_valid=1, accept_invalid=2, reject_valid=2, reject_invalid=1)


def validation() -> br.PassFailValidation:
    predicted = br.stress_strength_pof(stress=br.priors.Normal(35, 7), strength=br.priors.Normal(50, 5))
    tests = br.datasets.tension_bar()
    return br.PassFailValidation(predicted, tests["failures"], tests["trials"])


def build_model() -> pm.Model:
    return validation().to_pymc()


if __name__ == "__main__":
    decision = validation().fit().decide(COSTS)
    print(decision)
    print(decision.risk_range())
    print(f"Risk if sets 3 and 4 are rejected: {decision.risk_of([True, True, False, False]):.4f}")
