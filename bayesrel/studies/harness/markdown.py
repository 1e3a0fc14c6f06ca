"""Tables as Markdown, for the pages that hold measured figures."""

import pandas as pd

from bayesrel.core.display import printable


def _cell(value: object) -> str:
    if isinstance(value, float):
        value = f"{value:,.0f}" if 1e3 <= abs(value) < 1e9 else f"{value:.3g}"
    return printable(value).replace("|", "\\|")


def with_index_as_columns(table: pd.DataFrame) -> pd.DataFrame:
    """Move the index into the columns, unless it only numbers the rows."""
    numbered = table.index.names == [None] and pd.api.types.is_integer_dtype(table.index)
    return table.reset_index(drop=numbered)


def as_markdown(table: pd.DataFrame) -> str:
    """Render a table with three significant digits.

    >>> print(as_markdown(pd.DataFrame({"n": [5], "coverage": [0.94871]})))
    | n | coverage |
    |---|---|
    | 5 | 0.949 |
    """
    table = with_index_as_columns(table)
    header = [" ".join(map(str, name)).strip() if isinstance(name, tuple) else name for name in table.columns]
    first, *rest = [f"| {' | '.join(map(_cell, row))} |" for row in [header, *table.itertuples(index=False)]]
    return "\n".join([first, "|" + "---|" * len(header), *rest])
