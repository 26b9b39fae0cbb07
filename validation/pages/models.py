"""Lattices, models with fields, a glass and a model of neurons."""

import numpy as np

import replica_ising as ri
from validation.drawing import Picture, gaps
from validation.measuring import NEURONS, beside, measured
from validation.writing import gap, provided, within

TITLE = "Measured models"
METHODS, QUANTITIES = ["plm", "screening", "mf", "huber"], ("error", "error_symmetrised")


def random_graph():
    rng = np.random.default_rng(0)
    upper = np.triu((rng.random((100, 100)) < 0.04) * rng.standard_normal((100, 100)), 1)
    return ri.Teacher.from_model(upper + upper.T, 0.4, rng.standard_normal(100) / 2, progress=False)


def dense(beta, fields=None):
    return ri.Teacher.from_model(ri.SK(0.5).couplings(100, seed=0), beta, fields, progress=False)


MODELS = [
    ("lattice, β = 0.3", lambda: ri.Lattice(0.3, progress=False), [8, 20]),
    ("lattice, β = 0.42", lambda: ri.Lattice(0.42, progress=False), [20, 60]),
    ("random graph with fields", random_graph, [20, 60]),
    ("SK with fields", lambda: dense(0.6, np.resize([0.6, -0.6], 100)), [8, 20]),
    ("SK, β = 1.2", lambda: dense(1.2), [15, 30]),
]


@measured(MODELS)
def synthetic(name, make, alphas):
    return beside(METHODS, make(), alphas, {}, 1, datasets=8, quantities=QUANTITIES, name=name)


@measured([({},), ({"ridge": 1},)], needs=NEURONS)
def neurons(options):
    """Without a penalty the fitted model is in equilibrium with all cells firing."""
    model = ri.Teacher.from_model(ri.fit(NEURONS, l1=1e-3), samples=500_000, progress=False)
    trials = {"networks": 1, "datasets": 8, "quantities": QUANTITIES, "name": "neurons"}
    return beside(METHODS, model, [200, 600], options, **trials)


TITLES = {"error": "error ε", "error_symmetrised": "symmetrised"}


@Picture
def made_up(figure):
    """Simulation against theory for four methods on five models"""
    gaps(figure, synthetic(), TITLES)


@Picture
def of_neurons(figure):
    """Simulation against theory for four methods on a model of 50 neurons"""
    gaps(figure, neurons(), TITLES)


def page():
    cells = neurons()
    lost = cells["failed"] > cells["trials"] / 2
    falling = set(cells["method"][lost]) == {"plm", "screening"}
    warned = cells["flag"][lost].notna().all()
    return f"""
The theory of [a model of your own](../models.md) is an approximation. Each point has 8 data sets.

## Models of 100 spins

The lattices are 10 × 10. The random graph has 4 neighbours on average, standard Gaussian couplings,
Gaussian fields of width 0.5 and β = 0.4. SK has fields ±0.6 at β = 0.6, or is a glass without
fields. All are within {within(gap(synthetic()))}.

{made_up}

## Neurons

These are the 50 cells of `example50.mat` in the maxent_toolbox package, fitted by `plm` with
l1 = 0.001; without a penalty that fit is in equilibrium far from the data. Where their fits exist,
the errors are within {within(gap(cells[~lost]))}.

{of_neurons}

Some pair of cells almost never fires together, so without a penalty
{provided(falling, "most fits of `plm` and `screening` do not exist")}.
[{provided(warned, "The theory warns of that")}](../models.md#spins-without-a-solution).
"""
