"""Mean field and the tuned linear estimators, against their formulas and the true teacher."""

import numpy as np
import pytest
from inference.oracles import exact_samples, model, optimality_gap

import replica_ising as ri
from replica_ising.studies.tuned_fits import estimate_teacher

SPINS = exact_samples(8, 400)
TEACHERS = {"sk": ri.SK(0.8), "wishart": ri.Wishart(0.5, 0.5)}


@pytest.fixture(scope="module", params=TEACHERS)
def trial(request):
    """N = 200 at α = 5."""
    teacher = TEACHERS[request.param]
    J = teacher.couplings(200, seed=0)
    return teacher, J, ri.sample(J, teacher.beta, 1000, seed=0)


def error(J, spins, method, beta, **options):
    result = ri.fit(spins, method, beta=beta, symmetrise=False, **options)
    return np.sum((result.couplings - J) ** 2) / len(J)


@pytest.mark.parametrize("fields", [False, True])
@pytest.mark.parametrize("ridge", [0, 4])
def test_mean_field_inverts_the_covariance(fields, ridge):
    spins = SPINS.astype(float)
    covariance = np.cov(spins.T, bias=True) if fields else spins.T @ spins / 400
    expected = -np.linalg.inv(covariance + ridge / 50 * np.eye(8)) / 0.7
    np.fill_diagonal(expected, 0)
    result = ri.fit(SPINS, "mf", beta=0.7, fields=fields, ridge=ridge, symmetrise=False)
    assert result.couplings == pytest.approx(expected, abs=1e-12)


def test_mean_field_has_its_fields_right_to_second_order_in_the_couplings():
    def miss(strength):
        _, H, states, chances = model(6, strength=strength, field=0.5)
        result = ri.fit(states, "mf", counts=1e9 * chances)
        # Against the fields that go with the fitted couplings, by the TAP equations.
        m, J = chances @ states, result.couplings
        assert result.fields == pytest.approx(H, abs=strength**2)
        return np.abs(result.fields - (np.arctanh(m) - J @ m + m * (J**2 @ (1 - m**2)))).max()

    assert miss(0.02) < miss(0.04) / 7


def test_mean_field_with_l1_is_a_lasso_with_its_own_eta():
    eta = np.linalg.inv(np.cov(SPINS.T, bias=True)).diagonal()
    result = ri.fit(SPINS, "mf", l1=0.05, symmetrise=False)
    for spin in (0, 5):
        own = ri.Cost("quadratic", eta=eta[spin])
        lasso = ri.fit(SPINS, own, l1=0.05, symmetrise=False)
        assert optimality_gap(SPINS, lasso, lambda y, k=spin: y - eta[k], True) < 1e-6
        assert result.couplings[spin] == pytest.approx(lasso.couplings[spin], abs=2e-6)


def test_opt_with_a_teacher_is_the_quadratic_cost_at_the_papers_eta():
    beta, alpha, a = 0.8, 50, 0.64
    eta = (alpha - 1) * beta * (1 + a) / ((alpha - 1) * beta**2 + (1 + a) ** 2)
    expected = ri.fit(SPINS, ri.Cost("quadratic", eta=eta), fields=False).couplings
    result = ri.fit(SPINS, "opt", beta=beta, fields=False, teacher=ri.SK(beta))
    assert result.couplings == pytest.approx(expected, abs=1e-10)


def test_the_teacher_is_estimated_from_the_data(trial):
    # One network of 200 spins strays from its ensemble, so it is held against its own values.
    teacher, J, spins = trial
    plenty = ri.sample(J, teacher.beta, 20_000, seed=1)
    T = np.linalg.inv(np.cov(plenty.T)).diagonal().mean() * 0.99
    own = (T - 1) / teacher.beta**2, T, np.sum(J**2) / 200
    assert estimate_teacher(spins, beta=teacher.beta) == pytest.approx(own, rel=0.1)


@pytest.mark.parametrize(("method", "ridge"), [("opt", 0), ("opt", 2), ("opt-ridge", 0)])
@pytest.mark.parametrize("fields", [False, True])
def test_tuning_from_the_data_is_within_3_percent_of_the_teacher(trial, method, ridge, fields):
    teacher, J, spins = trial
    options = {"fields": fields, "ridge": ridge}
    informed = error(J, spins, method, teacher.beta, teacher=teacher, **options)
    assert error(J, spins, method, teacher.beta, **options) == pytest.approx(informed, rel=0.03)


def test_opt_with_a_ridge_has_the_best_scale(trial):
    teacher, J, spins = trial
    fitted = ri.fit(spins, "opt", beta=teacher.beta, fields=False, ridge=2, teacher=teacher)
    assert np.sum(fitted.couplings * J) / np.sum(fitted.couplings**2) == pytest.approx(1, abs=0.05)


@pytest.mark.filterwarnings("ignore:the samples count as only")
def test_opt_ridge_needs_no_teacher_with_fewer_samples_than_spins():
    teacher = TEACHERS["sk"]
    J = teacher.couplings(200, seed=0)
    spins = ri.sample(J, 0.8, 100, seed=0)
    informed = error(J, spins, "opt-ridge", 0.8, fields=False, teacher=teacher)
    assert error(J, spins, "opt-ridge", 0.8, fields=False) == pytest.approx(informed, rel=0.03)
    assert "semicircle" in ri.fit(spins, "opt-ridge").notes[0]


@pytest.mark.parametrize("method", ["opt", "opt-ridge"])
@pytest.mark.parametrize("repeats", [2, 100])
def test_independent_spins_give_no_couplings_and_say_so(method, repeats):
    spins = np.tile(model(4)[2], (repeats, 1))
    with pytest.warns(ri.ReplicaIsingWarning, match="no couplings stand out"):
        assert not ri.fit(spins, method).couplings.any()


def test_tuning_to_a_teacher_reports_no_progress_unasked(monkeypatch, capsys):
    monkeypatch.setattr("replica_ising.support.progress._PATIENCE", 0.0)
    teacher = ri.SK(0.5)
    ri.fit(ri.sample(teacher.couplings(10, 0), 0.5, 200, seed=0), "opt", beta=0.5, teacher=teacher)
    assert capsys.readouterr().err == ""
