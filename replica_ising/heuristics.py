"""All that stands beside the action: what is reported or warned of, and does not follow from it.

Each entry says what it assumes and what supports it. The measured figures are in docs/validation/.
Formulas take sympy expressions or arrays alike.
"""

from typing import TypeVar

import numpy as np
import sympy as sp

from replica_ising.support.arguments import Floats, Mask
from replica_ising.support.digits import Numbers

Value = TypeVar("Value", sp.Expr, Numbers)

# Symmetrised couplings. Evidence: exact as α → ∞ (derivations/12_symmetrised_error.md); at a finite
# α, the ledger's simulations "symmetrised-…".


def shared_force(force: Value, residual: Value, ridge_overlap: Value, free_samples: Value) -> Value:
    """The part of q̂ that two rows have in common.

    Ridge regression is a function of the symmetric sample covariance, so its noise is the same in
    Jᵢⱼ and Jⱼᵢ. Two rows are taken to share the projection of their noise on that, and no more:

        q̂₀ = (αE[g] + λ a·w̄)² / (E[(1 − a·σσ₀)²] (α − x̂²⟨d²⟩)),

    with a and w̄ the mean rows of ridge regression and of the student.

    Args:
        force: −αE[g].
        residual: The mean square residual of ridge regression, over the square of its mean.
        ridge_overlap: What the ridge adds to the overlap of the two forces.
        free_samples: α − x̂²⟨d²⟩.
    """
    return (force * residual + ridge_overlap) ** 2 / residual / free_samples


def symmetrised_error(bias: Value, spread: Value, shared: Value) -> Value:
    """Averaging Jᵢⱼ with Jⱼᵢ halves the part of the `spread` that the two rows do not share."""
    return bias + (spread + shared) / 2


# Mean field. Evidence: an identity, the matrix inversion lemma (derivations/06_mean_field.md).


def mean_field_eta(beta: Value, ridge_per_sample: Value, mean_force: Value) -> Value:
    """η = (Ĉ + λ/α)⁻¹₀₀/β, whose inverse is λ/α plus the mean residual 1 − y = −g at η = 1."""
    return 1 / (beta * (ridge_per_sample - mean_force))


# Degenerate costs. Evidence: simulations on both sides of the limit (docs/validation/best_cost.md).

SOFT = 0.04  # a stiffness among the neighbours, as a share of the mean, that hardly holds them
_MOST_SPINS = 1000
_LEAST_ERROR = 0.01  # of the squared length: no term is small beside an error of 0


def too_soft(stiffness: Floats, finite_size: Floats, error: Floats, length: Floats) -> Mask:
    """Whether a cost is so soft that its term `finite_size`/N outweighs the error at any real N."""
    least = np.maximum(error, _LEAST_ERROR * length)
    return (stiffness < SOFT) & (finite_size > _MOST_SPINS * least)


# What a finite N adds to the error, estimated for warnings. Evidence: docs/validation/audit.md.


def near_a_threshold(spread: Floats, distance: Floats) -> Floats:
    """The noise grows at least as 1/(α − α_c), and that gap scatters by 1/`distance` of itself."""
    return 2 * spread / distance**2


def of_a_scatter(relative_variance: Floats) -> Floats:
    """As a share: the term of second order, for a relative second derivative of one."""
    return relative_variance / 2


def inverse_of_few_samples(spare: Floats) -> Floats:
    """As a share: an inverse Wishart matrix's variance has M − N − 1 and M − N − 3 for M − N."""
    return 4 / spare


def on_an_atom(Y: float, n_spins: int) -> float:
    """A finite N smears an atom of J's spectrum, which `spectral` would learn without noise.

    It adds a multiple of Y/N: 4 or 5 for Wishart near its transition, and far less for eigenvalues
    ±1 (docs/validation/spectral.md).
    """
    return 4 * Y / n_spins


def mean_field_on_loops(eta: Floats, correlations: Floats) -> Floats:
    """Loops put each of the N entries of a row of C⁻¹ off by about (C⁻¹)₀₀ C₀ⱼ/√N."""
    return eta**2 * (np.mean(correlations**2) - 1 / correlations.shape[-1])


# The forecast. Evidence: docs/validation/forecast.md.


def clear_of_one_threshold(threshold: float, n_spins: int) -> float:
    """The α from which one spin's row behaves: N spins smear its threshold by 1/√N of itself."""
    return threshold * (1 + n_spins**-0.5)


# Data from a user's sampler. Evidence: docs/validation/processes.md.


def of_a_memory(of_gradients: float, of_correlations: float, alpha: Value) -> Value:
    """The share that it adds to the noise. For least squares the second term is half as large."""
    return of_gradients + 2 * of_correlations / alpha


def of_a_measurement(share_of_its_samples: Value) -> Value:
    """What it adds to the noise: a quarter of its own, or half with few spins or strong bonds."""
    return share_of_its_samples / 2


# Limits for warnings. Evidence: set from simulations, and tested by docs/validation/audit.md.

TRUSTED = 0.1  # an estimated effect of a finite N on the error, from which it is warned of
TRUSTED_CHANCE = 0.05  # the same for the recall and the exact support
EMPTY_CELL_CHANCE = 0.1  # that some pair of spins never takes one of its joint values
FIRM_RIDGE = 30.0  # in β|Φ′(0)|, holds such a pair in a forecast; 10 leaves gaps of 14%
MOST_FROM_A_SAMPLER = 0.03  # of the error, from memory or from the noise of its measurement
TIED_COSTS = 0.01  # two mean costs this close cannot be told apart by a model's sample
MOST_UNSEEN = 0.01  # of an observable, from rows that are exactly zero
UNLIKE_ROWS = 0.2  # the scatter of Σⱼ Jᵢⱼ² within one kind; Gaussian rows of 240 spins have 0.09
FEW_COUPLINGS = 8  # for a dense matrix; a Gaussian row of N couplings counts as N/3
LOW_DENSITY = 0.25
NEAR_CRITICAL = 4.0  # Tr C²/N, which is 1/(1 − β²) for SK: β above 0.87
# A spectrum with an atom at its top never turns unstable, but freezes abruptly. Simulation supports
# the theory up to this β for eigenvalues ±1, and other spectra are held to the same β²V.
ORTHOGONAL_BETA_LIMIT = 2.0
