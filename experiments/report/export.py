"""A table as CSV, Markdown, LaTeX or plain text. In each, a user's text stays text."""

import re

import numpy as np
import pandas as pd
from tabulate import tabulate

from bnb.formats import protect, sheets
from bnb.formats.messages import printable

_PERCENTAGES = ("gap", "mean_gap", "above_best")
# Never rounded, though they may be floats.
_EXACT = ("objective", "bound", "time_limit")
_LATEX = {
    **{char: f"\\{char}" for char in "&%$#_{}"},
    **{char: f"{{{char}}}" for char in "[]*"},  # after \\ they would be read as its argument
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
}


def to_csv(table: pd.DataFrame) -> str:
    return sheets.to_csv([list(map(_field, row)) for row in (table.columns, *table.itertuples(index=False))])


def to_text(table: pd.DataFrame) -> str:
    return _tabulated(headings(table), cells(table), table, "simple")


def to_markdown(table: pd.DataFrame) -> str:
    head, *rows = (
        [re.sub(r"[\\`*_\[\]|~$!]", r"\\\g<0>", _html_safe(cell)) for cell in row] for row in _all_rows(table)
    )
    return _tabulated(head, rows, table, "pipe") + "\n"


def to_latex(table: pd.DataFrame) -> str:
    """Needs the package booktabs."""
    head, *rows = (" & ".join(map(_latex_safe, row)) + r" \\" for row in _all_rows(table))
    layout = "".join("r" if numeric else "l" for numeric in numeric_columns(table))
    lines = [
        rf"\begin{{tabular}}{{{layout}}}",
        r"\toprule",
        head,
        r"\midrule",
        *rows,
        r"\bottomrule",
        r"\end{tabular}",
    ]
    return "\n".join(lines) + "\n"


def headings(table: pd.DataFrame) -> list[str]:
    return [printable(str(column)).replace("_", " ") for column in table.columns]


def cells(table: pd.DataFrame) -> list[list[str]]:
    """The values as people read them."""
    columns = list(table.columns)
    return [
        [_shown(*each) for each in zip(columns, row, strict=True)] for row in table.itertuples(index=False)
    ]


def numeric_columns(table: pd.DataFrame) -> list[bool]:
    return [column in _EXACT or pd.api.types.is_numeric_dtype(kind) for column, kind in table.dtypes.items()]


def _all_rows(table: pd.DataFrame) -> list[list[str]]:
    return [headings(table), *cells(table)]


def _tabulated(head: list[str], rows: list[list[str]], table: pd.DataFrame, style: str) -> str:
    alignment = ["right" if numeric else "left" for numeric in numeric_columns(table)]
    return tabulate(rows, head, style, disable_numparse=True, colalign=alignment if rows else None)


def _field(value: object) -> str:
    if isinstance(value, str):
        return protect(value)
    return "" if pd.isna(value) else str(value)


def _shown(column: object, value: object) -> str:
    if pd.isna(value):
        return ""
    if not isinstance(value, float) or column in _EXACT:
        return printable(str(value))
    if column in _PERCENTAGES:
        return f"{_rounded(100 * value)}%"
    return _rounded(value)


def _rounded(value: float) -> str:
    """Three significant digits, but all those before the point."""
    if abs(value) >= 100:
        return f"{value:.0f}"
    if 0 < abs(value) < 1e-6:
        return f"{value:.1e}"
    return np.format_float_positional(value, precision=3, fractional=False, trim="-")


def _html_safe(text: str) -> str:
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def _latex_safe(text: str) -> str:
    return re.sub("-(?=-)", "-{}", "".join(_LATEX.get(char, char) for char in text))
