"""Text and notebook displays. Users' text stays text in both."""

import html
import re
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import TypeAlias

import pandas as pd

from bayesrel.core.table_text import with_numbers_written

Block: TypeAlias = str | pd.DataFrame
"""A paragraph or a table."""

_MOST_ROWS = 40
# Terminal control codes, and the marks that reverse the direction of the text around them.
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def printable(text: object) -> str:
    """Spell out control characters, so that a name cannot move the cursor or start a line."""
    return _CONTROL.sub(lambda match: repr(match.group())[1:-1], str(text))


def _label(name: object) -> str:
    return f"{name:.12g}" if isinstance(name, float) else printable(name)


def _as_shown(table: pd.DataFrame, most_rows: int | None) -> pd.DataFrame:
    if most_rows is not None and len(table) > most_rows:
        # One row more than is shown, so that pandas marks the gap.
        table = pd.concat([table.iloc[: most_rows // 2 + 1], table.iloc[-(most_rows // 2) :]])
    shown = with_numbers_written(table).map(lambda cell: printable(cell) if isinstance(cell, str) else cell)
    shown = shown.rename(index=_label, columns=_label)
    return shown.rename_axis(index=[name and printable(name) for name in table.index.names])


def as_text(block: Block, most_rows: int | None = _MOST_ROWS) -> str:
    """Render a block for a terminal."""
    if isinstance(block, str):
        return printable(block)
    text = str(_as_shown(block, most_rows).to_string(max_rows=most_rows))
    return text if most_rows is None or len(block) <= most_rows else f"{text}\n[{len(block):,} rows]"


def as_html(block: Block, most_rows: int | None = _MOST_ROWS) -> str:
    """Render a block as escaped HTML."""
    if isinstance(block, str):
        return f"<p>{html.escape(printable(block))}</p>"
    return str(_as_shown(block, most_rows).to_html(max_rows=most_rows, escape=True, border=0))


class Displayed(ABC):
    """Gives a result its text and notebook displays from one list of blocks."""

    @abstractmethod
    def _blocks(self) -> Sequence[Block]: ...

    def __repr__(self) -> str:
        return "\n".join(as_text(block) for block in self._blocks())

    def _repr_html_(self) -> str:
        # The classes keep MathJax away from dollar signs in names.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(map(as_html, self._blocks()))}</div>'
