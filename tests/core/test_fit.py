import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import bayesrel as br
from bayesrel.core.display import as_html, as_text
from bayesrel.core.marginals import SampledMarginal
from bayesrel.core.progress import progress_bar
from tests.battery.registry import model_of


def test_importing_and_a_fast_fit_load_no_heavy_package():
    program = """
import sys, bayesrel as br
[getattr(br, name) for name in br.__all__]
tests = br.datasets.astm_e739()
repr(br.FatigueCurve(tests.strain, tests.cycles, scatter="weibull").fit())
print(*{"pymc", "pytensor", "arviz", "numba", "matplotlib"} & set(sys.modules))
"""
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == ""


@pytest.mark.parametrize(
    "options",
    [{"method": "nutz"}, {"seed": -1}, {"seed": None}, {"draws": 1.5}, {"chains": 0}, {"sampler": "x"}],
)
def test_bad_options(options):
    with pytest.raises(br.DataError):
        model_of("regression-amplifier").fit(**options)


def test_short_chains_are_reported():
    with pytest.warns(br.BayesrelWarning, match="chains are doubtful") as caught:
        fit = model_of("regression-amplifier").fit("nuts", draws=20)
    assert caught[0].filename == __file__
    assert "doubtful" in repr(fit)


def test_editing_idata_does_not_change_the_fit():
    fit = model_of("regression-amplifier").fit("nuts")
    before = fit.summary()
    fit.idata.posterior["mean"].values[:] = 0
    assert fit.summary().equals(before)


def test_a_moment_that_does_not_exist_is_never_a_sample_average():
    cauchy = np.random.default_rng(0).standard_cauchy((2, 100))
    assert np.isnan(SampledMarginal(cauchy, tail_index=1).mean)
    assert (
        SampledMarginal(np.abs(cauchy), tail_index=1).mean
        == SampledMarginal(cauchy, tail_index=2).sd
        == np.inf
    )


def test_weighted_quantiles_and_their_error():
    rng = np.random.default_rng(0)
    points = rng.normal(0, 2, (300, 2000))
    marginals = [SampledMarginal(row, np.exp(-3 * row**2 / 8)) for row in points]
    level = np.array([0.975])
    z = [(each.quantile(level) - 1.959964) / each.quantile_error(level) for each in marginals]
    assert [np.mean(z), np.std(z)] == pytest.approx([0, 1], abs=0.2)


def test_names_stay_text():
    table = pd.DataFrame({"<b>\x1b[2J": ["<i>\n"]}, index=pd.Index(["<u>\x07"], name="<s>\x08"))
    assert not {"\x1b", "\x07", "\x08"} & set(as_text(table))
    assert not any(tag in as_html(table) for tag in ("<b>", "<i>", "<u>", "<s>"))


def test_a_reliability_near_one_is_not_rounded_to_one():
    table = pd.DataFrame({"x": [0.99999987, 12471.6, 1e-13]})
    assert as_text(table).split()[2::2] == ["0.99999987", "12,500", "1e-13"]


def test_a_notebook_without_widgets_gets_no_bar(capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "ipykernel", sys)
    monkeypatch.setitem(sys.modules, "ipywidgets", None)
    with progress_bar("Working", 2, True) as advance:
        advance(2)
    assert not capsys.readouterr().err


def test_progress_shows_only_when_watched(capsys):
    for progress in (None, True):
        with progress_bar("Working", 2, progress) as advance:
            advance(2)
        assert ("100%" in capsys.readouterr().err) == bool(progress)
