"""Stored rows as Markdown."""

import math
import textwrap
from collections.abc import Callable
from typing import Any

import pandas as pd

_NO_NUMBER = {"nan": "", "inf": "∞"}


class UnsupportedError(Exception):
    """A page says something that its measurements no longer show."""


def provided(holds: Any, text: str) -> str:
    """A statement in words, which is written only while the measurements bear it out."""
    if not holds:
        raise UnsupportedError(f"the measurements no longer show this, so reword it: {text}")
    return text


def gap(rows: pd.DataFrame) -> pd.Series:
    """Simulation over theory, less one."""
    return rows["simulated"] / rows["theory"] - 1


def within(shares: pd.Series) -> str:
    """The largest in size, rounded up to two digits of a percentage at most."""
    percent = 100 * shares.abs().max(skipna=False)
    digits = 0 if percent > 2.9 else 1 if percent > 0.29 else 2
    return f"{math.ceil(percent * 10**digits) / 10**digits:.{digits}f}%"


def with_error(value: float, stderr: float) -> str:
    """Rounded to the first digit of the error, or the second if the first is 1."""
    if math.isnan(value):
        return ""
    if not stderr > 0:
        return f"{value:.3g}"
    digits = max(0, -math.floor(math.log10(stderr / 2)))
    return f"{value:.{digits}f} ± {stderr:.{digits}f}".replace("-", "−")


def plus_minus(name: str = "simulated", scale: float = 1) -> Callable[[Any], str]:
    """For `table`: a column with its standard error."""
    return lambda row: with_error(scale * row[name], scale * row[f"{name}_stderr"])


def table(rows: pd.DataFrame, columns: dict[str, str | Callable[[Any], str]]) -> str:
    """Under each heading, a format such as "{alpha:g}" or a function of the row."""
    lines = [list(columns), ["---"] * len(columns)]
    for row in rows.to_dict("records"):
        cells = [each(row) if callable(each) else each.format(**row) for each in columns.values()]
        lines.append([_NO_NUMBER.get(cell, cell).replace("|", r"\|") for cell in cells])
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def reflowed(text: str) -> str:
    """With its paragraphs of prose wrapped, now that their figures are in place."""
    wrapper = textwrap.TextWrapper(100, break_long_words=False, break_on_hyphens=False)
    blocks = text.strip().split("\n\n")
    return "\n\n".join(each if each[0] in "|!#-<" else wrapper.fill(each) for each in blocks) + "\n"


def only(rows: pd.DataFrame, **values: Any) -> pd.Series:
    """The one row that has these values."""
    ((_, row),) = rows[(rows[list(values)] == pd.Series(values)).all(axis=1)].iterrows()
    return row
