"""Data that no Ising model of the couplings J gives. Each function returns (draw, J, β)."""

import numba
import numpy as np

import replica_ising as ri


def hidden(n_spins=80, beta=0.8):
    J = ri.SK(beta).couplings(n_spins * 3 // 2, seed=0)

    def draw(n_samples, rng):
        return ri.sample(J, beta, n_samples, seed=rng.integers(2**32))[:, :n_spins]

    return draw, J[:n_spins, :n_spins], beta


def flipped(n_spins=80, beta=0.6, chance=0.05, fields=None):
    J = ri.RandomRegular(beta, degree=3).couplings(n_spins, seed=0)

    def draw(n_samples, rng):
        spins = ri.sample(J, beta, n_samples, seed=rng.integers(2**32), fields=fields)
        return np.where(rng.random(spins.shape) < chance, -spins, spins)

    return draw, J, beta


def three_spin(n_spins=80, beta=0.5, strength=0.6):
    """Each spin is in three terms K σᵢσⱼσₖ."""
    J, rng = ri.SK(beta).couplings(n_spins, seed=0), np.random.default_rng(0)
    ring, K = rng.permutation(n_spins), strength * rng.choice([-1.0, 1.0], n_spins)
    triples = np.column_stack([np.roll(ring, shift) for shift in (0, 1, 3)])
    own = np.array([np.flatnonzero((triples == i).any(axis=1)) for i in range(n_spins)])

    def draw(n_samples, rng):
        return _heat_bath(beta * J, beta * K, triples, own, n_samples, rng)

    return draw, J, beta


@numba.njit
def _heat_bath(J, K, triples, own, n_samples, rng):
    spins, found = np.ones(len(J)), np.empty((n_samples, len(J)), np.int8)
    for sweep in range(-100, 4 * n_samples):
        for i in range(len(J)):
            h = J[i] @ spins
            for term in own[i]:
                a, b, c = triples[term]
                h += K[term] * spins[a] * spins[b] * spins[c] * spins[i]
            spins[i] = 1 if rng.random() * (1 + np.exp(-2 * h)) < 1 else -1
        found[max(sweep, 0) // 4] = spins
    return found


def kinetic(n_spins=80, beta=1.0, symmetric=False, fields=0.0):
    J = np.random.default_rng(0).normal(size=(n_spins, n_spins)) / np.sqrt(n_spins)
    J = (J + J.T) / np.sqrt(2) if symmetric else J
    np.fill_diagonal(J, 0)

    def draw(n_samples, rng):
        noise = rng.logistic(size=(n_samples + 101, n_spins)) / (2 * beta) - fields
        path = np.ones(noise.shape, np.int8)
        for t in range(1, len(path)):
            path[t] = np.where(J @ path[t - 1] > noise[t], 1, -1)
        return path[100:-1], path[101:]

    return draw, J, beta
