"""What every plot shares. Matplotlib is imported only when a figure is made."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from bayesrel.core.display import printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#999999", "#000000")
BLUE, RED, GREEN, PURPLE, ORANGE, SKY, GREY, BLACK = PALETTE
DATA_POINTS = {"color": BLACK, "linestyle": "none", "markersize": 4.5, "zorder": 3}


def new_figure(
    rows: int = 1, columns: int = 1, *, size: tuple[float, float] = (7.5, 4.8), **options: Any
) -> tuple[Figure, Any]:
    """A pyplot figure and its axes, laid out so that nothing is clipped."""
    import matplotlib.pyplot as plt

    figure, axes = plt.subplots(rows, columns, figsize=size, layout="constrained", **options)
    for each in figure.axes:
        each.set_prop_cycle(color=PALETTE)
        each.grid(alpha=0.25)
        each.set_axisbelow(True)
        each.spines[["top", "right"]].set_visible(False)
    return figure, axes


def band(fill: Any, along: Any, limits: Any, opacity: float, name: str) -> None:
    """Shade from the first of ``limits`` to the last, with an axes' ``fill_between`` or ``fill_betweenx``."""
    fill(along, limits[0], limits[-1], color=BLUE, alpha=opacity, linewidth=0, label=name)


def close(figure: Figure) -> None:
    """Release a figure that has been written to a file."""
    import matplotlib.pyplot as plt

    plt.close(figure)


def label(text: object, longest: int = 60) -> str:
    """Make a user's text safe as a label: never parsed as maths, never hidden from a legend."""
    shown = printable(text)
    if len(shown) > longest:
        shown = shown[: longest - 1] + "\N{HORIZONTAL ELLIPSIS}"
    shown = shown.replace("$", r"\$")
    return f" {shown}" if shown.startswith("_") else shown
