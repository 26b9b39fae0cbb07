"""Stored rows as pictures."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from replica_ising.display import style
from replica_ising.support.files import atomic_output
from validation.measuring import FOLDER, short_name
from validation.writing import gap

BLUE, ORANGE = style.COLOURS[:2]
HOLLOW: dict[str, Any] = {"markerfacecolor": "white"}
GAP = "simulation / theory − 1  (%)"
CASE = {  # how the columns that tell cases apart are written
    "method": "{}",
    "teacher": "{}",
    "penalty": "{}",
    "alpha": "α = {:.3g}",
    "n_spins": "N = {}",
}


@dataclass(frozen=True)
class Picture:
    """A function that draws on a figure, or returns its own. Its docstring describes it."""

    function: Callable[[Figure], Figure | None]

    @property
    def path(self) -> Path:
        return FOLDER / "pictures" / f"{short_name(self.function)}.png"

    def draw(self) -> None:
        with style.picture(None, size=(8.4, 3.5)) as blank, atomic_output(self.path) as scratch:
            (self.function(blank) or blank).savefig(scratch, dpi=130)

    def __str__(self) -> str:
        return f"![{self.function.__doc__}](pictures/{self.path.name})"


def look_of(method: str) -> dict[str, Any]:
    return look(["plm", "mf", "opt", "opt-ridge", "screening", "huber", "hinge"].index(method))


def look(place: int) -> dict[str, Any]:
    return {"color": style.COLOURS[place], "marker": style.MARKERS[place]}


def points(ax: Axes, rows: pd.DataFrame, x: str, y: str = "simulated", **options: Any) -> None:
    options = {"linestyle": "", "markersize": 4.5, "capsize": 2} | options
    ax.errorbar(rows[x], rows[y], rows[f"{y}_stderr"], **options)


def ticks(ax: Axes, values: Any) -> None:
    """A logarithmic x axis, labelled at these values."""
    ax.set_xscale("log")
    ax.set_xticks(sorted(set(values)), [f"{value:g}" for value in sorted(set(values))])
    ax.set_xticks([], minor=True)


def as_gaps(rows: pd.DataFrame) -> pd.DataFrame:
    """With the columns gap and gap_stderr, in per cent. A sampled theory adds its own error."""
    stderr = np.hypot(rows["simulated_stderr"], np.nan_to_num(rows.get("theory_stderr", 0.0)))
    return rows.assign(gap=100 * gap(rows), gap_stderr=100 * stderr / rows["theory"])


def gaps(figure: Figure, rows: pd.DataFrame, titles: dict[str, str], digits: int = 3) -> None:
    """A line for each case and a panel for each quantity: how far simulation is from theory."""
    varied = [name for name in CASE if name in rows and rows[name].nunique(dropna=False) > 1]
    cases = rows.groupby(varied, sort=False, dropna=False)
    rows = as_gaps(rows).assign(line=cases.ngroup(), flagged=rows["flag"].notna())
    labels = {name: cases[name].first().map(CASE[name].format, "ignore") for name in varied}
    inches = [0.15 + 0.062 * column.str.len().max() for column in labels.values()]
    figure.set_size_inches(9, 1.1 + 0.21 * len(cases))
    ratios = [sum(inches), *[(8.9 - sum(inches)) / len(titles) - 0.65] * len(titles)]
    names, *panels = figure.subplots(1, len(ratios), sharey=True, width_ratios=ratios)
    names.set(xlim=(0, sum(inches)), ylim=(len(cases) - 0.4, -0.6), yticks=range(len(cases)))
    names.set_axis_off()
    for left, column in zip(np.cumsum([0, *inches]), labels.values(), strict=False):
        for line, label in enumerate(column.fillna("")):
            names.text(left, line, label, fontsize=8.5, va="center")
    for ax, (quantity, title) in zip(panels, titles.items(), strict=True):
        _gap_panel(ax, rows[rows["quantity"] == quantity].dropna(subset="theory"), digits)
        ax.set_title(title)
    figure.supxlabel(GAP, fontsize=10, x=(8.4 + sum(inches)) / 18)
    _name_the_marks(figure, rows)


def _name_the_marks(figure: Figure, rows: pd.DataFrame) -> None:
    marks = {"solve warns": (rows["flagged"], {"color": BLUE} | HOLLOW)}
    marks["some fits failed"] = (rows["failed"] > 0, {"color": ORANGE})
    legend = [
        Line2D([], [], linestyle="", marker="o", label=label, **mark)
        for label, (occurs, mark) in marks.items()
        if occurs.any()
    ]
    figure.legend(handles=legend, loc="lower left", ncols=2, borderaxespad=0.2)


def _gap_panel(ax: Axes, rows: pd.DataFrame, digits: int) -> None:
    ax.axvline(0, color="black", linewidth=0.8)
    ax.grid(axis="y", color="0.92")
    ax.tick_params(axis="y", length=0)
    beside = {"transform": ax.get_yaxis_transform(), "fontsize": 8.5, "va": "center"}
    ax.text(1.02, 1, "theory", transform=ax.transAxes, fontsize=8.5, color="0.35", va="bottom")
    for row in rows.itertuples():
        ax.text(1.02, row.line, f"{row.theory:#.{digits}g}", color="0.35", **beside)
        if row.failed > row.trials / 2:
            failures = f"{row.failed} of {row.trials} failed" + ", warned" * row.flagged
            ax.text(0.98, row.line, failures, color=ORANGE, ha="right", **beside)
            continue
        mark = {"color": ORANGE if row.failed else BLUE} | (HOLLOW if row.flagged else {})
        ax.errorbar(row.gap, row.line, xerr=row.gap_stderr, marker="o", markersize=4.5, **mark)
    reach = max(np.abs(ax.get_xlim()))
    ax.set_xlim(-reach, reach)
