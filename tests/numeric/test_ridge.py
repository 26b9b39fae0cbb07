import math

import numpy as np
import pytest
from oracle import gaussian_moments
from scipy import special

import replica_ising as ri

SK = ri.SK(0.8)
NAMES = ["q", "R", "x", "error"]


@pytest.mark.parametrize("method", ["plm", "hinge", "huber", "mf", "opt"])
def test_a_vanishing_penalty_meets_the_plain_curve(method):
    plain, weak = (ri.learning_curve(method, SK, [4, 50], ridge) for ridge in (0, 1e-11))
    np.testing.assert_allclose(weak[NAMES], plain[NAMES], rtol=1e-8)
    np.testing.assert_allclose(weak["error_symmetrised"], plain["error_symmetrised"], rtol=1e-8)


def test_a_weak_penalty_crosses_the_threshold():
    curve = ri.learning_curve("hinge", SK, [1e-3, 0.5, 1, 2, 3.5], ridge=1e-9)
    assert set(curve["status"]) == {"ok"}
    assert curve["error"][4] == pytest.approx(ri.solve("hinge", SK, 3.5).error, rel=1e-6)


def test_a_huge_penalty_guesses_zero():
    assert ri.solve("plm", SK, 3, ridge=1e9).error == pytest.approx(SK.Y, rel=1e-7)


def test_any_spectrum_against_sums_typed_by_hand():
    """The teacher's measure is that of a row of J: the spectrum of J less that spin."""
    values, alpha, ridge, beta = np.array([-1.2, -0.5, 0.1, 0.7, 0.9]), 0.7, 0.4, 0.5
    teacher = ri.Teacher.from_eigenvalues(values, beta)
    found = ri.solve("plm", teacher, alpha, ridge)
    basis = np.linalg.qr(np.column_stack([np.ones(5), np.eye(5)[:, :4]]))[0]
    matrix = basis.T @ np.diag(values) @ basis
    cavity, vectors = np.linalg.eigh(matrix[1:, 1:])
    weights = (matrix[0, 1:] @ vectors) ** 2
    s, star = (1 / (teacher.T - beta * spectrum) for spectrum in (values, cavity))
    assert s.mean() == pytest.approx(1)

    def slope(y):
        return -2 * beta * special.expit(-2 * beta * y)

    g, zg, gg = gaussian_moments(slope, [], beta * found.R, math.sqrt(found.q), found.x)
    x_hat, R_hat, q_hat = alpha * zg / math.sqrt(found.q), -alpha * beta * g, alpha * gg
    d, d_star = (each / (ridge + x_hat * each) for each in (s, star))
    expected = [
        R_hat**2 * weights @ (star * d_star**2) + q_hat * np.mean(d**2),
        R_hat * weights @ (star * d_star),
        d.mean(),
        weights @ (R_hat * d_star - 1) ** 2 + q_hat * np.mean(d**2 / s),
    ]
    np.testing.assert_allclose([getattr(found, name) for name in NAMES], expected, rtol=1e-8)


@pytest.mark.parametrize("teacher", [SK, ri.Wishart(0.5, 0.5), ri.RandomOrthogonal(0.8)])
def test_opt_ridge_beats_its_neighbours_and_opt(teacher):
    for alpha in (0.3, 4):
        best = ri.solve("opt-ridge", teacher, alpha)
        assert best.error < ri.solve("opt", teacher, alpha).error
        for factor in (0.9, 1.1):
            other = ri.solve("opt", teacher, alpha, factor * best.ridge).error
            assert best.error <= other * (1 + 1e-14)


@pytest.mark.slow
@pytest.mark.parametrize("excess", [-1e-9, 0, 1e-9, 1e-5])
def test_opt_ridge_where_its_ridge_comes_down_from_infinity(excess):
    """At λ = ∞ the estimate is a multiple of Ĉ, with ε = Y − (βV)²/(Tr C²/N − 1 + 1/α)."""
    teacher, alpha = ri.Wishart(0.5, 0.5), 0.5 + excess
    best = ri.solve("opt-ridge", teacher, alpha)
    assert best.error == pytest.approx(0.5 - 0.25 / (1 + 1 / alpha), rel=1e-9)
    if excess > 0:
        further = ri.solve("opt-ridge", teacher, 0.501).ridge
        assert excess * best.ridge == pytest.approx(0.001 * further, rel=0.01)
    else:
        assert best.ridge > 1e17


@pytest.mark.slow
def test_opt_ridge_at_extreme_alpha():
    c = ri.asymptotics("opt-ridge", SK).c
    assert c == pytest.approx(1.64**2 / 0.64)
    assert 1e20 * ri.solve("opt-ridge", SK, 1e20).error == pytest.approx(c)
