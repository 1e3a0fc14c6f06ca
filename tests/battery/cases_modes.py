import numpy as np

import bayesrel as br


def leaks_and_wear():
    rng = np.random.default_rng(3)
    lives = np.array([600 * rng.weibull(0.8, 50), 300 * rng.weibull(4, 50)])
    sample = br.Sample(np.minimum(lives.min(axis=0), 300), lives.min(axis=0) > 300)
    modes = np.where(lives.min(axis=0) > 300, None, np.array(["leak", "wear/tear"])[lives.argmin(axis=0)])
    return br.CompetingModes(sample, modes, {"leak": "exponential"})


CASES = {"leaks_and_wear": (leaks_and_wear, lambda fit: [fit.quantile(0.1), *fit.shares(), fit.mean_life()])}
