"""The least of α/α_c over the student's directions, for a cost seen from afar or from very near."""

import numpy as np
import sympy as sp

from replica_ising.formulas.symbols import n, x
from replica_ising.numeric.any_precision import Values
from replica_ising.numeric.equations import Equations
from replica_ising.numeric.minimisation import ROUNDING, minimum
from replica_ising.numeric.states import Points
from replica_ising.support.arguments import Floats, Indices
from replica_ising.symbolic.limiting_costs import alpha_over_capacity, ridge_force

_SMALLEST = 1e-250


def least_ratios(
    limit: str, equations: Equations, points: Points, numbers: Values, variances: Floats
) -> Floats:
    """`alpha_over_capacity` in the student's easiest direction; 0 if that is free at any α.

    `numbers` holds those of the limiting cost, and `variances` those of the margin, at each point.
    By scale invariance one of n and x is 1. Where the cost has a scale of its own, the ratio is
    also least in n (an interval) or greatest in x (a kink).
    """
    formula = alpha_over_capacity(limit, equations.rows.shape, bool(numbers[ridge_force].any()))
    count, kink = equations.system.n_weights, limit == "kink"

    def ratio(chosen: Indices, trials: Floats) -> Floats:
        which, at = np.repeat(chosen, trials.shape[1]), trials.reshape(-1, trials.shape[2])
        scale = np.exp(at[:, count:].sum(axis=1))
        noise, susceptibility = (scale**0, scale) if kink else (scale**2, scale**0)
        weights = np.sinh(at[:, :count]) * np.sqrt(noise / variances[which])[:, None]
        values = equations.values(points[which], weights) | {n: noise, x: susceptibility}
        values |= {name: each[which] for name, each in numbers.items()}
        found = equations(sp.Tuple(formula), points[which], values).reshape(trials.shape[:2])
        return found if kink else np.log(np.maximum(found, _SMALLEST))

    floor = ROUNDING if kink else np.log(_SMALLEST)
    start = np.zeros((len(points), count + (limit != "half-line")))
    least = minimum(ratio, start, floor, equations.tolerance / 10, last_is_maximised=kink)
    return np.where(least <= floor, 0.0, least if kink else np.exp(least))
