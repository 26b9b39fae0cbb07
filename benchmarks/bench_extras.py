"""What a fit's extras cost, each as a multiple of the plain work on the same data."""

from harness import best_time  # isort: skip

import warnings
from functools import partial

import numpy as np

import replica_ising as ri


def spins_of(beta, n_spins, n_samples):
    return ri.sample(ri.SK(beta).couplings(n_spins, seed=0), beta, n_samples, seed=0)


def show(work, spins, ours, plain, repeats=3):
    ratio = best_time(ours, repeats) / best_time(plain, repeats)
    print(f"{work}, N = {spins.shape[1]}, M = {len(spins):,}: {ratio:.2f}", flush=True)


def debias():
    for n_spins, alpha in ((100, 7), (200, 50), (60, 1000)):
        fit = partial(ri.fit, spins := spins_of(0.7, n_spins, alpha * n_spins))
        show("debias over a fit", spins, partial(fit, debias=True), fit)


def chosen_penalty():
    for name, middle in (("ridge", 2.0), ("l1", 0.05)):
        for n_samples in (120, 1200):
            fit = partial(ri.fit, spins := spins_of(0.7, 60, n_samples))
            path = [partial(fit, **{name: k}) for k in middle * 2 ** np.arange(-3, 3.5, 0.5)]
            work, auto = f'{name}="auto" over a path of 13 fits', partial(fit, **{name: "auto"})
            show(work, spins, auto, lambda path=path: [each() for each in path])


def spectral():
    for n_spins in (300, 2000):
        fit = partial(ri.fit, spins := spins_of(0.5, n_spins, 2 * n_spins), "spectral")
        work = "spectral over the correlations and their eigenvectors"
        show(work, spins, fit, lambda spins=spins: np.linalg.eigh(np.corrcoef(spins.T)))


def forecast():
    spins = spins_of(0.6, 62, 500_000)
    once = best_time(partial(ri.forecast, spins[:1000, :8]), 1)
    show("forecast over a fit", spins, partial(ri.forecast, spins), partial(ri.fit, spins), 2)
    print(f"the first forecast of a process derives its equations, in {once:.2g} s")


if __name__ == "__main__":
    warnings.simplefilter("ignore", ri.ReplicaIsingWarning)
    for benchmark in (debias, chosen_penalty, spectral, forecast):
        benchmark()
