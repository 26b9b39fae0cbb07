"""The figures of docs/estimators.md: coverage of the error bars, and `opt` without a teacher.

Run `python benchmarks/bench_fit_accuracy.py coverage [METHOD ...]`, or `... tuning`.
"""

import harness  # noqa: F401  isort: skip

import sys
import warnings
from functools import partial

import numpy as np

import replica_ising as ri

SK, WISHART = ri.SK(0.8), ri.Wishart(0.5, 0.5)
AIMED_AT_TRUTH = ("plm", "screening", "mf")


def datasets(teacher, n_spins, alpha, networks, first_seed=0):
    for network in range(networks):
        J = teacher.couplings(n_spins, seed=network)
        yield J, ri.sample(J, teacher.beta, round(alpha * n_spins), seed=first_seed + network)


def coverage_of_truth(fit, teacher, alpha):
    for J, spins in datasets(teacher, 40, alpha, 16):
        yield [covered(r.couplings - J, r.stderr) for r in fit(spins)]


def coverage_of_scatter(fit, teacher, alpha):
    """An inconsistent cost misses the truth by its bias, so set two datasets against each other."""
    firsts, seconds = (datasets(teacher, 40, alpha, 6, seed) for seed in (0, 1000))
    for (_, first), (_, second) in zip(firsts, seconds, strict=True):
        pairs = zip(fit(first), fit(second), strict=True)
        yield [covered(a.couplings - b.couplings, np.hypot(a.stderr, b.stderr)) for a, b in pairs]


def covered(deviations, stderr):
    return 100 * (np.abs(deviations) <= 1.96 * stderr)[~np.eye(len(stderr), dtype=bool)].mean()


def both_fits(method, beta, spins):
    return [ri.fit(spins, method, beta=beta, symmetrise=choice) for choice in (False, True)]


def coverage(*methods):
    """The percentage of 95% intervals that cover: rows / symmetrised ± standard error."""
    for method in methods or (*AIMED_AT_TRUTH, "huber", "hinge"):
        measure = coverage_of_truth if method in AIMED_AT_TRUTH else coverage_of_scatter
        for teacher in (SK, WISHART):
            cells = []
            for alpha in (10, 20, 30, 50, 100, 200):
                shares = list(measure(partial(both_fits, method, teacher.beta), teacher, alpha))
                rows, symmetrised = np.mean(shares, axis=0)
                error = np.std(shares, axis=0, ddof=1).max() / np.sqrt(len(shares))
                cells.append(f"α = {alpha}: {rows:.1f} / {symmetrised:.1f} ± {error:.1f}")
            print(method, teacher.label, *cells, sep=" | ", flush=True)


def tuning():
    """The error at N = 200 with the true teacher, and tuned from the data alone."""
    for teacher in (SK, WISHART):
        for method, alpha in (("opt", 5), ("opt-ridge", 0.5), ("opt-ridge", 2), ("opt-ridge", 5)):
            options = {"beta": teacher.beta, "fields": False, "symmetrise": False}
            errors = [
                [
                    np.sum((ri.fit(spins, method, teacher=known, **options).couplings - J) ** 2)
                    for known in (teacher, None)
                ]
                for J, spins in datasets(teacher, 200, alpha, 8)
            ]
            given, estimated = np.mean(errors, axis=0) / 200
            print(f"{teacher.label}, {method}, α = {alpha}: {given:.4f}, {estimated:.4f}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", ri.ReplicaIsingWarning)
    name, *arguments = sys.argv[1:] or ["tuning"]
    {"coverage": coverage, "tuning": tuning}[name](*arguments)
