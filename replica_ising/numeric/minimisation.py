"""The minima of many small functions at once, by Newton's method on finite differences."""

from collections.abc import Callable
from functools import cache
from itertools import combinations

import numpy as np

from replica_ising.errors import ConvergenceError
from replica_ising.support.arguments import Floats, Indices

ROUNDING = 1e-9  # a maximum over the last variable is a difference, so a smaller one is rounding
_WIDTH, _STEPS, _FARTHEST = 2e-4, 400, 25.0

Function = Callable[[Indices, Floats], Floats]  # for these points, at points × trials × variables


def minimum(
    function: Function, start: Floats, floor: float, tolerance: float, last_is_maximised: bool
) -> Floats:
    """For many points at once, by Newton's method. A step that fails is halved.

    A point is done once a step would gain less than the `tolerance`, or it is below the `floor`.
    """
    at, kept, best = start.copy(), start.copy(), np.full(len(start), np.inf)
    going = np.arange(len(start))
    for _ in range(_STEPS):
        value, gradient, hessian = _differences(function, going, at[going])
        if last_is_maximised:
            value, step, gain, ready = _at_the_top(value, gradient, hessian, at[going, -1])
        else:
            step, ready = downhill_step(gradient, hessian), np.ones(len(going), bool)
            gain = -(gradient * step).sum(axis=1)
        size = np.maximum(np.abs(value), floor) if last_is_maximised else 1.0
        worse = ready & ~(value <= best[going] + tolerance * size)
        better = going[ready & ~worse]
        best[better], kept[better] = value[ready & ~worse], at[better]
        at[going] = np.where(worse[:, None], (at[going] + kept[going]) / 2, at[going] + step)
        np.clip(at, -_FARTHEST, _FARTHEST, out=at)
        going = going[~(ready & ~worse & ((gain < tolerance * size) | (value <= floor)))]
        if not going.size:
            return best
    raise ConvergenceError("the search for a threshold in α did not settle")


def _at_the_top(value: Floats, gradient: Floats, hessian: Floats, last: Floats) -> tuple:
    """The same for the maximum over the last variable: its value, the step, what that gains, and
    whether the last variable is so near its top that these can be trusted."""
    slope, bend = gradient[:, -1], np.abs(hessian[:, -1, -1]) + 1e-12 * np.abs(value) + 1e-300
    own = np.clip(last + np.clip(slope / bend, -1, 1), -_FARTHEST, _FARTHEST) - last
    follows = hessian[:, :-1, -1] / bend[:, None] * (np.abs(last) < _FARTHEST)[:, None]
    reduced = gradient[:, :-1] + hessian[:, :-1, -1] * own[:, None]
    step = downhill_step(
        reduced, hessian[:, :-1, :-1] + follows[:, :, None] * hessian[:, None, -1, :-1]
    )
    ready = slope * own <= 1e-6 * np.maximum(np.abs(value), ROUNDING)
    ready |= (value < 0) & (np.abs(slope - value) < -value / 100)  # it is −x times a constant
    step *= ready[:, None]
    whole = np.c_[step, own + np.clip((follows * step).sum(axis=1), -2, 2)]
    return value + slope * own / 2, whole, slope * own - (reduced * step).sum(axis=1), ready


def downhill_step(gradient: Floats, hessian: Floats) -> Floats:
    """Newton's step, downhill whatever the curvature, and of at most 1 along each mode."""
    bends, modes = np.linalg.eigh(np.nan_to_num(hessian))
    along = np.einsum("pij,pi->pj", modes, gradient)
    return -np.einsum("pij,pj->pi", modes, along / (np.abs(bends).clip(np.abs(along)) + 1e-300))


def _differences(function: Function, chosen: Indices, at: Floats) -> tuple[Floats, Floats, Floats]:
    """The value, the gradient and the Hessian."""
    offsets, to_terms = _stencil(count := at.shape[1])
    values = function(chosen, at[:, None] + _WIDTH * offsets)
    terms = (values - values[:, :1]) @ to_terms.T
    hessian = terms[:, count:].reshape(-1, count, count)
    return values[:, 0], terms[:, :count] / _WIDTH, hessian / _WIDTH**2


@cache
def _stencil(count: int) -> tuple[Floats, Floats]:
    """Steps along each axis and each pair of axes, and the map to the parabola through them."""
    axes = np.eye(count)
    forward = np.array([*axes, *(first + second for first, second in combinations(axes, 2))])
    offsets = np.vstack([np.zeros(count), forward, -forward])
    squares = (offsets[:, :, None] * offsets[:, None]).reshape(len(offsets), -1) / 2
    return offsets, np.linalg.pinv(np.c_[offsets, squares])
