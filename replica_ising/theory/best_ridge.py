"""The ridge at which a rescaled parabola errs least, for many α at once."""

import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from replica_ising.errors import ConvergenceError
from replica_ising.model.methods import Method
from replica_ising.model.teachers.rows import Rows
from replica_ising.numeric.any_precision import apply, epsilon, is_nan
from replica_ising.numeric.continuation import evenly_spread, interpolated
from replica_ising.numeric.equations import Results
from replica_ising.numeric.solver import SPARE_DIGITS, Solver
from replica_ising.numeric.states import Points
from replica_ising.support.arguments import Floats, Indices
from replica_ising.support.digits import Number, Numbers, mp, working_digits
from replica_ising.theory.reporting import rescaled_results

Objective = Callable[[Indices, Numbers], Numbers]  # (which α, their values of ln λ) → values

_STENCIL = np.arange(-2, 3)
_SLOPE, _BEND = [1, -8, 0, 8, -1], [-1, 16, -30, 16, -1]  # times 12
_SCAN_POINTS, _FIRST_BATCH = 16, 24


def best_ridges(method: Method, solver: Solver, alphas: Floats) -> tuple[Floats, Floats]:
    """The λ at each of these rising α, and how far its logarithm may be off."""
    objective, ceiling = _FloatObjective(method, solver, alphas), _ceiling(alphas)
    logs, errors = np.zeros((2, len(alphas)))
    first = evenly_spread(np.log(alphas), _FIRST_BATCH)
    grid = np.linspace(math.log(1e-3), ceiling[first] - 25, _SCAN_POINTS).T
    scan = np.nan_to_num(objective(first, grid), nan=np.inf)
    lowest = (scan <= scan.min(axis=1, keepdims=True) * (1 + 1e-13)).argmax(axis=1)
    start = grid[np.arange(len(first)), lowest]
    logs[first], errors[first] = _descend(objective, first, start, ceiling[first])
    if (rest := np.setdiff1d(np.arange(len(alphas)), first)).size:
        # The others start from the first batch, or from the scan where λ is infinite or hidden.
        starts = np.where((errors[first] > 0) & (errors[first] < 1e-6), logs[first], start)
        known = dict(zip(np.log(alphas[first]), starts[:, None], strict=True))
        degree = 7 if (starts == logs[first]).all() else 1
        start = interpolated(known, np.log(alphas[rest]), degree)[:, 0]
        objective(rest, start[:, None])
        logs[rest], errors[rest] = _descend(objective, rest, start, ceiling[rest])
    return np.exp(logs), errors


def precise_ridge(method: Method, solver: Solver, points: Points, digits: int) -> Number:
    """The same at the one α of these `points`, in mpmath, from their λ. NaN if it is not found."""
    at, start, rows = float(points.alphas[0]), points.penalty.ridge[0], solver.rows
    # The error is this much flatter in ln λ where the samples are many or the couplings weak.
    signal = float(rows.beta**2 * rows.mean(rows.variances))
    flatness = 2 * abs(math.log10(at)) + 4 * abs(math.log10(signal))

    def value(ridge: Number) -> Number:
        tried = Points.grid(len(rows), points.alphas[:1], solver.penalty.changed(ridge=ridge))
        near, digits = solver.near_parabola(tried), mp.dps
        with working_digits(digits + SPARE_DIGITS):
            states = near.exactly()
            for row in range(len(rows)):
                states[[row]] = solver.polished(tried[[row]], near[[row]], digits)
            return _odds(method, rows, solver.results(tried, states))[0]

    def objective(_: Indices, logs: Numbers) -> Numbers:
        return np.array([[value(ridge) for ridge in apply("exp", logs[0])]])

    highest = _ceiling(np.array([at]), digits + 1)
    # Near the α at which the best λ comes down from infinity, the error's dip is only 1/λ² deep.
    for depth in (0, 2 * highest[0] / math.log(10)):
        enough = math.ceil(1.5 * (digits + 4 + flatness + depth))
        with working_digits(enough), suppress(ConvergenceError):
            logs = np.array([mp.log(min(start, 1e6 * (1 + at)) if start > 0 else 1)])
            (found,), (error,) = _descend(objective, np.zeros(1, int), logs, highest * mp.one)
            if error < mp.mpf(10) ** -(digits + 1):
                return mp.exp(found)
    return mp.nan


class _FloatObjective:
    """Remembers the latest solution at each α, as a start for the ridges nearby."""

    def __init__(self, method: Method, solver: Solver, alphas: Floats) -> None:
        self.method, self.solver, self.alphas = method, solver, alphas
        shape = len(solver.rows), len(alphas), len(solver.equations.system.unknowns)
        self.latest = np.full(shape, np.nan)

    def __call__(self, chosen: Indices, logs: Floats) -> Floats:
        solver, (n_rows, _, size), count = self.solver, self.latest.shape, logs.shape[1]
        penalty = solver.penalty.changed(ridge=np.exp(logs.ravel()))
        points = Points.grid(n_rows, np.repeat(self.alphas[chosen], count), penalty)
        guesses = np.repeat(self.latest[:, chosen], count, axis=1).reshape(-1, size)
        guesses = np.where(np.isnan(guesses), solver.parabola_guess(points), guesses)
        states = solver.directly(points, guesses)
        if count < _SCAN_POINTS:
            found = states.unknowns.reshape(n_rows, *logs.shape, -1)
            self.latest[:, chosen] = found[:, :, count // 2]
        return _odds(self.method, solver.rows, solver.results(points, states)).reshape(logs.shape)


def _odds(method: Method, rows: Rows, results: Results) -> Numbers:
    """ε/(Y − ε), which keeps its digits both where ε is small and where it is nearly Y."""
    values = rescaled_results(method, rows, results)
    return rows.mean(values["error"]) / rows.mean(values["overlap"])


def _ceiling(alphas: Floats, digits: int = 16) -> Floats:
    """Where the best λ is infinite, this ln λ leaves every digit of the error unchanged."""
    return np.log1p(alphas) + (max(digits, 16) + 2) * math.log(10)


def _descend(
    objective: Objective, chosen: Indices, logs: Numbers, ceiling: Numbers
) -> tuple[Numbers, Numbers]:
    """Newton's method in ln λ, by differences of fourth order."""
    noise, logs = 32 * epsilon(logs), logs.copy()
    width, errors, going = noise**0.2, np.full_like(logs, np.nan), np.arange(len(logs))
    for _ in range(100):
        values = objective(chosen[going], logs[going, None] + _STENCIL * width)
        values = (values / values[:, 2:3] - 1) / 12
        slope, bend, blur = values @ _SLOPE / width, values @ _BEND / width**2, noise / width**2
        # What still falls as 1/λ, and by next to nothing, falls for ever.
        endless = (np.abs(slope + bend) + blur < 1e-2 * bend) & (bend < 1e-4)
        # What falls as 1/λ² may yet turn, so it is followed in long steps up to the ceiling.
        squared = (np.abs(2 * slope + bend) + blur < 1e-2 * bend) & (bend < 1e-4)
        endless |= squared & (logs[going] > ceiling[going])
        faded = (slope < 0) & (bend > 0) & (bend < blur) & (-slope < blur)  # into the rounding
        bend = np.maximum(bend, np.maximum(np.abs(slope) / 2, blur))
        change, error = np.where(squared, 4, -slope / bend), noise / width / bend
        logs[going] = np.where(endless, ceiling[going], logs[going] + change)
        errors[going] = np.where(endless, 0, np.where(bend > blur, error + change**2, 10))
        going = going[~(endless | faded | is_nan(change) | (change**2 <= error))]
        if not going.size:
            return logs, errors
    logs[going] = np.nan
    return logs, errors
