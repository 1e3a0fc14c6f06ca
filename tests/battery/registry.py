"""The models that the battery runs. Each is made once, so that its PyMC model is compiled once."""

import functools
import importlib
from pathlib import Path

CASES = {
    f"{path.stem.removeprefix('cases_')}-{name}": case
    for path in sorted(Path(__file__).parent.glob("cases_*.py"))
    for name, case in importlib.import_module(f"tests.battery.{path.stem}").CASES.items()
}


@functools.cache
def model_of(name):
    return CASES[name][0]()


@functools.cache
def fit_of(name, method=None):
    return model_of(name).fit(method, seed=1)


def predictions_of(name, fit):
    return CASES[name][1](fit)
