"""Draws the charts of two pages from their own tables: `python -m docs.charts`."""

import os
import re
from pathlib import Path
from typing import Any

import pandas as pd

from bayesrel.core import plotting

DOCS = Path(__file__).parent


def table_with(page: str, column: str) -> pd.DataFrame:
    """The first table of a page that has this column."""
    for block in re.findall(r"(?:^\|.*\n)+", (DOCS / page).read_text(encoding="utf-8"), re.MULTILINE):
        header, _, *rows = (
            [cell.strip() for cell in line.strip("|").split("|")] for line in block.splitlines()
        )
        if column in header:
            return pd.DataFrame(rows, columns=header).replace("`", "", regex=True)
    raise LookupError(f"{page} has no table with the column {column!r}.")


def _rows(labels: pd.Series) -> tuple[Any, Any]:
    figure, axes = plotting.new_figure(size=(9, 0.9 + 0.24 * len(labels)))
    axes.set_yticks(range(len(labels)), [plotting.label(each, 80) for each in labels], fontsize="small")
    axes.set_ylim(len(labels) - 0.4, -0.6)
    return figure, axes


def draw_speed() -> None:
    table = table_with("performance.md", "Times as fast")
    ratios = table["Times as fast"].str.replace(",", "").astype(float)
    figure, axes = _rows(table["Work"] + " (" + table["Beside"] + ")")
    colours = [plotting.BLUE if each >= 1 else plotting.RED for each in ratios]
    axes.barh(table.index, ratios - 1, left=1, color=colours, height=0.7)
    axes.axvline(1, color=plotting.BLACK, linewidth=1)
    axes.set(xscale="log", xlabel="Times as fast as the other tool")
    axes.xaxis.set_major_formatter(lambda value, _: f"{value:,g}")
    figure.savefig(DOCS / "images" / "performance.png", dpi=100)


def draw_coverage() -> None:
    table = table_with("calibration.md", "Holds the truth, %")
    figure, axes = _rows(table["Interval"] + ": " + table["Setting"])
    for row, text in enumerate(table["Holds the truth, %"]):
        ends = [float(each) for each in re.findall(r"[\d.]+", text)]
        axes.plot(
            ends,
            [row] * len(ends),
            "o-",
            markersize=4,
            color=plotting.BLUE if min(ends) >= 90 else plotting.RED,
        )
    axes.axvline(95, color=plotting.BLACK, linewidth=1)
    axes.set(xlim=(-2, 102), xlabel="Share of 95% intervals that held the truth, lowest to highest (%)")
    figure.savefig(DOCS / "images" / "calibration.png", dpi=100)


if __name__ == "__main__":
    os.environ["MPLBACKEND"] = "agg"
    draw_speed()
    draw_coverage()
