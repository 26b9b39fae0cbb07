"""Newton's method on many values of α at once."""

import numpy as np

from replica_ising.numeric.equations import Equations
from replica_ising.support.arguments import Floats

# The bound on the relative error of b, n and x; the promise of 1e-9 on q, R, x and ε follows.
TOLERANCE = 2e-10
_LONGEST_STEP = 2.0
_WILD = 200.0  # a logarithm past this means that the iteration has run away


def newton(
    equations: Equations,
    alphas: Floats,
    guesses: Floats,
    tolerance: float = TOLERANCE,
    max_steps: int = 8,
) -> Floats:
    """The unknowns at each α; a row is NaN unless its error is known to be within `tolerance`."""
    result = np.full(guesses.shape, np.nan)
    active, unknowns = np.arange(len(alphas)), guesses
    for _ in range(max_steps):
        unknowns = np.minimum(unknowns, equations.largest_unknowns)
        sane = (np.abs(unknowns) < _WILD).all(axis=1)
        active, unknowns = active[sane], unknowns[sane]
        if not active.size:
            break
        with np.errstate(all="ignore"):
            step, doubt = _step(equations, alphas[active], unknowns)
            length = np.abs(step).max(axis=1)
            unknowns = unknowns + step * np.minimum(1.0, _LONGEST_STEP / length)[:, None]
        converged = length + doubt <= tolerance
        result[active[converged]] = unknowns[converged]
        active, unknowns = active[~converged], unknowns[~converged]
    return result


def _step(equations: Equations, alphas: Floats, unknowns: Floats) -> tuple[Floats, Floats]:
    """The Newton step, and a bound on how far quadrature and rounding can move the solution."""
    local = equations.linearised(alphas, unknowns)
    # The ratios are nearly powers of the unknowns, so their logarithms are nearly linear.
    # Near zero, where R̂ may change sign on the way, the logarithm is continued by its tangent.
    anchor = np.maximum(local.ratios, [0.2, 1e-30, 1e-30])
    residual = np.log(anchor) + (local.ratios - anchor) / anchor
    jacobian = local.jacobian / anchor[:, :, None]
    usable = np.abs(np.nan_to_num(np.linalg.det(jacobian))) > 1e-200
    inverse = np.full(jacobian.shape, np.nan)
    inverse[usable] = np.linalg.inv(jacobian[usable])
    doubt = np.abs(inverse) @ (local.doubt / anchor + 2e-16)[:, :, None]
    return -(inverse @ residual[:, :, None])[:, :, 0], doubt.max(axis=(1, 2))
