"""A 1,000-point plm curve, beside the usual SciPy recipe: quad, brentq and fsolve."""

from harness import best_time, report

# isort: split
import math

import numpy as np
from scipy import integrate, optimize, special

import replica_ising as ri

BETA = 0.8
ALPHAS = np.linspace(3.2, 50, 1000)
PEER_POINTS = range(50, 1000, 100)


def force(field, x):
    def slope(y):
        return -2 * BETA * special.expit(-2 * BETA * y)

    best = optimize.brentq(lambda y: y + x * slope(y) - field, field - 1, field + 2 * BETA * x + 1)
    return slope(best)


def gaps(unknowns, alpha):
    q, R, x = unknowns

    def mean(power, weight):
        def integrand(z):
            return force(BETA * R + math.sqrt(q) * z, x) ** power * z**weight * math.exp(-z * z / 2)

        return integrate.quad(integrand, -10, 10, epsabs=0, epsrel=1e-10)[0] / math.sqrt(
            2 * math.pi
        )

    return [
        alpha * x * mean(1, 1) - math.sqrt(q),
        alpha * BETA * x * mean(1, 0) + R,
        alpha * x * x * mean(2, 0) - (q - R * R),
    ]


def main():
    def ours():
        return ri.learning_curve("plm", ri.SK(BETA), ALPHAS)[["q", "R", "x"]].to_numpy()

    curve = ours()

    def peer():  # each point starts from its neighbour on the curve, as a continuation would
        return [optimize.fsolve(gaps, curve[i + 1], (ALPHAS[i],), xtol=1e-9) for i in PEER_POINTS]

    np.testing.assert_allclose(peer(), curve[PEER_POINTS], rtol=1e-9)
    times = best_time(ours, 10) / len(ALPHAS), best_time(peer) / len(PEER_POINTS)
    report("plm curve, per point", *times, target=1000)


if __name__ == "__main__":
    main()
