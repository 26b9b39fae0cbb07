"""The c of `plm` at finite N, with no replica formula: the figures of docs/reproduction.md.

A row's cost is its conditional likelihood, so c is Tr F⁻¹/N for the Fisher information F.
"""

import numpy as np

import replica_ising as ri

ALPHA, ROWS = 200, 8
NETWORKS = {100: 300, 200: 80, 400: 20}


def constant(teacher, n_spins, seed):
    J = teacher.couplings(n_spins, seed=seed)
    spins = ri.sample(J, teacher.beta, ALPHA * n_spins, seed=seed).astype(np.float32)
    traces = []
    for row in range(ROWS):
        sech = 1 / np.cosh(teacher.beta * (spins @ J[row].astype(np.float32)))
        scores = teacher.beta * sech[:, None] * np.delete(spins, row, axis=1)
        traces.append(np.trace(np.linalg.inv(scores.T @ scores / len(spins))) / n_spins)
    return np.mean(traces) * (1 - 1 / ALPHA)  # the inverse of a sample covariance is too large


def main():
    for teacher in (ri.SK(0.6), ri.Wishart(0.6, 0.15)):
        limit = ri.asymptotics("plm", teacher).c
        for size, count in NETWORKS.items():
            gaps = [100 * (constant(teacher, size, seed) / limit - 1) for seed in range(count)]
            doubt = np.std(gaps, ddof=1) / count**0.5
            print(f"{teacher.label}, N = {size}: {np.mean(gaps):+.1f} ± {doubt:.1f}%", flush=True)


if __name__ == "__main__":
    main()
