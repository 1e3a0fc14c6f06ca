import numpy as np
import pytest
from scipy import signal

from bayesrel.core.diagnostics import chain_diagnostics, chain_problems


@pytest.mark.parametrize("length", [501, 1000])
def test_equal_to_arviz(length):
    import arviz

    noise = np.random.default_rng(0).normal(size=(4, length))
    rows = {f"memory {each}": signal.lfilter([1], [1, -each], noise) for each in (-0.3, 0, 0.9)}
    rows |= {
        "apart": noise + np.arange(4)[:, None] / 4,
        "ties": np.round(noise * 3),
        "heavy": np.exp(9 * noise),
    }
    for name, found in chain_diagnostics(rows).iterrows():
        chains = rows[name]
        expected = [
            arviz.ess(chains),
            arviz.ess(chains, method="tail", prob=(0.05, 0.95)),
            arviz.rhat(chains),
        ]
        assert found.tolist() == pytest.approx(np.array(expected), rel=2e-3), name
        assert found["r_hat"] == pytest.approx(expected[2], abs=1e-5)


def test_problems_are_named():
    noise = np.random.default_rng(0).normal(size=(4, 1000))
    assert chain_problems(chain_diagnostics({"a": noise, "constant": 0 * noise})) == []
    stuck = chain_problems(chain_diagnostics({"a": noise, "b": 0 * noise + np.arange(4)[:, None]}))
    assert "for b" in stuck[0]
    assert "R-hat cannot be computed" in chain_problems(chain_diagnostics({"a": noise[:1]}))[0]
    assert chain_problems(chain_diagnostics({"a": noise, "b": noise * np.nan}))
