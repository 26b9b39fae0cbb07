"""Strong couplings and a stated N: each answer is right, or is flagged."""

import itertools
import warnings

import numpy as np
import pytest
from scipy.special import softmax

import replica_ising as ri
from validation.pages.audit import answers

R = ri.RandomRegular
RING = R(1.5, 2)
pytestmark = pytest.mark.filterwarnings("error::replica_ising.ReplicaIsingWarning")


def test_a_threshold_leaves_the_sandwich_among_the_neighbours():
    """Screening on a chain, by the states of the two bonds on either side of a spin."""
    bonds = np.array(list(itertools.product((-1, 1), repeat=4)))
    X, margins = np.c_[bonds[:, :2], bonds[:, :2] * bonds[:, 2:]], 1.5 * bonds[:, :2].sum(axis=1)
    chances = softmax(1.5 * bonds.sum(axis=1))
    A, B = (X.T * (chances * 1.5**2 * np.exp(-k * margins)) @ X for k in (1, 2))
    exact = np.linalg.solve(A, np.linalg.solve(A, B).T).diagonal()[:2].sum()
    found = ri.solve("screening", RING, 2e6, threshold=0.5, n_spins=100)
    assert exact == pytest.approx(150.6, abs=0.05)
    assert 2e8 * found.error == pytest.approx(exact, abs=2e8 * 3 * found.error_stderr)
    assert found.error_stderr < 0.03 * found.error


@pytest.mark.slow
def test_selection_on_a_cold_chain():
    options = {"threshold": 0.5, "n_spins": 60}
    run = {"networks": 40, "datasets": 1, "workers": 1, "progress": False}
    [row] = ri.compare("plm", RING, 500 / 60, l1=0.01, **options, **run).itertuples()
    assert row.error == pytest.approx(row.simulated, rel=0.1)
    with pytest.warns(ri.ReplicaIsingWarning, match="rare samples"):
        needed = ri.required_alpha("screening", RING, exact_support=0.95, l1=0.03, **options)
    [row] = ri.compare("screening", RING, needed, l1=0.03, **options, **run).itertuples()
    assert 60 * needed < 400
    assert row.simulated_exact_support == pytest.approx(0.95, abs=0.05)


@pytest.mark.parametrize("ridge", [0, 0.5])
def test_the_closed_form_of_a_model_is_the_mean_of_its_draws(ridge):
    model = ri.Teacher.from_model(R(0.7).couplings(8, 0), 0.7, 0.3, samples=1 << 14)
    closed = ri.solve("quadratic", model, 6, ridge)
    for options in ({"l1": 1e-9}, {"threshold": 1e-9}):
        drawn = ri.solve("quadratic", model, 6, ridge, draws=8192, **options)
        assert drawn.error == pytest.approx(closed.error, abs=4 * drawn.error_stderr)
        assert (drawn.x, drawn.free_energy) == pytest.approx((closed.x, closed.free_energy), 0.01)


def chain_with_a_strong_bond():
    upper = np.diag([0.3] * 9 + [2.5] + [0.3] * 9, 1)
    return ri.Teacher.from_model(upper + upper.T, 1, samples=1 << 15)


def small_graph(beta, fields=0.0):
    return ri.Teacher.from_model(R(0.2).couplings(14, 0), beta, fields, samples=1 << 15)


@pytest.mark.slow
@pytest.mark.parametrize("fields", [0, 0.05])
def test_a_hinge_that_ties_with_one_coupling_is_flagged_with_a_ridge_and_fields(fields):
    """At this β one coupling of 1 costs what three of 1/3 do, and the equations miss that."""
    model = small_graph(0.2, fields)
    with pytest.warns(ri.ReplicaIsingWarning, match="one coupling alone"):
        ri.solve("hinge", model, 50, ridge=1)
    [row] = ri.compare("hinge", model, 50, ridge=1, datasets=2, progress=False).itertuples()
    assert row.simulated > 1.2 * row.error


@pytest.mark.slow
def test_huber_with_fields_is_right_and_is_not_flagged():
    model = small_graph(0.4, 0.3)
    [row] = ri.compare("huber", model, 50, datasets=2, progress=False).itertuples()
    assert ri.solve("huber", model, 50).error == pytest.approx(row.simulated, rel=0.1)


@pytest.mark.parametrize(
    ("method", "make", "alpha", "options", "cause"),
    [
        ("hinge", lambda: R(0.4), 1.5, {"n_spins": 200, "l1": 0.2}, "one coupling alone"),
        ("huber", lambda: R(0.4), 1.5, {"n_spins": 200, "l1": 0.35}, "one coupling|few couplings"),
        ("huber", lambda: ri.SK(0.8), 12, {"n_spins": 30, "l1": 0.08}, "one coupling alone"),
        ("screening", lambda: RING, 500 / 60, {"n_spins": 60, "l1": 0.03}, "rare samples"),
        ("mf", lambda: R(0.8), 10, {"n_spins": 200, "threshold": 0.8}, "near a transition"),
        ("plm", lambda: R(0.52, 3, "ferromagnetic"), 10, {"n_spins": 100}, "near a transition"),
        ("plm", chain_with_a_strong_bond, 50, {}, "separable|near their threshold"),
        ("plm", lambda: ri.SK(0.8), 6, {"n_spins": 40}, "separable|a threshold"),
        ("hinge", lambda: R(0.4), 20, {"n_spins": 100}, "a threshold"),
        ("mf", lambda: ri.SK(0.3), 1.5, {"n_spins": 40}, "hardly more samples"),
    ],
)
def test_what_simulation_refutes_is_flagged(method, make, alpha, options, cause):
    with pytest.warns(ri.ReplicaIsingWarning, match=cause):
        ri.solve(method, make(), alpha, draws=1024, **options)


@pytest.mark.parametrize(
    ("method", "teacher", "alpha", "options"),
    [
        ("plm", ri.SK(0.8), 6, {}),
        ("mf", ri.SK(0.8), 5, {}),
        ("hinge", ri.SK(0.8), 10, {}),
        ("plm", R(0.7), 10, {}),
        ("plm", R(0.4), 1, {"l1": 0.2}),
        ("huber", R(0.7), 2, {"ridge": 1}),
        ("huber", R(0.333, 4), 10, {"l1": 0.06}),
    ],
)
def test_what_simulation_supports_at_200_spins_is_not(method, teacher, alpha, options):
    found = ri.solve(method, teacher, alpha, n_spins=200, draws=1024, **options)
    unstated = found if "l1" in options else ri.solve(method, teacher, alpha, **options)
    assert found.error == unstated.error > 0


@pytest.mark.slow
def test_a_small_audit_finds_nothing_off_quietly():
    with warnings.catch_warnings(action="ignore", category=ri.ReplicaIsingWarning):
        verdicts = [row["verdict"] for index in range(12) for row in answers.function(0, index)]
    assert set(verdicts) == {"right", "flagged"}
    assert verdicts.count("right") >= 9
