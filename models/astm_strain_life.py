"""He and Guan's fatigue case: the ASTM E739 strain-life tests, with the sixth held out."""

import pymc as pm

import bayesrel as br

TESTS = br.datasets.astm_e739()


def curve(q: float = 2) -> br.FatigueCurve:
    eight = TESTS.drop(index=5)
    return br.FatigueCurve(eight["strain"], eight["cycles"], prior=br.priors.Power(q))


def build_model() -> pm.Model:
    return curve().to_pymc()


if __name__ == "__main__":
    print(curve().fit(), "\n\nPredictive life at strain 0.001 and a probability of failure of 1e-5:")
    for q in range(6):
        print(f"  q = {q}: {curve(q).fit().life(load=0.001, pof=1e-5):7.1f} cycles")
    comparison = br.compare_priors(br.FatigueCurve(TESTS["strain"], TESTS["cycles"]), held_out=[5])
    print(f"\n{comparison}\n\n{comparison.sensitivity([(0.1, 1), (0.01, 10), (0.01, 1)]).to_string()}")
