"""Damped Newton steps for one spin and a smooth cost."""

import numpy as np

from replica_ising.inference.solvers.problem import (
    TOLERANCE,
    Cholesky,
    Outcome,
    Row,
    decouple,
    separates,
    steepest,
    stop_at_zero,
)
from replica_ising.support.arguments import Floats

_STEPS = 50


def newton(row: Row, theta: Floats) -> tuple[Floats, Outcome]:
    """Solved means that a full step with a regular Hessian was negligible."""
    loss = row.loss.whole
    margins = row.margins(theta)
    if not _objective(row, theta, margins) <= _objective(row, 0 * theta, 0 * margins):
        theta, margins = 0 * theta, 0 * margins
    for _ in range(_STEPS):
        if row.problem.may_escape and separates(margins.min(), margins.max()):
            return theta, Outcome.SEPARABLE
        gradient = row.pull(loss.slope(margins)) + row.ridge * theta
        subgradient = steepest(theta, gradient, row.l1)
        # An entry that l1 holds at zero with no force to spare may be part of a tie.
        held = np.flatnonzero((theta == 0) & (np.abs(gradient) < row.l1 * (1 - 1e-6)))
        hessian = Cholesky(decouple(row.gram(loss.curvature(margins), row.ridge), held))
        step = -hessian.solve(subgradient)
        if hessian.damped and np.abs(subgradient).max() < 1e-12:
            break
        if not hessian.damped and np.abs(step).max() < TOLERANCE / 100:
            return stop_at_zero(theta + step, theta, subgradient, row.l1), Outcome.SOLVED
        moved = _backtrack(row, theta, margins, step, subgradient)
        if moved is None:
            break
        theta, margins = moved
    return theta, Outcome.UNFINISHED


def _backtrack(
    row: Row, theta: Floats, margins: Floats, step: Floats, subgradient: Floats
) -> tuple[Floats, Floats] | None:
    start = _objective(row, theta, margins)
    rounding = 1e-14 * (1 + abs(start))
    length = min(1.0, float(100 * (1 + np.abs(theta).max()) / np.abs(step).max()))
    for _ in range(30):
        trial = stop_at_zero(theta + length * step, theta, subgradient, row.l1)
        margins = row.margins(trial)
        promised = min(float(subgradient @ (trial - theta)), 0.0)
        if _objective(row, trial, margins) <= start + 0.1 * promised + rounding:
            return trial, margins
        length /= 2
    return None


def _objective(row: Row, theta: Floats, margins: Floats) -> float:
    penalty = row.ridge @ theta**2 / 2 + row.l1 @ np.abs(theta)
    return float(row.shares @ row.loss.whole.value(margins) + penalty)
