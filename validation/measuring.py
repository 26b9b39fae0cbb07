"""Measurements, each of which is run case by case and stored as one CSV file."""

import math
import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

import replica_ising as ri
from replica_ising.support.files import atomic_output

ROOT = Path(__file__).resolve().parents[1]
FOLDER = ROOT / "docs" / "validation"
NEURONS = ROOT.parent / "shared" / "data" / "neurons" / "example50.mat"
IN_THIS_PROCESS: dict[str, Any] = {"workers": 1, "progress": False}  # the cases fill the cores

Row = dict[str, Any]


def short_name(function: Callable[..., Any]) -> str:
    return f"{function.__module__.rpartition('.')[2]}.{function.__name__}"


@dataclass(frozen=True)
class Measurement:
    """A function that yields rows, with the arguments to call it on. Calling it reads them back."""

    function: Callable[..., Iterable[Row]]
    cases: Sequence[tuple[Any, ...]]
    needs: Path | None

    @property
    def name(self) -> str:
        return short_name(self.function)

    @property
    def path(self) -> Path:
        return FOLDER / "data" / f"{self.name}.csv"

    def run(self, index: int) -> tuple[list[Row], float]:
        """The rows of one case, and the processor seconds that they took."""
        start = time.process_time()
        with warnings.catch_warnings(action="ignore", category=ri.ReplicaIsingWarning):
            return list(self.function(*self.cases[index])), time.process_time() - start

    def store(self, outcomes: Sequence[tuple[list[Row], float]]) -> None:
        rows = [{"case": k} | row for k, (found, _) in enumerate(outcomes) for row in found]
        head = f"# {ri.__version__} {sum(seconds for _, seconds in outcomes):.0f} seconds\n"
        body = pd.DataFrame(rows).to_csv(index=False, float_format="%.7g", lineterminator="\n")
        with atomic_output(self.path) as scratch:
            scratch.write_text(head + body, encoding="utf-8")

    def origin(self) -> tuple[str, float]:
        """The version that was measured, and the processor seconds that it took."""
        _, version, seconds, *_ = self.path.read_text(encoding="utf-8").split(maxsplit=3)
        return version, float(seconds)

    def __call__(self) -> pd.DataFrame:
        return pd.read_csv(self.path, skiprows=1)


def measured(
    cases: Iterable[tuple[Any, ...]] = ((),), needs: Path | None = None
) -> Callable[[Callable[..., Iterable[Row]]], Measurement]:
    """Make a `Measurement` of a function. Where the file that it `needs` is absent, it is kept."""
    return lambda function: Measurement(function, list(cases), needs)


def mean(values: ArrayLike, name: str = "simulated") -> Row:
    found = np.asarray(values, dtype=float)
    return {name: found.mean(), f"{name}_stderr": found.std(ddof=1) / math.sqrt(len(found))}


def error_of(estimate: Any, truth: Any) -> float:
    return float(np.sum((estimate - truth) ** 2) / len(truth))


def beside(
    methods: str | list[str],
    teacher: ri.Teacher,
    alpha: ArrayLike,
    options: Row,
    networks: int,
    datasets: int = 1,
    quantities: Sequence[str] = ("error",),
    name: str | None = None,
) -> Iterator[Row]:
    """Theory beside simulation: a row for each method, α and quantity, with any flag of `solve`.

    Args:
        options: What `solve` and `compare` both take. N is 200 unless they or the teacher say.
        name: In place of the teacher's label.
    """
    options = {"n_spins": teacher.n_spins or 200} | options
    trials = {"networks": networks, "datasets": datasets} | IN_THIS_PROCESS
    table = ri.compare(methods, teacher, alpha, **options, **trials)
    for row in table.to_dict("records"):
        head = {"method": row["method"], "teacher": name or teacher.label, "alpha": row["alpha"]}
        head |= {"n_spins": options["n_spins"], "penalty": penalty_label(options)}
        tail = {"trials": row["trials"], "failed": row["failed"]}
        tail["flag"] = flag(row["method"], teacher, row["alpha"], options)
        for quantity in quantities:
            yield head | theory_and_simulation(row, quantity) | tail


def theory_and_simulation(row: Row, quantity: str) -> Row:
    twin = {"error": "simulated", "error_symmetrised": "simulated_symmetrised"}
    simulated = twin.get(quantity, f"simulated_{quantity}")
    columns = {"theory": quantity, "theory_stderr": f"{quantity}_stderr"}
    columns |= {"simulated": simulated, "simulated_stderr": f"{simulated}_stderr"}
    return {"quantity": quantity} | {ours: row.get(its, np.nan) for ours, its in columns.items()}


def flag(method: str, teacher: ri.Teacher, alpha: float, options: Row) -> str:
    """What `solve` warns of or refuses, which `compare` leaves out. Empty if all is well."""
    with warnings.catch_warnings(action="error", category=ri.ReplicaIsingWarning):
        try:
            ri.solve(method, teacher, alpha, **options, progress=False)
        except (ri.ReplicaIsingError, ri.ReplicaIsingWarning) as doubt:
            return " ".join(str(doubt).split())
    return ""


def penalty_label(options: Row) -> str:
    symbols = {"ridge": "λ", "l1": "l1", "threshold": "threshold", "nu": "ν"}
    parts = [f"{symbol} = {options[key]:.3g}" for key, symbol in symbols.items() if key in options]
    return ", ".join([options["penalty"], *parts] if "penalty" in options else parts)
