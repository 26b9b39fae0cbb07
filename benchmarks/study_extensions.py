"""The results that are not the paper's, against simulation: the tables of docs/accuracy.md."""

import numpy as np

import replica_ising as ri

SK, WISHART, ORTHOGONAL = ri.SK(0.8), ri.Wishart(0.5, 0.5), ri.RandomOrthogonal(0.8)
SIZE = {"n_spins": 200, "networks": 16, "datasets": 1, "progress": False}
ERRORS = [
    *((method, teacher, 6, 0) for teacher in (SK, WISHART) for method in ("plm", "mf", "opt")),
    *((method, SK, 10, 0) for method in ("hinge", "huber", "screening")),
    ("plm", ORTHOGONAL, 6, 0),
    *((method, ri.RandomOrthogonal(2), 20, 0) for method in ("plm", "mf")),
    ("plm", SK, 0.5, 1),
    ("plm", SK, 2, 1),
    ("plm", WISHART, 2, 1),
    ("opt-ridge", SK, 2, 0),
    ("opt-ridge", SK, 5, 0),
]
RATIOS = [("plm", SK, 6), ("screening", SK, 20), ("screening", WISHART, 5), ("plm", ORTHOGONAL, 6)]


def main():
    print("| Method | Teacher | α | λ | Theory | Simulated | Gap |")
    for method, teacher, alpha, ridge in ERRORS:
        (row,) = ri.compare(method, teacher, alpha, ridge=ridge, **SIZE).itertuples()
        cells = [method, teacher.label, alpha, ridge, f"{row.error:.4f}"]
        cells += [f"{row.simulated:.4f} ± {row.simulated_stderr:.4f}"]
        print("|", *(f"{c} |" for c in cells), f"{row.simulated / row.error - 1:+.1%} |")
    print("\n| Method | Teacher | α | Theory | Simulated |")
    for method, teacher, alpha in RATIOS:
        theory = ri.solve(method, teacher, alpha)
        ratios = [symmetrised / plain for plain, symmetrised in errors(method, teacher, alpha)]
        cells = [method, teacher.label, alpha, f"{theory.error_symmetrised / theory.error:.4f}"]
        print("|", *(f"{c} |" for c in cells), mean(ratios), "|")


def errors(method, ensemble, alpha):
    """The error of each network's fit, as it is and symmetrised."""
    size = SIZE["n_spins"]
    for seed in range(SIZE["networks"]):
        truth = ensemble.couplings(size, seed=seed)
        spins = ri.sample(truth, ensemble.beta, alpha * size, seed=1000 + seed)
        rows = ri.fit(spins, method, beta=ensemble.beta, fields=False, symmetrise=False)
        estimates = rows.couplings, (rows.couplings + rows.couplings.T) / 2
        yield [np.sum((estimate - truth) ** 2) / size for estimate in estimates]


def mean(values):
    return f"{np.mean(values):.4f} ± {np.std(values, ddof=1) / len(values) ** 0.5:.4f}"


if __name__ == "__main__":
    main()
