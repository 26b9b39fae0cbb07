"""Follow the solution from large α to every α that is asked for."""

import contextlib
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import make_interp_spline

from replica_ising.errors import ReplicaIsingError
from replica_ising.numeric.equations import Equations
from replica_ising.numeric.large_alpha import leading_order
from replica_ising.numeric.newton import newton
from replica_ising.support.arguments import Floats

_ROUGH = 1e-3  # a rung of the ladder is only a starting guess
_LARGE_ALPHA_TREND = np.array([0.0, -1.0, -1.0])  # b settles; n and x fall as 1/α
_MAX_ATTEMPTS = 300
_SHORTEST_STRIDE = 1e-8  # a weak penalty rounds the threshold over a width of only √λ
_FIRST_WAVE = 64

Rung = tuple[float, Floats]


@dataclass(frozen=True)
class Path:
    """A coordinate that stretches the range of α with a non-zero solution over the whole line."""

    lower: float
    upper: float

    def position(self, alphas: Floats) -> Floats:
        return np.log((alphas - self.lower) / (1 - alphas / self.upper))

    def alpha(self, position: float) -> Floats:
        return np.array([(math.exp(position) + self.lower) / (1 + math.exp(position) / self.upper)])


def solve_along(equations: Equations, path: Path, alphas: Floats) -> Floats:
    """The unknowns at each α (points × 3), with NaN in the rows that did not converge."""
    alphas, order = np.unique(alphas, return_inverse=True)
    positions = path.position(alphas)
    result = np.full((len(alphas), 3), np.nan)
    seed = _seed(equations, path, positions)
    if seed is None:
        return result[order]
    rungs = dict([seed])
    for end in {min(positions[0], seed[0]), max(positions[-1], seed[0])}:
        rungs |= _march(equations, path, seed, end)
    reached = np.flatnonzero((positions >= min(rungs)) & (positions <= max(rungs)))
    # A sparse first wave gives the second such good guesses that one step settles most of them.
    first = reached[_evenly_spread(positions[reached])]
    for wave, degree in ((first, 3), (np.setdiff1d(reached, first), 7)):
        if wave.size:
            guesses = _interpolated(rungs, positions[wave], degree)
            result[wave] = newton(equations, alphas[wave], guesses)
        for i in wave[np.isnan(result[wave, 0])]:
            result[i] = _alone(equations, path, rungs, alphas[i : i + 1])
        if (solved := wave[~np.isnan(result[wave, 0])]).size:
            low, high = positions[solved[[0, -1]]]
            rungs = {p: u for p, u in rungs.items() if not low <= p <= high}
            rungs.update(zip(positions[solved], result[solved], strict=True))
    return result[order]


def _evenly_spread(positions: Floats) -> NDArray[np.intp]:
    """The indices of the first wave among these sorted positions, both ends included."""
    if len(positions) < 2 * _FIRST_WAVE:
        return np.arange(len(positions))
    even = np.linspace(positions[0], positions[-1], _FIRST_WAVE)
    return np.unique(np.searchsorted(positions, even))


def _interpolated(rungs: dict[float, Floats], positions: Floats, degree: int) -> Floats:
    known = sorted(rungs)
    if len(known) == 1:
        return np.tile(rungs[known[0]], (len(positions), 1))
    degree = min(degree, len(known) - 1)
    return make_interp_spline(known, [rungs[position] for position in known], degree)(positions)


def _alone(equations: Equations, path: Path, rungs: dict[float, Floats], alpha: Floats) -> Floats:
    """March to one α from the nearest rung, where interpolation was not close enough."""
    position = float(path.position(alpha)[0])
    start = min(rungs.items(), key=lambda rung: abs(rung[0] - position))
    guess = _march(equations, path, start, position).get(position, np.full(3, np.nan))
    return newton(equations, alpha, guess[None])[0]


def _march(equations: Equations, path: Path, start: Rung, end: float) -> dict[float, Floats]:
    """Rough solutions from `start` toward `end`, in steps that adapt to how well they go."""
    position, unknowns = start
    rungs, trend, stride = {position: unknowns}, _LARGE_ALPHA_TREND, 2.0
    for _ in range(_MAX_ATTEMPTS):
        if position == end or stride < _SHORTEST_STRIDE:
            break
        remaining = end - position
        target = (
            end if abs(remaining) < 1.3 * stride else position + math.copysign(stride, remaining)
        )
        guess = unknowns + trend * (target - position)
        found = newton(equations, path.alpha(target), guess[None], _ROUGH, max_steps=6)[0]
        if np.isnan(found[0]):
            stride = abs(target - position) / 3
            continue
        surprise = np.abs(found - guess).max()
        stride *= 2.0 if surprise < 0.25 else 1.0 if surprise < 1.0 else 0.7
        trend = (found - unknowns) / (target - position)
        position, unknowns = target, found
        rungs[position] = unknowns
    return rungs


def _seed(equations: Equations, path: Path, wanted: Floats) -> Rung | None:
    """A first solution: from the large-α limit where it exists, or else by relaxation."""
    with contextlib.suppress(ReplicaIsingError):
        if math.isinf(path.upper) and (rung := _seed_at_large_alpha(equations, path, wanted[0])):
            return rung
    for position in (max(wanted[0], 1.0), wanted[0], -2.0):
        alpha = path.alpha(position)
        unknowns = np.minimum(np.zeros((1, 3)), equations.largest_unknowns)
        for _ in range(12):
            with np.errstate(all="ignore"):
                for _ in range(15):
                    unknowns = np.nan_to_num(equations.relaxed(alpha, unknowns))
            found = newton(equations, alpha, unknowns, _ROUGH, max_steps=12)[0]
            if not np.isnan(found[0]):
                return position, found
    return None


def _seed_at_large_alpha(equations: Equations, path: Path, lowest: float) -> Rung | None:
    limit = leading_order(equations.profile, equations.teacher)
    # Large enough that the noise is small beside the signal, and the penalty beside the data.
    noise_free = limit.alpha_n / (limit.slope**2 * equations.teacher.V)
    large = 5 * max(noise_free, path.lower, equations.ridge * limit.alpha_x, 1.0)
    for factor in (1.0, 1e3):
        position = max(math.log(large * factor), lowest)
        alpha = path.alpha(position)
        guess = np.log([abs(limit.slope), limit.alpha_n / alpha[0], limit.alpha_x / alpha[0]])
        found = newton(equations, alpha, guess[None], _ROUGH)[0]
        if not np.isnan(found[0]):
            return position, found
    return None
