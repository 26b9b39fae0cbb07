"""Its promise at each N, a mistaken teacher, and degenerate costs."""

from itertools import product

import numpy as np
from scipy.stats import binom

import replica_ising as ri
from replica_ising.model.methods import resolve_method
from replica_ising.theory.degeneracy import neighbours_of
from validation.drawing import Picture, look, points, ticks
from validation.measuring import error_of, mean, measured
from validation.writing import only, plus_minus, provided, table, with_error

TITLE = "The best cost"
BETA, ALPHA, FLOOR = 0.7, 10, 0.25
TEACHER = ri.RandomRegular(BETA, degree=3)
NEARNESS = 2 * np.tanh(BETA) ** 2  # (d − 1)tanh²β, which is 1 at the transition
NETWORKS = {100: 32, 200: 12, 400: 4}


def errors(cost, networks, beta=BETA):
    for seed, J in enumerate(networks):
        spins = ri.sample(J, beta, ALPHA * len(J), seed=1000 + seed)
        yield error_of(ri.fit(spins, cost, beta=beta, fields=False, symmetrise=False).couplings, J)


def graphs(n_spins, count):
    return [TEACHER.couplings(n_spins, seed) for seed in range(count)]


@measured([*product([FLOOR], NETWORKS), *product((0.5, 0.1, 0.05), [200])])
def promises(floor, n_spins):
    best = ri.best_cost(TEACHER, ALPHA, floor=floor)
    row = {name: getattr(best, name) for name in ("error", "finite_size", "min_spins")}
    found = mean([*errors(best.cost, graphs(n_spins, NETWORKS[n_spins]))])
    yield {"floor": floor, "n_spins": n_spins} | row | found


def unequal(spread):
    for seed, J in enumerate(graphs(200, NETWORKS[200])):
        sizes = np.triu(np.random.default_rng(seed).uniform(1 - spread, 1 + spread, J.shape))
        yield J * (sizes + sizes.T)


def square_lattices(side=14):
    ring = np.roll(np.eye(side), 1, axis=0)
    return [np.kron(ring + ring.T, np.eye(side)) + np.kron(np.eye(side), ring + ring.T)] * 12


def scaled(factor):
    return [factor * J for J in graphs(200, NETWORKS[200])]


TRUTHS = [  # with the teacher that the costs are designed for
    *((f"couplings ±{k}", TEACHER, lambda k=k: scaled(k)) for k in (0.9, 1.1)),
    *((f"sizes within 1 ± {s}", TEACHER, lambda s=s: [*unequal(s)]) for s in (0.1, 0.3, 0.6)),
    *((f"14 × 14 lattice, β = {b}", ri.RandomRegular(b, 4), square_lattices) for b in (0.3, 0.38)),
]


@measured(TRUTHS)
def mistaken(truth, guess, networks):
    parabola = ri.Cost("quadratic", eta=ri.solve("opt", guess, ALPHA).parameters["eta"])
    row = {"truth": truth}
    for name, cost in {"best": ri.best_cost(guess, ALPHA).cost, "parabola": parabola}.items():
        row |= mean([*errors(cost, networks(), guess.beta)], name)
    yield row


@measured(product((0, 0.03, 0.1, 0.2, 0.25)))
def degeneracy(k):
    cost = ri.Cost(f"{k}*y^2/2 - y + 5*max(0, abs(y) - 2.8)^2")
    stiffness, term, refused, error = np.ravel(neighbours_of(resolve_method(cost), TEACHER, ALPHA))
    row = {"k": k, "stiffness": stiffness, "error": error, "finite_size": term}
    yield row | {"refused": bool(refused)} | mean([*errors(cost, graphs(200, 4))])


def of_degree(degree):
    return ri.RandomRegular(np.arctanh(np.sqrt(NEARNESS / (degree - 1))), degree)


def partly_sparse(share):
    """A law between that of SK and that of the 3-regular graph: three couplings and a Gaussian."""
    size, variance = np.sqrt(share), (1 - share) * NEARNESS / BETA**2
    weights = binom.pmf(range(4), 3, (1 + np.tanh(BETA * size)) / 2)
    means = size * np.arange(-3, 4, 2) + BETA * variance
    trace = 1 + BETA**2 * variance + 3 * np.sinh(BETA * size) ** 2
    length = 3 * share + variance
    return ri.Teacher.from_law(means, weights, [variance] * 4, beta=BETA, Y=length, T=trace)


FAMILIES = [
    *product([of_degree], (100, 50, 24, 12, 8, 6, 5, 4, 3)),
    *product([partly_sparse], (0, 0.3, 0.5, 0.7, 0.8, 0.9, 0.95, 0.98, 1)),
]


@measured(FAMILIES)
def dense_to_sparse(family, place):
    teacher = family(place)
    best = ri.best_cost(teacher, ALPHA)
    found = {name: ri.solve(name, teacher, ALPHA).error for name in ("plm", "screening", "opt")}
    for name, error in (found | {"best cost": best.error, "bound": best.bound}).items():
        yield {"family": family.__name__, "place": place, "line": name, "share": error / teacher.Y}


@Picture
def families(figure):
    """The error of plm, screening, opt and the best cost, and the bound, from dense to sparse"""
    rows, (left, right) = dense_to_sparse(), figure.subplots(1, 2, sharey=True)
    for ax, (_, family) in zip((left, right), rows.groupby("family", sort=False), strict=True):
        for place, (name, line) in enumerate(family.groupby("line", sort=False)):
            style = {"color": "black", "linestyle": "--"} if name == "bound" else look(place)
            ax.plot(
                line["place"], line["share"], label=name, markersize=3.5, clip_on=False, **style
            )
    ticks(left, rows.query("family == 'of_degree'")["place"])
    left.set(xlabel="degree", ylabel="error ε/Y", title="Random regular graphs")
    left.invert_xaxis()
    right.set(xlabel="J² of the three strong couplings", title="From a Gaussian law to atoms")
    left.set_yscale("symlog", linthresh=0.02, linscale=0.3)
    left.set_ylim(0, None)
    right.legend(loc="lower left")


@Picture
def kept(figure):
    """The promised error and the simulated one against 1/N, for four floors"""
    ax, inverse = figure.subplots(), np.array([0, 0.0105])
    for place, (floor, rows) in enumerate(promises().groupby("floor")):
        best, style = rows.iloc[0], look(place)
        label = f"floor = {floor:g}: {best.error:.3g} + {best.finite_size:.1f}/N"
        ax.plot(inverse, best.error + best.finite_size * inverse, color=style["color"], linewidth=1)
        points(ax, rows.assign(inverse=1 / rows["n_spins"]), "inverse", label=label, **style)
    ax.set_xticks([0, *(1 / size for size in NETWORKS)], ["∞", *map(str, NETWORKS)])
    ax.set(xlabel="spins N, on a scale of 1/N", ylabel="error ε", xlim=inverse, ylim=(0, None))
    figure.legend(loc="outside right center", reverse=True)


def page():
    rows, wrong, soft = promises(), mistaken(), degeneracy()
    sizes, floors = rows[rows["floor"] == FLOOR], rows[rows["n_spins"] == 200].sort_values("floor")
    weights = 1 / sizes["simulated_stderr"]
    line, spread = np.polyfit(
        1 / sizes["n_spins"], sizes["simulated"], 1, w=weights, cov="unscaled"
    )
    slope, limit = map(with_error, line, np.sqrt(np.diag(spread)))
    ordered = floors["simulated"].is_monotonic_increasing
    best = only(sizes, n_spins=200)
    truths = {
        "The truth": "{truth}",
        "Best cost": plus_minus("best"),
        "Best parabola": plus_minus("parabola"),
    }
    soft["with_the_term"] = soft["error"] + soft["finite_size"] / 200
    columns = {
        "k": "{k:g}",
        "Stiffness": "{stiffness:z.3f}",
        "Equations": "{error:.3f}",
        "With the term in 1/N": "{with_the_term:.3g}",
        "Simulated": plus_minus(),
        "Verdict": lambda row: "refused" if row["refused"] else "solved",
    }
    return f"""
Unless stated, the teacher is the 3-regular graph at β = 0.7, with α = 10 and N = 200.
[The manual](../best-cost.md) defines the terms, and its picture is drawn by this page's script.

## The promise

Lines are `error + finite_size/N`, and points are fits: to {NETWORKS[100]}, {NETWORKS[200]} and
{NETWORKS[400]} networks as N grows.

{kept}

At the default floor of {FLOOR}, a line in 1/N through the fits ends at {limit}, where `error` is
{best.error:.4f}. Its slope is {slope} where `finite_size` is {best.finite_size:.1f}, since that
leaves out the terms that every cost has.
{provided(ordered, "A lower floor does better even at N = 200")}, though most of what is left is
then the term in 1/N.

## When the teacher is not as assumed

Both costs are designed as above, for the regular graph with couplings ±1, of degree 4 for the
lattice. Sizes are uniform in their range. Only simulation supports this table, of 12 data sets
each. {provided((wrong["best"] < wrong["parabola"]).all(), "The gain survives in every row.")}

{table(wrong, truths)}

## Degenerate costs

For `k*y^2/2 - y + 5*max(0, abs(y) - 2.8)^2`, over 4 networks. The stiffness is that
[among the neighbours](../best-cost.md#degenerate-costs), as a share of the mean.

{table(soft, columns)}
"""
