from pathlib import Path

import pandas as pd

import bayesrel as br

SAMPLES = Path(__file__).parent.parent / "samples"


def welds():
    table = pd.read_csv(SAMPLES / "welds.csv")
    return br.SparseLogistic(table.drop(columns="failed"), table["failed"])


def pump_line():
    table = pd.read_csv(SAMPLES / "pump_line.csv")
    X = {"pump": table[["pump: heat"]].set_axis(["heat"], axis=1), "valve": table[["age", "valve: cycles"]]}
    return br.SparseSystem(br.Structure.series("pump", "valve"), X, table[["pump", "valve", "system"]])


# Each case: a function that makes the model, and one that asks its fit for predictions.
CASES = {
    "welds": (welds, lambda fit: fit.predict()),
    "pump-line": (pump_line, lambda fit: fit.predict()),
}
