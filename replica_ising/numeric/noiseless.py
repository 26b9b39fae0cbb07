"""The student without noise: where it settles as α → ∞, and whether it gets there at a finite α."""

import math
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import sympy as sp

from replica_ising.formulas.profile import Profile
from replica_ising.model.regulariser import NO_PENALTY
from replica_ising.model.teachers.rows import Rows
from replica_ising.numeric.any_precision import epsilon, quotient
from replica_ising.numeric.capacity import least_ratios
from replica_ising.numeric.equations import Equations
from replica_ising.numeric.minimisation import downhill_step
from replica_ising.numeric.newton import newton
from replica_ising.numeric.states import Points, States
from replica_ising.support.arguments import Floats, Mask
from replica_ising.support.digits import Numbers, mp
from replica_ising.symbolic.action import assemble
from replica_ising.symbolic.limiting_costs import first, ridge_force, second, smooth_slopes
from replica_ising.symbolic.system import noiseless_system

_RANGE = 1e30  # a slope this far from the cost's own scale is zero, or infinite
_NARROWEST, _ON_A_KINK = 1e-6, 1e-4  # relative to a margin
_MOST_NARROWINGS = 500


class Limit(NamedTuple):
    """For each kind of row, as α → ∞ without a penalty. A slope may be 0 or infinite."""

    states: States
    noise_free_from: Floats  # the α from which it has no noise; mostly infinite


def noiseless_equations(profile: Profile, rows: Rows, r: sp.Expr = NO_PENALTY) -> Equations:
    return Equations(noiseless_system(assemble(r, rows.shape)), profile, rows)


def at_unit_alpha(rows: Rows) -> Points:
    return Points(np.arange(len(rows)), rows.shares**0)


def unit_of_margin(profile: Profile) -> float:
    """The size of the cost's nearest feature, so that no search assumes a scale."""
    ends = [abs(join) for join in profile.joins if join]
    curved = [piece.scan.unit for piece in profile.pieces if not piece.expression.is_polynomial()]
    return min([*ends, *curved], default=profile.pieces[0].scan.unit)


def first_guess(profile: Profile, rows: Rows) -> Floats:
    """A slope at which the margins just feel the bend of the cost, signed as the cost falls."""
    squares = _true_margins(rows) ** 2 + rows.true_weights[:, :1] * rows.law.covariances[0, 0]
    size = unit_of_margin(profile) / np.sqrt((rows.law.weights * squares).sum(axis=1))
    return -math.copysign(1.0, profile.slopes_at_zero[0]) * size


def _true_margins(rows: Rows) -> Floats:
    return np.einsum("rk,krc->rc", rows.true_weights, rows.law.means)


def best_weight(equations: Equations, points: Points, start: Numbers, along: Floats) -> Numbers:
    """The multiple of the weights `along` that has the least cost, with the sign of `start`.

    It may be 0 or infinite. `along` has a θ for each kind of row.

    The residual rises with the weight, but jumps where an atom crosses a kink. So Newton's steps
    are kept inside a bracket.
    """
    sign, size = np.where(start > 0, 1, -1), np.abs(start)
    lower, upper = 0 * size, 0 * size + np.inf

    def at(chosen: Mask, sizes: Numbers) -> tuple[Numbers, Numbers, Numbers]:
        true = along[points.rows[chosen]]
        local = equations.linearised(points[chosen], (sign[chosen] * sizes[chosen])[:, None] * true)
        bend = (true[:, :, None] * local.jacobian * true[:, None, :]).sum(axis=(1, 2))
        error = (np.abs(true) * local.errors).sum(axis=1)
        return sign[chosen] * (true * local.residuals).sum(axis=1), bend, error

    going = at(size > 0, size / _RANGE)[0] < 0
    size = np.where(going, size, 0 * size)
    for count in range(200 + 8 * (mp.prec if size.dtype == object else 53)):
        if not going.any():
            break
        (value, slope, error), here = at(going, size), size[going]
        low = lower[going] = np.where(value < 0, here, lower[going])
        high = upper[going] = np.where(value < 0, upper[going], here)
        halved = np.where(high == np.inf, 4 * here, np.where(low == 0, here / 4, (low + high) / 2))
        trial = here - quotient(value, slope)
        trusted = (
            (trial >= low) & (trial <= np.minimum(high, 4 * here)) & (count < 12 or count % 2 == 1)
        )
        size[going] = np.where(trusted, trial, halved)
        settled = np.abs(size[going] - here) <= here * (2 * epsilon(size))
        going[going] = ~(settled | ((np.abs(value) <= error) & trusted))
        going &= size < np.abs(start) * _RANGE
    size = np.where(going | (size >= np.abs(start) * _RANGE), np.inf, size)
    # A slope within rounding of 1 is 1: the cost is consistent, and its bias is not 1e-31.
    return sign * np.where(np.abs(sign * size - 1) < 500 * epsilon(size), size**0, size)


@lru_cache(maxsize=256)
@np.errstate(all="ignore")
def limit_of(profile: Profile, rows: Rows) -> Limit:
    equations, points = noiseless_equations(profile, rows), at_unit_alpha(rows)
    onsets, (left, right) = np.full(len(rows), np.inf), profile.slopes_at_zero
    if left <= 0 <= right:  # the cost is least at zero, and so the estimate is zero at every α
        states = States.unsolved(equations.system, len(rows))
        states.set_noise_free(points.rows, 0.0)
        return Limit(states, np.zeros(len(rows)))
    slopes = best_weight(equations, points, first_guess(profile, rows), rows.true_weights)
    weights = slopes[:, None] * rows.true_weights
    if profile.kinks:
        onsets = 1 / grip_of_kinks(equations, points, weights)
    states = newton(equations, points, weights, equations.tolerance, max_steps=30)
    same = np.abs(states.slope - weights[:, 0]) <= 1e-13 * np.abs(weights[:, 0])
    states.slope[same] = weights[same, 0]
    # A spin without couplings stays at zero, even if the cost has no curvature there.
    if (idle := ~states.solved & (rows.coupled == 0) & (slopes == 0)).any():
        states.set_noise_free(idle, 0.0)
        states.averages[idle] = equations.law_averages(points[idle], weights[idle])
    held = np.isfinite(onsets) | np.isinf(slopes)
    states.set_noise_free(held, np.where(rows.true_weights != 0, weights, 0)[held])
    return Limit(states, onsets)


@lru_cache(maxsize=8)
@np.errstate(all="ignore")
def limit_on_kinks(profile: Profile, rows: Rows) -> Limit:
    """`limit_of`, also for rows whose atoms settle on kinks off the true direction, as fields make
    them. Their law is widened, and narrowed again step by step. The onset is NaN where the kinks
    leave some direction free."""
    (states, onsets), equations = limit_of(profile, rows), noiseless_equations(profile, rows)
    states, onsets, lost = states[:], onsets.copy(), np.flatnonzero(~states.solved)
    if not (lost.size and profile.kinks):
        return Limit(states, onsets)
    points = at_unit_alpha(rows)[lost]
    weights, settled = _narrowed(equations, points)
    states[lost] = newton(equations, points, weights, equations.tolerance)
    weights[np.abs(weights) < _ON_A_KINK * np.abs(weights).max(axis=1, keepdims=True)] = 0
    onsets[lost] = 1 / grip_of_kinks(equations, points, weights, _ON_A_KINK)
    held = settled & (np.isfinite(onsets[lost]) | ~states.solved[lost])
    onsets[lost[~held]] = np.inf
    onsets[lost[held & np.isinf(onsets[lost])]] = np.nan
    states.set_noise_free(lost[held], weights[held])
    return Limit(states, onsets)


def _narrowed(equations: Equations, points: Points) -> tuple[Floats, Mask]:
    """θ, and whether it settled. A width shrinks once the forces balance, and bounds each step."""
    profile, rows = equations.profile, equations.rows
    weights = (first_guess(profile, rows)[:, None] * rows.true_weights)[points.rows]
    force = max(map(abs, profile.slopes_at_zero)) * np.sqrt(rows.variances[points.rows])
    widths = np.ones(len(rows))
    for _ in range(_MOST_NARROWINGS):
        blur = np.multiply.outer(np.eye(weights.shape[1]), (widths**2 * rows.variances)[:, None])
        law = rows.law._replace(covariances=rows.law.covariances + blur)
        local = replace(equations, rows=replace(rows, law=law)).linearised(points, weights)
        balanced = np.abs(local.residuals).max(axis=1) < _ON_A_KINK * force
        if (settled := balanced & (widths[points.rows] <= _NARROWEST)).all():
            break
        reach = (widths[points.rows] / 2 * np.abs(weights).max(axis=1) * ~balanced)[:, None]
        weights = weights + reach * downhill_step(
            local.residuals, local.jacobian * reach[:, :, None]
        )
        widths[points.rows[balanced & ~settled]] *= 0.7
    return weights, settled


def grip_of_kinks(
    equations: Equations, points: Points, weights: Floats, close: float = 1e-12
) -> Floats:
    """α over the α from which the margins that sit on kinks hold the student at these `weights`.

    Above 1 their forces can balance those of all other samples, and there is no noise.
    """
    rows, at = equations.rows, points.rows
    margins = np.einsum("pk,kpc->pc", weights, rows.law.means[:, at])
    sharp = np.einsum("pk,pm,kmpc->pc", weights, weights, rows.law.covariances[:, :, at]) == 0
    sides, pinned = np.zeros((2, *margins.shape)), np.zeros(margins.shape, bool)
    for kink in equations.profile.kinks:
        on_it = sharp & np.isclose(margins, kink.position, rtol=close, atol=0)
        sides[:, on_it], pinned = [[kink.left], [kink.right]], pinned | on_it
    ratios, held = np.zeros(len(points)), (pinned * rows.law.weights[at]).any(axis=1)
    kinds = np.unique(np.c_[at, pinned], axis=0, return_inverse=True)[1].ravel()
    for own in (np.flatnonzero(held & (kinds == kind)) for kind in np.unique(kinds[held])):
        ratios[own] = _grip(equations, points[own], weights[own], pinned[own[0]], sides[:, own])
    return ratios


def _grip(
    equations: Equations, points: Points, weights: Floats, pinned: Mask, sides: Floats
) -> Floats:
    """For points of one kind of row, whose `pinned` components have the slopes `sides`."""
    rows = equations.rows

    def only(components: Mask) -> Equations:
        law = rows.law._replace(weights=rows.law.weights * components)
        return replace(equations, rows=replace(rows, law=law))

    named = smooth_slopes(rows.shape)
    smooth = only(~pinned)(sp.Tuple(*named.values()), points, equations.values(points, weights))
    size = np.abs(sides).max()  # the ratio does not depend on the unit of the cost
    units = [size] * equations.system.n_weights + [size**2]
    numbers = {name: value / unit for name, value, unit in zip(named, smooth, units, strict=True)}
    numbers |= {
        first: sides[0] / size,
        second: sides[1] / size,
        ridge_force: points.penalty.ridge * weights[:, 0] / size,
    }
    return least_ratios("kink", only(pinned), points, numbers, rows.variances[points.rows])
