"""Costs that are in no table, held against equations typed by hand."""

import math

import numpy as np
import pytest
from oracle import residuals
from scipy import special

import replica_ising as ri


def power(p, centre=1.0, scale=1.0):
    return lambda y: p * scale * math.copysign(abs(scale * (y - centre)) ** (p - 1), y - centre)


CROSSING = 2 * special.lambertw(0.5).real  # where exp(−y) = y²
COSTS = {
    "log(cosh(y-1))": (lambda y: math.tanh(y - 1), []),
    "-ln(erfc(-y/sqrt(2))/2)": (
        lambda y: -math.sqrt(2 / math.pi) / special.erfcx(-y / math.sqrt(2)),
        [],
    ),
    "abs(y-1)": (lambda y: np.sign(y - 1), [1]),
    "max(0, abs(y-1) - 0.3)": (lambda y: np.sign(y - 1) * (abs(y - 1) > 0.3), [0.7, 1.3]),
    "max(0, 1-y)^3": (lambda y: -3 * max(0, 1 - y) ** 2, [1]),
    "(y-1)^4": (power(4), []),
    "abs(y-1)^1.5": (power(1.5), [1]),
    "sqrt(1+y^2) - y": (lambda y: y / math.hypot(1, y) - 1, []),
    "max(exp(-y), y^2)": (lambda y: -math.exp(-y) if y < CROSSING else 2 * y, [CROSSING]),
    "abs(y) + (y-3)^2": (lambda y: np.sign(y) + 2 * (y - 3), [0]),
    "log(1+exp(2y))": (lambda y: 2 * special.expit(2 * y), []),
}


@pytest.mark.parametrize("formula", COSTS)
def test_solution_satisfies_the_typed_equations(formula):
    teacher = ri.Wishart(0.4, 0.7)
    solution = ri.solve(formula, teacher, 6)
    assert np.abs(residuals(*COSTS[formula], teacher, solution)).max() < 1e-8


def test_the_witness_notices_another_cost():
    teacher = ri.Wishart(0.4, 0.7)
    solution = ri.solve("log(cosh(y-1.00001))", teacher, 6)
    assert np.abs(residuals(*COSTS["log(cosh(y-1))"], teacher, solution)).max() > 1e-6


def test_a_cusp_at_an_inexact_place_loses_nothing():
    """Rounding 1/3 moves (3y − 1)^0.1 from 0 to 0.02; at y = 1 there is no rounding."""
    third, whole = (ri.solve(f"abs({k}y - 1)^1.1", ri.SK(0.8), 5) for k in (3, 1))
    assert third.q == pytest.approx(whole.q / 9, rel=1e-9)


@pytest.mark.parametrize("formula", ["y**2", "abs(y)", "log(cosh(y))", "y^4", "max(-y, 3y)"])
def test_a_minimum_at_zero_learns_nothing(formula):
    teacher = ri.Wishart(0.5, 0.5)
    solution = ri.solve(formula, teacher, 3)
    assert (solution.q, solution.R, solution.error) == (0, 0, teacher.Y)
    assert ri.asymptotics(formula, teacher).slope == 0


@pytest.mark.parametrize("scale", ["1e-30", "1e30", "log(1e40)*sqrt(2e41)"])
def test_the_scale_of_a_cost_does_not_matter(scale):
    scaled, plain = (ri.solve(f"{k}*(y-1)^2", ri.SK(0.5), 3).error for k in (scale, 1))
    assert scaled == pytest.approx(plain, rel=1e-9)


def test_susceptibility_of_a_centred_parabola():
    assert ri.solve("y**2", ri.SK(0.5), 3).x == pytest.approx(1 / (2 * (3 - 1)), rel=1e-12)
