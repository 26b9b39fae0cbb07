"""The heuristic for the error of (J + Jᵀ)/2."""

import pandas as pd

import replica_ising as ri
from validation.drawing import Picture, gaps
from validation.measuring import IN_THIS_PROCESS, mean, measured, penalty_label
from validation.writing import gap, within

TITLE = "Symmetrising"
SK, WISHART = ri.SK(0.8), ri.Wishart(0.5, 0.5)
WARM, COLD = ri.RandomRegular(0.4, 3), ri.RandomRegular(0.7, 3)
CASES = [
    ("plm", SK, 6, {}),
    ("screening", SK, 20, {}),
    ("screening", WISHART, 5, {}),
    ("plm", ri.RandomOrthogonal(0.8), 6, {}),
    ("hinge", SK, 3, {"ridge": 1}),
    ("hinge", SK, 0.7, {"ridge": 1}),
    ("screening", SK, 5, {"ridge": 0.3}),
    ("hinge", WISHART, 4, {"ridge": 0.5}),
    ("plm", WARM, 5, {}),
    ("screening", WARM, 10, {}),
    ("plm", COLD, 10, {}),
    ("plm", ri.RandomRegular(0.5, 4), 10, {}),
    *((method, COLD, 5, {}) for method in ("mf", "opt", "opt-ridge")),
    ("plm", WARM, 2, {"ridge": 0.1}),
    ("hinge", WARM, 3, {"ridge": 0.5}),
    ("plm", COLD, 3, {"ridge": 0.1}),
    ("screening", COLD, 5, {"ridge": 0.3}),
    *((method, COLD, 2, {"ridge": 1}) for method in ("huber", "quadratic")),
]


@measured(CASES)
def ratios(method, teacher, alpha, options):
    """One network at a time, since its two errors move together."""
    one = {"n_spins": 200, "networks": 1, "datasets": 1} | options | IN_THIS_PROCESS
    runs = pd.concat(ri.compare(method, teacher, alpha, seed=seed, **one) for seed in range(16))
    row = {"method": method, "teacher": teacher.label, "alpha": alpha, "n_spins": 200}
    row |= {"penalty": penalty_label(options), "quantity": "ratio", "failed": runs.failed.sum()}
    row["theory"] = (runs.error_symmetrised / runs.error).iloc[0]
    yield row | mean((runs.simulated_symmetrised / runs.simulated).dropna())


@Picture
def gain(figure):
    """Simulation against theory for the symmetrised error over the plain one"""
    rows = ratios().assign(flag=None, trials=16)
    gaps(figure, rows, {"ratio": "symmetrised error / error"}, digits=4)


def page():
    rows = ratios()
    distinct = (rows["simulated"] - rows["theory"]).abs() > 3 * rows["simulated_stderr"] + 1e-9
    return f"""
At finite α [the formula](../theory.md#symmetrised-couplings) is a heuristic, and these ratios are
its support. With N = 200 and 16 networks they are within {within(gap(rows))}. The picture
does not mark warnings.

{gain}

The two errors of a network move together, so their ratio is measured finely, and {distinct.sum()}
of the {len(rows)} cases are over three standard errors from the theory. One N cannot tell an effect
of size from a small error in the heuristic.
"""
