"""The gap at each N, and each kind of result."""

import pandas as pd

import replica_ising as ri
from validation.drawing import GAP, Picture, as_gaps, gaps, look_of, points, ticks
from validation.measuring import beside, measured
from validation.writing import gap, only, provided, within

TITLE = "Dense teachers"
SK, WISHART = ri.SK(0.8), ri.Wishart(0.5, 0.5)
NETWORKS = {50: 400, 100: 100, 200: 40, 400: 12, 800: 6}  # each averages over its N rows
BY_SIZE = [
    (["plm", "mf", "opt", "opt-ridge"], SK, 6),
    ("plm", SK, 16),
    (["plm", "mf", "opt"], WISHART, 6),
]
KINDS = [
    (["hinge", "huber", "screening"], SK, 10, {}),
    ("plm", ri.RandomOrthogonal(0.8), 6, {}),
    (["plm", "mf"], ri.RandomOrthogonal(2), 20, {}),
    ("plm", SK, [0.5, 2], {"ridge": 1}),
    ("plm", WISHART, 2, {"ridge": 1}),
    ("opt-ridge", SK, 2, {}),
]


@measured((*case, size) for case in BY_SIZE for size in NETWORKS)
def sizes(methods, teacher, alpha, n_spins):
    return beside(methods, teacher, alpha, {"n_spins": n_spins}, NETWORKS[n_spins])


@measured(KINDS)
def kinds(*case):
    return beside(*case, networks=16)


@Picture
def by_size(figure):
    """The gap between simulation and theory against N, for SK and Wishart"""
    panels = as_gaps(sizes()).groupby("teacher", sort=False)
    for ax, (teacher, rows) in zip(figure.subplots(1, 2), panels, strict=True):
        ax.axhline(0, color="black", linewidth=0.8)
        for (method, alpha), line in rows.groupby(["method", "alpha"], sort=False):
            label = f"{method}, α = {alpha:g}: ε = {line.theory.iloc[0]:#.4g}"
            look = look_of(method) | ({"marker": "x"} if alpha > 6 else {})
            points(ax, line, "n_spins", "gap", linestyle=":", label=label, **look)
        ticks(ax, NETWORKS)
        ax.set(title=teacher, xlabel="spins N", ylabel=GAP)
        ax.legend()


@Picture
def by_kind(figure):
    """Simulation against theory for other costs, another spectrum and a ridge"""
    gaps(figure, kinds(), {"error": "error ε"}, digits=4)


def page():
    rows = sizes()
    at = {size: gap(each) for size, each in rows.groupby("n_spins")}
    alone = rows.query("failed > 0").eval("method == 'plm' and alpha == 6").all()
    hardest = only(rows, teacher=SK.label, method="plm", alpha=6, n_spins=50)
    closes = pd.Series(each.abs().max() for each in at.values()).is_monotonic_decreasing
    return f"""
## The gap at each N

The theory is for N → ∞, {provided(closes, "and the gap closes as N grows")}.
In these cases it is within {within(at[200])} at N = 200, and within {within(at[800])} at N = 800.

{by_size}

The networks number from {NETWORKS[50]} at N = 50 to {NETWORKS[800]} at N = 800. `plm` on SK at
α = 6 is near its threshold: at N = 50, {hardest.failed} of its {hardest.trials} data sets had a
separable spin, and are not in the mean.
{provided(alone, "No other method or α lost a fit.")}

## Each kind of result

Costs with kinks, eigenvalues ±1 and a ridge are derived here, and are not in the paper. With
N = 200 and 16 networks they are within {within(gap(kinds()))}.

{by_kind}
"""
