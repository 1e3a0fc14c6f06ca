"""A fit saved by a release opens, whole, in every later one."""

import json

import numpy as np
import pytest

import bayesrel as br
from bayesrel.core.storage import FORMAT_VERSION
from tests.battery.registry import CASES, model_of
from tests.promises.fixtures import FOLDER, answers_of


def test_every_route_of_every_model_has_a_saved_fit():
    expected = {
        f"format{FORMAT_VERSION}.{case}.{method}.nc" for case in CASES for method in model_of(case).methods
    }
    assert expected <= {path.name for path in FOLDER.iterdir()}, "Run `python -m tests.promises.fixtures`."


@pytest.mark.filterwarnings("ignore::bayesrel.BayesrelWarning")  # Their few draws make for thin tails.
@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.nc")), ids=lambda path: path.stem)
def test_opens_and_answers_as_when_it_was_saved(path):
    _, case, method = path.stem.split(".")
    fit, expected = br.load(path), json.loads(path.with_suffix(".json").read_text())
    answers = answers_of(case, fit)
    assert (fit.method, type(fit.model), answers["rows"]) == (method, type(model_of(case)), expected["rows"])
    for part in ("summary", "predictions"):
        np.testing.assert_allclose(answers[part], expected[part], rtol=1e-5)
