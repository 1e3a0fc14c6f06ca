"""The five-component fault tree of Tian's Figure 3.1. The tests are made up: the thesis prints none."""

import math

import pandas as pd
import pymc as pm

import bayesrel as br
from bayesrel.datasets.systems import five_component_tree

TREE = five_component_tree()
TESTS = pd.DataFrame(
    {
        "unit": ["BE1", "BE2", "BE3", "BE4", "BE5", "system"],
        "passes": [18, 19, 17, 18, 20, 9],
        "trials": [20, 20, 20, 20, 20, 10],
    }
)
MODEL = br.SystemReliability(TREE, TESTS)


def build_model() -> pm.Model:
    return MODEL.to_pymc()


if __name__ == "__main__":
    for each in (0.9, 0.5):
        bound = math.prod(1 - (1 - each) ** len(cut_set) for cut_set in TREE.cut_sets())
        print(f"Components at {each}: exactly {TREE.reliability(each):.5f}; cut-set product {bound:.5f}")
    fit = MODEL.fit()
    print(fit, fit.importance().loc["fussell_vesely"], sep="\n\nFussell-Vesely importance:\n")
