"""The limit α → ∞: the slope that an estimator settles at, its bias, and the coefficient c."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

import numpy as np
import sympy as sp
from scipy.optimize import brentq

from replica_ising.errors import ConvergenceError, NoSolutionError
from replica_ising.model.evaluation import compiled
from replica_ising.model.methods import resolve_method
from replica_ising.model.profile import Profile
from replica_ising.model.symbols import T, V, Y, b, beta, n, z
from replica_ising.model.teachers import Teacher, require_teacher
from replica_ising.numeric.linear import tuned_c
from replica_ising.numeric.panels import Gaussians
from replica_ising.numeric.quadrature import CONTROLLED, gaussian_averages
from replica_ising.numeric.thresholds import collapse_alpha, threshold
from replica_ising.symbolic.free_energy import FIELD
from replica_ising.symbolic.limits import large_alpha
from replica_ising.symbolic.saddle import IN_SLOPE_AND_NOISE

_TOLERANCE = 1e-10


@dataclass(frozen=True)
class Asymptotics:
    """As α → ∞ the estimate tends to `slope` times the true couplings, and ε to `bias`.

    The estimate divided by `slope` has the error `c`/α, and `efficiency` is c_opt/c. Both are
    NaN when the slope is zero.
    """

    slope: float
    bias: float
    c: float
    efficiency: float


@dataclass(frozen=True)
class LeadingOrder:
    slope: float
    alpha_x: float
    alpha_n: float
    bias: float
    c: float


def asymptotics(method: Any, teacher: Teacher) -> Asymptotics:
    """The behaviour of a method as α → ∞."""
    method, teacher = resolve_method(method), require_teacher(teacher)
    best = tuned_c("opt", teacher)
    if method.tuning:
        c = tuned_c(method.tuning, teacher)
        return Asymptotics(1.0, 0.0, c, best / c)
    threshold(method, teacher)  # raises if the cost has no minimiser
    profile = method.cost.at(teacher.beta)
    if collapse_alpha(profile, teacher) < math.inf:
        return Asymptotics(0.0, teacher.Y, math.nan, math.nan)
    limit = leading_order(profile, teacher)
    return Asymptotics(limit.slope, limit.bias, limit.c, best / limit.c)


@cache
def _formulas() -> tuple[Callable, Callable, Callable]:
    limit, arguments = large_alpha(), (b, *CONTROLLED, beta, V, Y, T)
    field = FIELD.subs(IN_SLOPE_AND_NOISE).subs(n, 0)
    results = sp.Tuple(*(limit[name] for name in ("alpha_x", "alpha_n", "bias", "c")))
    return (
        compiled(sp.Tuple(field.subs(z, 0), field.diff(z)), (b, beta, V), False),
        compiled(limit["balance"], arguments, False),
        compiled(results, arguments, False),
    )


@lru_cache(maxsize=256)
def leading_order(profile: Profile, teacher: Teacher) -> LeadingOrder:
    law, balance, results = _formulas()
    numbers = (teacher.beta, teacher.V, teacher.Y, teacher.T)
    sign = -math.copysign(1.0, profile.slopes_at_zero[0])

    def averages(slope: float) -> tuple[Any, Any]:
        mean, width = law(np.array([slope]), teacher.beta, teacher.V)
        values, errors = gaussian_averages(profile, Gaussians(mean, width, np.zeros(1)))
        return values[:, 0], errors[:, 0]

    def excess(size: float) -> float:
        return sign * float(balance(sign * size, *averages(sign * size)[0], *numbers))

    slope = sign * _rising_root(excess)
    values, errors = averages(slope)
    if not (errors <= _TOLERANCE * np.abs(values)).all():
        raise ConvergenceError(
            "the large-α averages of this cost cannot be computed accurately; "
            "it may grow so fast that E[Φ′²] is infinite"
        )
    # A slope within rounding of 1 is 1: the cost is consistent, and its bias is not 1e-31.
    slope = 1.0 if abs(slope - 1) < 1e-13 else slope
    return LeadingOrder(slope, *map(float, results(slope, *values, *numbers)))


def _rising_root(function: Callable[[float], float]) -> float:
    """The positive root of a rising function, at whatever scale it lies."""
    inner, factor = 1.0, 0.5 if function(1.0) > 0 else 2.0
    for _ in range(400):
        outer = inner * factor
        if (function(outer) > 0) == (factor > 1):
            return brentq(function, inner, outer, xtol=1e-300, rtol=1e-15, maxiter=300)
        inner = outer
    raise NoSolutionError("the slope of this cost does not settle as α → ∞")
