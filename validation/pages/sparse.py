"""Regular and Erdős–Rényi graphs, and the phase without noise."""

from itertools import product

import numpy as np
from scipy.optimize import fsolve
from scipy.special import expit
from scipy.stats import binom

import replica_ising as ri
from validation.drawing import Picture, gaps, look, points
from validation.measuring import beside, error_of, mean, measured
from validation.writing import gap, plus_minus, provided, table, within

TITLE = "Random graphs"
WARM, COLD = ri.RandomRegular(0.4, 3), ri.RandomRegular(0.7, 3)
GRAPH, CUT = ri.ErdosRenyi(0.4, 3), ri.ErdosRenyi(0.4, 3, max_degree=8)
PLAIN = [  # with N
    ("plm", WARM, 5, 200),
    ("screening", WARM, 10, 200),
    ("plm", ri.RandomRegular(0.5, 4), 10, 200),
    (["opt", "opt-ridge"], COLD, 5, 200),
    *(("plm", COLD, 10, size) for size in (200, 600)),
    *(("mf", COLD, 5, size) for size in (200, 600)),
]
RIDGE = [  # with λ and N
    *(("plm", WARM, 2, 0.1, size) for size in (150, 400)),
    *(("hinge", WARM, 3, 0.5, size) for size in (150, 300)),
    *(("plm", COLD, 3, 0.1, size) for size in (200, 600)),
    ("screening", COLD, 5, 0.3, 200),
    (["huber", "quadratic"], COLD, 2, 1, 200),
]
UNEVEN = [
    ("huber", GRAPH, 10, {}),
    ("mf", GRAPH, 15, {}),
    ("plm", CUT, 20, {}),
    ("plm", GRAPH, 2, {"ridge": 0.3}),
    ("hinge", GRAPH, 5, {"ridge": 0.3}),
    ("plm", ri.ErdosRenyi(0.6, 3), 3, {"ridge": 0.5}),
    ("plm", GRAPH, 2, {"l1": 0.1}),
    ("plm", CUT, 20, {"threshold": 0.5}),
]
SLOPES = {
    "plm": lambda y: -2 * WARM.beta * expit(-2 * WARM.beta * y),
    "hinge": lambda y: -1.0 * (y < 1),
}


@measured(PLAIN)
def regular(methods, teacher, alpha, n_spins):
    return beside(methods, teacher, alpha, {"n_spins": n_spins}, 16 if n_spins <= 200 else 6)


@measured(RIDGE)
def with_a_ridge(methods, teacher, alpha, ridge, n_spins):
    options = {"ridge": ridge, "n_spins": n_spins}
    return beside(methods, teacher, alpha, options, networks=16 if n_spins <= 200 else 6)


@measured(UNEVEN)
def erdos_renyi(*case):
    return beside(*case, networks=16, quantities=("error", "slope"))


@measured(product((8, 12, 16, 20, 25, 30), (50, 100)))
def noise_free(alpha, n_spins):
    errors, shares = [], []
    for seed in range(300 // n_spins):
        J = WARM.couplings(n_spins, seed=seed)
        spins = ri.sample(J, WARM.beta, alpha * n_spins, seed=1000 + seed)
        rows = ri.fit(spins, "hinge", beta=WARM.beta, fields=False, symmetrise=False).couplings
        errors.append(error_of(rows, J))
        shares.append(np.mean(np.abs(rows * (J == 0)).max(axis=1) < 1e-5))
    yield {"alpha": alpha, "n_spins": n_spins} | mean(errors) | mean(shares, "noise_free")


@measured([("plm", 2, 0.1), ("hinge", 3, 0.5)])
def on_finite_graphs(method, alpha, ridge):
    limit = ri.solve(method, WARM, alpha, ridge)
    for n_spins in (150, 300, 600):
        errors = [on_graph(SLOPES[method], WARM.couplings(n_spins, k), limit) for k in range(8)]
        head = {"method": method, "alpha": alpha, "ridge": ridge, "n_spins": n_spins}
        yield head | {"theory": limit.error} | mean(errors)


def on_graph(slope, J, start):
    """Spin 0's error, with C⁻¹ as on a tree and sums over its N − 1 modes."""
    beta, degree, size, alpha = WARM.beta, WARM.degree, len(J), start.alpha
    P = (1 + degree * np.sinh(beta) ** 2) * np.eye(size) - np.sinh(2 * beta * J) / 2
    s, modes = np.linalg.eigh(np.linalg.inv(P)[1:, 1:])
    star, counts = (J[0, 1:] @ modes) ** 2, np.arange(degree + 1)
    u, z = (2 * counts - degree)[:, None], np.linspace(-8, 8, 2001)
    weights = np.outer(binom.pmf(counts, degree, expit(2 * beta)), np.exp(-z * z / 2))
    weights, m2 = weights / weights.sum(), star @ s

    def returned(b, n, x):
        v = b * u + np.sqrt(n) * z
        low, high = v, v + x
        for _ in range(45):
            y = (low + high) / 2
            low, high = np.where(y + x * slope(y) < v, [y, high], [low, y])
        g = (v - y) / x
        x_hat, q_hat = alpha * np.sum(weights * z * g) / np.sqrt(n), alpha * np.sum(weights * g * g)
        pull, d = b * x_hat - alpha * np.sum(weights * u * g) / m2, s / (start.ridge + x_hat * s)
        b = pull * star @ (s * d) / m2
        n = pull**2 * star @ (s * d * d) + q_hat * d @ d / size - b * b * m2
        return b, n, d.sum() / size, star @ (pull * d - 1) ** 2 + q_hat * d @ (d / s) / size

    root = fsolve(lambda at: returned(*at)[:3] - at, [start.slope, start.noise, start.x])
    return returned(*root)[3]


@Picture
def plain(figure):
    """Simulation against theory on regular graphs, without a penalty"""
    gaps(figure, regular(), {"error": "error ε"}, digits=4)


@Picture
def ridge(figure):
    """Simulation against theory on regular graphs, with a ridge"""
    gaps(figure, with_a_ridge(), {"error": "error ε"}, digits=4)


@Picture
def uneven(figure):
    """Simulation against theory for the error and the slope on Erdős–Rényi graphs"""
    rows = erdos_renyi()
    names = rows["teacher"].str.replace("Erdős–Rényi graph, d = 3, ", "")
    gaps(figure, rows.assign(teacher=names), {"error": "error ε", "slope": "slope b"})


@Picture
def transition(figure):
    """The error of the hinge, and the share of its rows without noise, against α"""
    left, right = figure.subplots(1, 2)
    curve = ri.learning_curve("hinge", WARM, np.linspace(7, 31, 241))
    left.plot(curve["alpha"], curve["error"], "k-", linewidth=1, label="theory")
    right.plot(curve["alpha"], curve["phase"] == "noise-free", "k-", linewidth=1)
    for place, (n_spins, rows) in enumerate(noise_free().groupby("n_spins")):
        points(left, rows, "alpha", label=f"N = {n_spins}", **look(place))
        points(right, rows, "alpha", "noise_free", **look(place))
    left.set(xlabel="samples per spin α", ylabel="error ε")
    right.set(xlabel="samples per spin α", ylabel="share of rows without noise")
    left.legend()


def page():
    ridged, finite = with_a_ridge(), on_finite_graphs()
    columns = {"Method": "`{method}`", "α": "{alpha}", "λ": "{ridge}", "N": "{n_spins}"}
    columns["ε on that C, over ε on the tree"] = plus_minus()
    finite[["simulated", "simulated_stderr"]] /= finite[["theory"]].to_numpy()
    onset = ri.asymptotics("hinge", WARM).noise_free_alpha
    beyond = noise_free().query("alpha == 20")["noise_free"]
    return f"""
There are 16 networks up to N = 200, and 6 beyond.

## The regular graph

Without a penalty, simulation is within {within(gap(regular()))} of the theory. The widest gaps are
near the transition, and at N = 600 they are within
{within(gap(regular().query("n_spins == 600")))}.

{plain}

## With a ridge

Here the theory is [an approximation](../../derivations/15_any_teacher.md#with-a-ridge) even as N →
∞. It is within {within(gap(ridged))}, and within {within(gap(ridged.query("n_spins > 200")))}
beyond 200 spins.

{ridge}

`solve` uses the spectrum of an infinite tree. The same equations on the C of a finite graph
{provided((finite["simulated"] < 1).all(), "give a little less")}, by a term that vanishes as N
grows (one spin in each of 8 graphs, β = 0.4):

{table(finite, columns)}

## The phase without noise

For d = 3 and β = 0.4, the theory has the hinge recover every row exactly from α = {onset:.2f}. At
finite N the transition is broad: just beyond it, at α = 20, {1 - beyond.mean():.0%} of the rows
still have noise. Each point has 300 rows. A row is free of noise if it couples to its neighbours
alone, to 1e-5.

{transition}

## The Erdős–Rényi graph

The mean degree is 3, and N = 200. The error and the slope are within {within(gap(erdos_renyi()))}.

{uneven}
"""
