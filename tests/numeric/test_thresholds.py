import numpy as np
import pytest
from scipy.optimize import linprog

import replica_ising as ri

SK = ri.SK(0.8)


@pytest.mark.parametrize(
    ("beta", "alpha_c"), [(0.2, 2.0514907616), (0.6, 2.5068689158), (0.8, 2.9771667376)]
)
@pytest.mark.parametrize("method", ["plm", "screening", "hinge", "log(1+exp(y))"])
def test_separability(method, beta, alpha_c):
    assert ri.critical_alpha(method, ri.SK(beta)) == pytest.approx(alpha_c, abs=1e-10)


@pytest.mark.parametrize(("method", "alpha_c"), [("mf", 1), ("huber", 1), ("y^2", 1), ("opt", 0)])
def test_costs_with_a_minimum_need_only_full_rank(method, alpha_c):
    assert ri.critical_alpha(method, SK) == alpha_c


def test_at_the_threshold_solve_raises_and_a_curve_goes_on():
    alpha_c = ri.critical_alpha("plm", SK)
    with pytest.raises(ri.NoSolutionError, match=r"α_c = 2\.97716"):
        ri.solve("plm", SK, alpha_c)
    curve = ri.learning_curve("plm", SK, [1, alpha_c, 5])
    assert list(curve["status"]) == ["below threshold", "below threshold", "ok"]
    assert list(curve["error"].isna()) == [True, True, False]


def test_opt_guesses_zero_without_enough_samples():
    assert ri.solve("opt", ri.Wishart(0.5, 0.5), 0.7).error == 0.5


@pytest.mark.parametrize("formula", ["max(0, abs(y-1) - 0.8)^2", "max(-y, 1 - 9y)", "plm"])
def test_x_diverges_at_the_threshold(formula):
    alpha_c = ri.critical_alpha(formula, SK)
    near, far = ri.learning_curve(formula, SK, alpha_c * np.array([1.001, 1.1]))["x"]
    assert near > 9 * far  # at least as the inverse square root of the distance


def test_margins_fit_a_flat_bottom_only_below_its_threshold():
    """Gaussian margins with the model's mean and covariance, and a linear programme."""
    alpha_c, size = ri.critical_alpha("max(0, abs(y-1) - 0.8)", SK), 100
    rng = np.random.default_rng(0)

    def fits(alpha):
        rows = rng.standard_normal((round(alpha * size), size))
        rows[:, 0] += SK.beta
        limits = np.repeat([1.8, -0.2], len(rows))
        return linprog(
            np.zeros(size), np.vstack([rows, -rows]), limits, bounds=(None, None)
        ).success

    assert fits(0.75 * alpha_c)
    assert not fits(1.25 * alpha_c)


@pytest.mark.parametrize(
    ("formula", "reason"),
    [
        ("-y", "straight line"),
        ("max(0, abs(y) - 1)", "flat around y = 0"),
        ("max(-y, 1 - 1.1y)", "falls without bound"),
    ],
)
def test_a_cost_with_no_minimiser_says_why(formula, reason):
    with pytest.raises(ri.NoSolutionError, match=f"no minimiser.*{reason}"):
        ri.solve(formula, SK, 50)
    assert ri.solve(formula, SK, 2, ridge=1).error > 0
