"""Keeping text as text when a spreadsheet opens one of our CSV files."""

from typing import Any

import pandas as pd

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")


def escape_text(value: Any) -> Any:
    """Put an apostrophe before text that would be read as a formula; numbers pass unchanged.

    >>> escape_text("=1+1"), escape_text("walk"), escape_text(-1)
    ("'=1+1", 'walk', -1)
    """
    is_formula = isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA_STARTS)
    return f"'{value}" if is_formula else value


def escape_table(table: pd.DataFrame) -> pd.DataFrame:
    """A copy of ``table`` with :func:`escape_text` applied to its cells, header and index."""
    escaped = table.rename(index=escape_text, columns=escape_text)
    for position, dtype in enumerate(table.dtypes):
        if dtype.kind in "OU":
            escaped.isetitem(position, table.iloc[:, position].map(escape_text).to_numpy())
    return escaped
