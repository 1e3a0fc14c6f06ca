"""Turns figures into images that a page can carry inside itself."""

from __future__ import annotations

import base64
import io
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DOTS_PER_INCH, _CSS_PIXELS_PER_INCH = 160, 96


@dataclass(frozen=True)
class Image:
    """A PNG in base 64, with its width on the page."""

    caption: str
    png: str
    width: int


def _image(caption: str, figure: Figure) -> Image:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=_DOTS_PER_INCH, facecolor="white", metadata={"Software": None})
    width = round(figure.get_figwidth() * _CSS_PIXELS_PER_INCH)
    return Image(caption, base64.b64encode(buffer.getvalue()).decode(), width)


def images_of(draw: Callable[[], Mapping[str, Figure]]) -> list[Image]:
    """Draw figures without showing them, and close them even if one fails. The user's own stay open."""
    import matplotlib.pyplot as plt

    already_open = set(plt.get_fignums())
    try:
        with plt.ioff():
            return [_image(caption, figure) for caption, figure in draw().items()]
    finally:
        for number in set(plt.get_fignums()) - already_open:
            plt.close(number)
