"""Saved fits that every later version must open. `python -m tests.promises.fixtures` adds the missing ones.

A file here is never rewritten: it stands for those that users have on disk.
"""

import json
import warnings
from pathlib import Path

import numpy as np

from bayesrel.core.storage import FORMAT_VERSION
from tests.battery.registry import CASES, model_of, predictions_of

FOLDER = Path(__file__).with_name("saved_fits")


def answers_of(case, fit):
    summary = fit.summary()[["mean", "sd", "lower", "median", "upper"]]
    return {
        "rows": [str(row) for row in summary.index],
        "summary": summary.to_numpy().tolist(),
        "predictions": np.asarray(predictions_of(case, fit), dtype=float).tolist(),
    }


def add_missing():
    for case in CASES:
        for method in model_of(case).methods:
            path = FOLDER / f"format{FORMAT_VERSION}.{case}.{method}.nc"
            if not path.exists():
                fit = model_of(case).fit(method, draws=100, chains=2)
                fit.save(path)
                path.with_suffix(".json").write_text(json.dumps(answers_of(case, fit)) + "\n")


if __name__ == "__main__":
    # The fits are short, to keep the files small, and say so.
    with warnings.catch_warnings(action="ignore"):
        add_missing()
