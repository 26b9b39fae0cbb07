"""The η and λ of `opt` and `opt-ridge`: from the theory, for a teacher that is given or estimated.

They are passed in to the fit, which itself knows nothing of the theory.
"""

from typing import Any, NamedTuple

import numpy as np

from replica_ising.errors import NoSolutionError
from replica_ising.formulas.evaluation import evaluated
from replica_ising.inference.columns import is_definite, require_varying
from replica_ising.inference.linear import LinearRule, inverse_covariance
from replica_ising.inference.samples import Samples, load_samples
from replica_ising.model.methods import Method
from replica_ising.model.teachers.dense import SK
from replica_ising.model.teachers.teacher import Teacher
from replica_ising.support.arguments import Floats, positive
from replica_ising.symbolic import from_data
from replica_ising.theory.solve import solve

# With a smaller α or M − N, the inverse covariance is too noisy to tune a ridge with.
_LEAST_ALPHA, _LEAST_SURPLUS = 1.5, 150


class TeacherEstimate(NamedTuple):
    """The cavity variance V, T = Tr C⁻¹/N and the mean squared norm Y of a row of J."""

    V: float
    T: float
    Y: float


def estimate_teacher(data: Any, *, beta: float = 1.0, fields: bool = True) -> TeacherEstimate:
    """V, T and Y from more samples than spins, assuming many weak couplings per spin.

    V and Y are differences of noisy terms, and are clipped at zero.
    """
    beta = positive("beta", beta)
    samples = load_samples(data, fields=fields)
    require_varying(samples)
    return estimate_from_inverse(samples, inverse_covariance(samples), beta)


def estimate_from_inverse(samples: Samples, inverse: Floats, beta: float) -> TeacherEstimate:
    alpha = samples.alpha
    if alpha <= 1:
        raise NoSolutionError(
            f"the counts add up to {samples.n_samples:g} for {samples.n_spins} spins (M ≤ N), "
            "too few to estimate the teacher",
            "give counts as numbers of samples",
        )
    T = evaluated(from_data.trace(), P=inverse.diagonal().mean(), alpha=alpha)
    free = float(np.mean(1 / (1 - samples.means**2)))
    V = evaluated(from_data.cavity_variance(), T=T, free=free, beta=beta)
    squares = (np.sum(inverse**2) - np.sum(inverse.diagonal() ** 2)) / samples.n_spins
    Y = evaluated(from_data.length(), Q=squares / beta**2, T=T, alpha=alpha, beta=beta)
    return TeacherEstimate(max(float(V), 0.0), float(T), max(float(Y), 0.0))


def strongest_field(samples: Samples, beta: float) -> float:
    """The largest V of any one spin, once that spin is brought to unit variance."""
    T = evaluated(from_data.trace(), P=inverse_covariance(samples).diagonal(), alpha=samples.alpha)
    free = 1 / (1 - samples.means**2)
    return float(np.max(evaluated(from_data.cavity_variance(), T=T, free=free, beta=beta) / free))


def semicircle_strength(samples: Samples) -> float:
    """β√Y for couplings with a semicircle spectrum, from any number of samples.

    It comes from the squared correlations of one spin with the others. Unlike the inverse
    covariance, these are defined for α ≤ 1 and always give a paramagnetic teacher.
    """
    covariance = samples.covariance
    spread = np.sqrt(covariance.diagonal())
    squares = np.sum((covariance / spread / spread[:, None]) ** 2) / samples.n_spins - 1
    chance = (samples.n_spins - 1) / max(samples.n_samples - samples.fields, 1)
    excess = max(squares - chance, 0.0)
    return float(np.sqrt(evaluated(from_data.semicircle_signal(), excess=excess)))


def best_shrinkage(samples: Samples, ridge: float | None) -> tuple[float, float]:
    """The k, and λ unless given, that bring k(Ĉ + λ/α)⁻¹ closest to C⁻¹ off the diagonal.

    It holds for any spectrum, and the data give every term when α > 1.
    """
    alpha = samples.alpha
    values, vectors = np.linalg.eigh(samples.covariance)
    weights = vectors**2
    true_diagonal = evaluated(from_data.trace(), P=weights @ (1 / values), alpha=alpha)

    def overlap_and_norm(ridge: float) -> tuple[float, float]:
        spectrum = 1 / (values + ridge / alpha)
        diagonal = weights @ spectrum
        traces = {"resolvent": spectrum.mean(), "product": np.mean(spectrum / values)}
        trace = evaluated(from_data.overlap_with_truth(), alpha=alpha, **traces)
        overlap = trace - np.mean(diagonal * true_diagonal)
        return max(overlap, 0.0), max(np.mean(spectrum**2) - np.mean(diagonal**2), 1e-300)

    ridges = np.geomspace(1e-3, 1e2 * alpha, 200) if ridge is None else np.array([ridge])
    overlaps, norms = np.transpose([overlap_and_norm(value) for value in ridges])
    best = np.argmax(overlaps**2 / norms)
    return float(overlaps[best] / norms[best]), float(ridges[best])


def tuned_rule(
    method: Method, beta: float, teacher: Teacher | None, samples: Samples, ridge: float
) -> LinearRule:
    """η and λ for a known teacher, or else for the one that the samples suggest."""
    if teacher is not None:
        return _tuned(samples, method, ridge, teacher)
    if not (ridge or method.chooses_ridge):
        return _tuned_from_data(samples, method, beta)
    ample = samples.alpha >= max(_LEAST_ALPHA, 1 + _LEAST_SURPLUS / samples.n_spins)
    if ample and is_definite(samples.covariance, 1e-10):
        return _tuned_for_any_spectrum(samples, method, beta, ridge)
    return _tuned_for_semicircle(samples, method, beta, ridge)


def _tuned(samples: Samples, method: Method, ridge: float, teacher: Teacher) -> LinearRule:
    size = None if teacher.has_density else samples.n_spins  # only η is wanted, and no verdict on ε
    solution = solve(method, teacher, samples.alpha, ridge, n_spins=size, progress=False)
    # This gives magnetised spins the same slope as the others, unless η was measured with them.
    own = _diagonal(samples, teacher.beta, _variance_without_fields(teacher.T, teacher.beta))
    scale = own / teacher.T if teacher.is_ising and teacher.fields is None else own**0
    eta = solution.parameters["eta"] * scale
    if not eta.any():
        return _no_signal(samples)
    return LinearRule(eta, solution.ridge, inverse_covariance(samples, solution.ridge))


def _tuned_from_data(samples: Samples, method: Method, beta: float) -> LinearRule:
    inverse = inverse_covariance(samples)
    V, T, Y = estimate_from_inverse(samples, inverse, beta)
    if Y == 0:
        return _no_signal(samples)
    # Fields raise T above 1 + β²V, and the best η depends on V only through T.
    teacher = Teacher.from_parameters(beta=beta, V=_variance_without_fields(T, beta), Y=Y)
    eta = solve(method, teacher, samples.alpha, progress=False).parameters["eta"]
    own = _diagonal(samples, beta, V)
    note = (
        f"opt is tuned to V = {V:.4g}, T = {T:.4g}, Y = {Y:.4g}, estimated from the data "
        "assuming many weak couplings per spin"
    )
    return LinearRule(eta * own / own.mean(), 0.0, inverse, (note,))


def _tuned_for_any_spectrum(
    samples: Samples, method: Method, beta: float, ridge: float
) -> LinearRule:
    factor, ridge = best_shrinkage(samples, ridge or None)
    if factor == 0:
        return _no_signal(samples)
    inverse = inverse_covariance(samples, ridge)
    # Pᵢᵢ as the magnetisations predict it; its own scatter would add to the error.
    own = 1 / (1 - samples.means**2 + ridge / samples.alpha)
    own *= inverse.diagonal().mean() / own.mean()
    note = (
        f"{method.label} is tuned from the data, assuming many weak couplings per spin; "
        f"ridge = {ridge:.4g}"
    )
    return LinearRule(factor * own / beta, ridge, inverse, (note,))


def _tuned_for_semicircle(
    samples: Samples, method: Method, beta: float, ridge: float
) -> LinearRule:
    strength = semicircle_strength(samples)
    if strength == 0:
        return _no_signal(samples)
    # Couplings of variance Y at β are √Y times those of SK at β√Y; η scales alike, and λ not.
    rule = _tuned(samples, method, ridge, SK(strength))
    note = (
        f"without a teacher, {method.label} assumes couplings with a semicircle spectrum, as in "
        f"SK, with Y = {(strength / beta) ** 2:.4g} estimated from the data; "
        f"ridge = {rule.ridge:.4g}"
    )
    return rule._replace(eta=rule.eta * strength / beta, notes=(note,))


def _diagonal(samples: Samples, beta: float, V: float) -> Floats:
    """(C⁻¹)ᵢᵢ as the magnetisations predict it."""
    return evaluated(from_data.DIAGONAL, free=1 / (1 - samples.means**2), beta=beta, V=V)


def _variance_without_fields(T: float, beta: float) -> float:
    return float(evaluated(from_data.cavity_variance(), T=max(T, 1 + 1e-12), free=1, beta=beta))


def _no_signal(samples: Samples) -> LinearRule:
    return LinearRule(np.zeros(samples.n_spins), 0.0, np.eye(samples.n_spins))
