"""Typed penalties, the stability of a local minimum, and a finite ν."""

from itertools import product

import numpy as np

import replica_ising as ri
from replica_ising.inference.samples import as_spin_data, load_samples
from replica_ising.inference.solvers.local import minimise_locally
from replica_ising.model.regulariser import Regulariser
from validation.drawing import Picture, as_gaps, gaps
from validation.measuring import beside, mean, measured
from validation.writing import gap, provided, table, within

TITLE = "Penalties and a temperature"
DILUTED, GRAPH = ri.SK(0.7, density=0.2), ri.RandomRegular(0.4)
DENSE = [
    (ri.SK(0.7), "0.8*abs(W)^1.5/M", 3),
    (ri.SK(0.7), "0.7*abs(W)/M", 3),
    (DILUTED, "abs(W)/M", 5),
    (DILUTED, "mcp(W, 1.8, 3)/M", 8),
    (ri.SK(0.7, weights="binary"), "abs(W) <= 1", 5),
    (ri.Wishart(0.5, 0.5), "0.8*abs(W)/M", 4),
]
DRAWN = [
    ("plm", GRAPH, "mcp(J, 0.06, 15)", 3),
    ("plm", GRAPH, "mcp(J, 0.06, 10)", 3),
    ("plm", GRAPH, "mcp(J, 0.05, 15)", 6),
    ("plm", ri.RandomRegular(0.7), "scad(J, 0.08, 20)", 5),
    ("plm", GRAPH, "0.8*abs(W)^1.5/M", 6),
    ("plm", ri.RandomRegular(0.4, 3, "ferromagnetic"), "J >= 0", 5),
    ("(1 - tanh(beta*y))^2", GRAPH, "0.05*abs(beta*J)", 6),
]
WARM = [
    ("plm", ri.SK(0.8), 3, {"ridge": 1, "nu": 1}),
    ("plm", ri.SK(0.8), 4, {"ridge": 0.5, "nu": 0.25}),
    ("hinge", ri.SK(0.8), 4, {"ridge": 0.5, "nu": 2}),
    ("plm", DILUTED, 3, {"penalty": "abs(W)/M", "nu": 1}),
    ("plm", GRAPH, 0.5, {"ridge": 1, "nu": 1}),
    ("screening", ri.RandomRegular(0.7), 3, {"ridge": 0.5, "nu": 0.5}),
    ("huber", GRAPH, 6, {"nu": 1}),
]
UNSTABLE = "mcp(W, 0.5, 3)/M"


@measured(DENSE)
def exact(teacher, r, alpha):
    options = {"penalty": r, "local": True, "observe": {"loss": "plm"}, "n_spins": 300}
    quantities = ("error", "density", "train_loss", "test_loss")
    return beside("plm", teacher, alpha, options, networks=8, quantities=quantities)


@measured(DRAWN)
def drawn(method, teacher, r, alpha):
    options = {"penalty": r, "local": True, "n_spins": 100}
    return beside(method, teacher, alpha, options, networks=40)


@measured(WARM)
def temperature(method, teacher, alpha, options):
    options = options | {"n_spins": 120}
    return beside(method, teacher, alpha, options, networks=8, quantities=("error", "error_gibbs"))


def gaps_between_starts(n_spins, alpha, seed):
    """For each row, the squared distance between its minima downhill from zero and the truth."""
    true = DILUTED.couplings(n_spins, seed)
    spins = ri.sample(true, DILUTED.beta, round(alpha * n_spins), seed=seed)
    samples = load_samples(as_spin_data(spins, "refuse"), fields=False)
    r = Regulariser(typed=ri.Penalty(UNSTABLE), local=True, n_spins=n_spins)
    cost, typed = ri.Cost("quadratic").at(DILUTED.beta), r.on_couplings(DILUTED.beta, samples.alpha)
    first, second = (
        minimise_locally(samples, cost, 0, at, 0, typed).theta for at in (0 * true, true)
    )
    squares = ((first - second) ** 2).sum(axis=1)
    return squares[np.isfinite(squares)]


@measured(product((1.3, 1.5, 1.7, 2.0, 2.5)))
def stability(alpha):
    curve = ri.learning_curve("quadratic", DILUTED, [alpha], penalty=UNSTABLE, local=True)
    (row,) = curve[["alpha", "status", "replicon"]].to_dict("records")
    for size in (100, 200, 400):
        row |= mean(gaps_between_starts(size, alpha, 0), f"gap_{size}")
    yield row


@Picture
def dense(figure):
    """Simulation against theory for the error and the density under six penalties"""
    gaps(figure, exact(), {"error": "error ε", "density": "density"})


@Picture
def losses(figure):
    """Simulation against theory for the training and the test loss under six penalties"""
    gaps(figure, exact(), {"train_loss": "training loss", "test_loss": "test loss"})


@Picture
def sparse(figure):
    """Simulation against theory for typed penalties on regular graphs"""
    rows = drawn().replace({"method": {r"\(1 - tanh.*": "ratio matching"}}, regex=True)
    gaps(figure, rows, {"error": "error ε"})


@Picture
def warm(figure):
    """Simulation against theory for the posterior mean and for one draw"""
    gaps(figure, temperature(), {"error": "posterior mean", "error_gibbs": "one draw"})


def page():
    starts, rows = stability(), drawn()
    concave = rows["penalty"].str.match("mcp|scad")
    agree = as_gaps(rows[~concave]).eval("abs(gap) < 3 * gap_stderr").all()
    stable = starts["status"] == "ok"
    apart = starts["gap_400"][~stable].min() > 5 * starts["gap_400"][stable].max()
    columns = {"α": "{alpha:g}", "`status`": "{status}", "`replicon`": "{replicon:.2f}"}
    columns |= {f"N = {size}": f"{{gap_{size}:.4f}}" for size in (100, 200, 400)}
    return f"""
## The exact theory

`plm` on dense teachers, with N = 300 and 8 networks. The losses are its mean cost, and the density
is the share of couplings that are not zero. All are within {within(gap(exact()).dropna())}.

{dense}

{losses}

## The draws

On 3-regular graphs, with N = 100 and 40 networks, convex penalties
{provided(agree, "agree within their errors")}. MCP and SCAD are rougher: **gaps of up to
{within(gap(rows[concave & rows["flag"].isna()]))} come without a warning**, most where they bend
down nearly as much as the data bend up.

{sparse}

## Where a minimum turns unstable

This is `quadratic` with `{UNSTABLE}` on {DILUTED.label}. Each row of one data set descends from
zero and from the truth. The table has the mean over rows of the squared distance between the two
minima, which {provided(apart, "is far larger where the theory says `unstable`")}.

{table(starts, columns)}

## A learning temperature

With N = 120 and 8 networks, both errors are within {within(gap(temperature()))}.

{warm}
"""
