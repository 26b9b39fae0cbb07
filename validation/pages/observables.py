"""The mean cost on the training data and on new data."""

import numpy as np
import pandas as pd

import replica_ising as ri
from validation.drawing import Picture, gaps
from validation.measuring import beside, measured
from validation.writing import gap, within

TITLE = "Observables"
GRAPH = ri.RandomRegular(0.4)
LOSS, QUANTITIES = {"observe": {"loss": "plm"}}, ("train_loss", "test_loss")
CASES = [
    (["plm", "hinge"], ri.SK(0.8), 6, {}),
    ("plm", GRAPH, 6, {}),
    ("plm", ri.RandomRegular(0.8), 0.5, {"ridge": 0.5}),
    ("plm", GRAPH, 2, {"l1": 0.1}),
    ("plm", ri.ErdosRenyi(0.4, 3), 5, {"ridge": 0.3}),
]


@measured(CASES)
def of_ensembles(methods, teacher, alpha, options):
    return beside(methods, teacher, alpha, options | LOSS, networks=16, quantities=QUANTITIES)


@measured()
def of_a_model():
    fields = 0.5 * np.random.default_rng(0).standard_normal(100)
    model = ri.Teacher.from_model(GRAPH.couplings(100, seed=0), 0.4, fields, progress=False)
    name = "a graph with fields, β = 0.4"
    return beside("plm", model, 10, LOSS, networks=16, quantities=QUANTITIES, name=name)


def losses():
    return pd.concat([of_ensembles(), of_a_model()], ignore_index=True)


@Picture
def loss(figure):
    """Simulation against theory for the training loss and the test loss"""
    gaps(figure, losses(), {"train_loss": "training loss", "test_loss": "test loss"})


def page():
    return f"""
The [observable](../observables.md) is the cost of `plm`, whatever the method. Over 16 networks both
of its means are within {within(gap(losses()))}. The last teacher is one measured 3-regular graph,
with Gaussian fields of width 0.5.

{loss}
"""
