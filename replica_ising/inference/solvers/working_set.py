"""The interior-point method on the samples near a kink only, for straight pieces and a ridge.

While the other samples keep to their branches they add a linear term, which nowhere exceeds
their true cost. So a minimiser at which they do keep to them minimises the whole objective.
"""

from dataclasses import replace

import numpy as np

from replica_ising.inference.solvers.interior_point import InteriorPoint
from replica_ising.inference.solvers.problem import Outcome, Problem, Row
from replica_ising.inference.solvers.splitting import Guess
from replica_ising.support.arguments import Floats

_ROUNDS = 3


def near_kinks(row: Row, guess: Guess) -> Floats | None:
    """The only minimiser, or None if the guess was too poor to lead to it."""
    problem, samples, theta = row.problem, row.problem.samples, guess.theta
    clearance, branches = guess.clearance.min(axis=0), guess.above.sum(axis=0)
    n_near = np.count_nonzero(clearance < 0) + samples.width // 3 + len(clearance) // 50 + 20
    near = np.zeros(len(clearance), bool)
    near[np.argsort(clearance)[:n_near]] = True
    for _ in range(_ROUNDS):
        share = row.shares[near].sum()
        few = replace(samples, spins=samples.spins[near], counts=row.shares[near])
        part = Row(Problem(few, row.loss, problem.ridge / share, problem.l1), row.spin)
        tilt = row.pull(np.where(near, 0.0, row.loss.straight_slopes[branches])) / share
        theta, outcome = InteriorPoint(part, theta, tilt).solve()
        if outcome is not Outcome.SOLVED:
            return None
        strayed = ~near & (np.searchsorted(row.loss.joints, row.margins(theta)) != branches)
        if not strayed.any():
            return theta
        near |= strayed
    return None
