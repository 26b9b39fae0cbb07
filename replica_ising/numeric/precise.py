"""Polish a solution to any number of digits with mpmath, from the same derived equations."""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import mpmath as mp
import numpy as np

from replica_ising.errors import ConvergenceError
from replica_ising.model.evaluation import decimal
from replica_ising.model.profile import Profile
from replica_ising.numeric.equations import POWERS, Equations, formulas
from replica_ising.numeric.linear import exact_numbers
from replica_ising.numeric.panels import Gaussians, covering, field_of
from replica_ising.numeric.quadrature import CONTROLLED, integrands
from replica_ising.numeric.solution import WITHOUT_FORMULA, Numbers, unpenalised_numbers
from replica_ising.numeric.spectral import spectral_values
from replica_ising.support.arguments import Floats
from replica_ising.support.precision import precision

_SPARE_DIGITS = 12
Curve = Callable[[Any], tuple[Any, Any, Any, Any]]  # a parameter → y, g, dy, dg


def polished(equations: Equations, alpha: float, start: Floats, digits: int) -> Numbers:
    """Newton's method with the residual in mpmath; the float Jacobian gains ten digits a step."""
    jacobian = equations.linearised(np.array([alpha]), start[None]).jacobian[0]
    goal = digits + 3 + max(0, math.ceil(math.log10(alpha) / 2))  # 1 − b must keep its digits too
    unknowns, working = mp.matrix(start.tolist()), goal + _SPARE_DIGITS
    previous = mp.inf
    for attempt in range(10 + digits // 4):
        # The precision moves at every step, so an error of rounding cannot pass for convergence.
        with precision(working + attempt):
            ratios = _ratios(equations, decimal(alpha), unknowns)
            step = mp.lu_solve(mp.matrix(jacobian.tolist()), mp.matrix([1 - r for r in ratios]))
            unknowns, size = unknowns + step, mp.norm(step, mp.inf)
            if size < mp.mpf(10) ** -goal:
                return exact_results(equations, decimal(alpha), unknowns)
        if size > previous / 100:  # a singular Φ″ eats digits
            working += goal
        if working > 6 * goal + _SPARE_DIGITS:
            break
        previous = size
    raise ConvergenceError(f"the solution at α = {alpha:g} did not reach {digits} digits")


def exact_results(equations: Equations, alpha: Any, unknowns: Any) -> Numbers:
    """The reported numbers at mpmath's current precision."""
    if not equations.ridge:
        slope, noise, x = map(mp.exp, unknowns)
        teacher = exact_numbers(equations.teacher)
        return unpenalised_numbers(equations.sign * slope, noise, x, alpha, teacher, exact=True)
    known = _conjugates_and_spectrum(equations, unknowns)
    R, x, q, *_ = formulas(True, exact=True).order_parameters(*known)
    return {"q": q, "R": R, "x": x, "error": formulas(True, True).error(*known)} | WITHOUT_FORMULA


def _conjugates_and_spectrum(equations: Equations, unknowns: Any) -> list[Any]:
    pull, spread, stiffness = map(mp.exp, mp.matrix(POWERS.tolist()) * mp.matrix(list(unknowns)))
    numbers, ridge = exact_numbers(equations.teacher), decimal(equations.ridge)
    if ridge:
        stiffness = max(stiffness - ridge, ridge * mp.eps)
        numbers = (numbers[0], *spectral_values(equations.teacher, ridge / stiffness))
    return [equations.sign * pull, spread, stiffness, *numbers]


def _ratios(equations: Equations, alpha: Any, unknowns: Any) -> list[Any]:
    exact = formulas(equations.ridge > 0, exact=True)
    known = _conjugates_and_spectrum(equations, unknowns)
    _, x, _, mean, width = exact.order_parameters(*known)
    shifts = [0, 0, decimal(equations.ridge)]
    before = [value + shift for value, shift in zip(known, shifts, strict=False)]
    # The size of each average that would matter to its equation.
    units = exact.conjugates(alpha, 1, 1, 1, *known[3:])
    scales = [abs(value / unit) for value, unit in zip(before, units, strict=True)]
    averages = _averages(equations.profile, mean, width, x, scales)
    after = exact.conjugates(alpha, *averages, *known[3:])
    return [(a + shift) / b for a, shift, b in zip(after, shifts, before, strict=True)]


def _averages(profile: Profile, mean: Any, width: Any, x: Any, scales: list[Any]) -> list[Any]:
    reach = math.sqrt(2 * math.log(10) * mp.mp.dps) + 4
    totals = np.zeros(len(CONTROLLED), dtype=object)
    for curve, ends, singular in _stretches(profile, mean, width, x, reach):

        @cache
        def terms(parameter: Any, curve: Curve = curve) -> list[Any]:
            y, g, dy, dg = curve(parameter)
            z = (field_of()(y, g, x) - mean) / width
            density = mp.npdf(z) / width
            values = integrands(CONTROLLED, True)(
                z, g, density * field_of()(dy, dg, x), density * dg
            )
            return [
                v / scale if mp.isfinite(v) else 0 for v, scale in zip(values, scales, strict=True)
            ]

        totals += [
            _integral(lambda p, k=k: terms(p)[k], *ends, singular) for k in range(len(totals))
        ]
    return list(totals * scales)


def _stretches(profile: Profile, mean: Any, width: Any, x: Any, reach: float) -> list[tuple]:
    """The graph of Φ′ as (curve, ends, whether Φ″ may be singular at an end)."""
    gaussians = Gaussians(*(np.array([float(value)]) for value in (mean, width, x)))
    with np.errstate(all="ignore"):
        cuts = np.unique(covering(profile, gaussians, reach).y)
    stretches: list[tuple] = []
    for before, piece in zip([None, *profile.pieces], profile.pieces, strict=False):
        ends = [mp.mpf(cut) for cut in cuts if piece.lower < cut < piece.upper]
        ends = [piece.start.exact()] * (piece.lower in cuts) + ends
        ends += [piece.end.exact()] * (piece.upper in cuts)

        def smooth(y: Any, piece: Any = piece) -> tuple:
            return y, piece.derivative.exact(y), 1, piece.curvature.exact(y)

        bent = not piece.expression.is_polynomial()
        for pair in zip(ends, ends[1:], strict=False):
            at_join = float(pair[0]) == piece.lower or float(pair[1]) == piece.upper
            stretches.append((smooth, pair, bent and at_join))
        if before is not None:
            stretches += _across_join(before, piece, mean, width, x, reach)
    return stretches


def _across_join(left: Any, right: Any, mean: Any, width: Any, x: Any, reach: float) -> list[tuple]:
    position = right.start.exact()
    window = [(mean + side * reach * width - position) / x for side in (-1, 1)]
    lower = max(left.derivative.exact(position), window[0])
    upper = min(right.derivative.exact(position), window[1])
    if not lower < upper:
        return []
    ends = mp.linspace(lower, upper, 2 + int((upper - lower) * x / width / 3))
    return [
        (lambda g: (position, g, 0, 1), pair, False) for pair in zip(ends, ends[1:], strict=False)
    ]


def _integral(function: Callable, lower: Any, upper: Any, singular: bool, depth: int = 0) -> Any:
    method, degree = ("tanh-sinh", None) if singular else ("gauss-legendre", 5 + mp.mp.dps // 90)
    value, error = mp.quad(function, [lower, upper], method=method, maxdegree=degree, error=True)
    if error < 1e4 * mp.eps or singular and depth >= 6:
        return value  # at a singular end, the caller's change of precision exposes what is lost
    if depth > 40:
        raise ConvergenceError("a Gaussian average did not reach the digits asked for")
    middle = (lower + upper) / 2
    halves = ((lower, middle), (middle, upper))
    return sum(_integral(function, *half, singular, depth + 1) for half in halves)
