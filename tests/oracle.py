"""The saddle-point equations typed by hand, integrated over z with SciPy: a separate witness."""

import math

import numpy as np
from scipy import integrate, optimize


def gaussian_moments(slope, joins, mean, width, x):
    """E[g], E[zg] and E[g²] for a cost whose derivative is `slope`, not smooth at `joins`."""

    def force(z):
        v = mean + width * z
        reach = 1 + abs(v) + x * abs(slope(0.0))
        best = optimize.bisect(lambda y: y + x * slope(y) - v, -reach, reach, xtol=1e-14)
        return (v - best) / x

    def terms(z):
        g = force(z)
        return np.array([g, z * g, g * g]) * math.exp(-z * z / 2) / math.sqrt(2 * math.pi)

    ends = [y + x * slope(y + side) for y in joins for side in (-1e-14, 1e-14)]
    points = [z for z in ((end - mean) / width for end in ends) if abs(z) < 10]
    return integrate.quad_vec(terms, -10, 10, epsabs=0, epsrel=1e-10, points=points)[0]


def residuals(slope, joins, teacher, solution):
    """Each unpenalised equation as a ratio of its two sides, less one."""
    alpha, q, R, x = solution.alpha, solution.q, solution.R, solution.x
    g, zg, gg = gaussian_moments(slope, joins, teacher.beta * R, math.sqrt(q), x)
    b, n = R / teacher.V, q - R**2 / teacher.V
    error = n * (1 + teacher.beta**2 * teacher.V) + teacher.Y * (1 - b) ** 2
    ratios = [
        alpha * x * zg / math.sqrt(q),
        -alpha * teacher.beta * x * g / b,
        alpha * x * x * gg / n,
        error / solution.error,
    ]
    return np.array(ratios) - 1
