"""The replica forecast of a fit's error on a user's data."""

import math
import warnings
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from replica_ising.errors import ConvergenceError, InputError, NoSolutionError, ReplicaIsingWarning
from replica_ising.inference.columns import require_varying
from replica_ising.inference.linear import inverse_covariance
from replica_ising.inference.samples import Samples, as_spin_data, load_samples
from replica_ising.model.methods import Method, resolve_method
from replica_ising.model.regulariser import Regulariser
from replica_ising.studies.applicability import by_halves, with_order
from replica_ising.studies.data_theory import DataTheory, rarity, theory_for
from replica_ising.studies.scatter import bias_against_plm, serial_inflation, subsample
from replica_ising.support.arguments import integer, positive
from replica_ising.support.memory import require_memory
from replica_ising.support.progress import progress_meter

# Below this α the scatter hides a small bias, and plm on half the samples is no yardstick.
_BIAS_ALPHA = 40
# The model is measured and tested on this many samples per spin, and more where flips are rare.
_PART_ALPHA, _LEAST_PART, _LARGEST_PART = 400, 20_000, 200_000


@dataclass(frozen=True, eq=False)
class Forecast:
    """The expected ε = Σⱼ (Jᵢⱼ − J*ᵢⱼ)² of a fit, and whether to believe it.

    Attributes:
        method, n_samples: The label of the fit's method, and how many samples it has.
        error: ε, or NaN where the theory expects no fit to exist yet.
        Y: The estimate of Σⱼ J*ᵢⱼ², the error of setting every coupling to zero.
        applies, reason: "yes", "no" or "cannot tell", and why.
        scatter_ratio: The measured variance of a fit to half the samples over the predicted one, or
            NaN if it could not be measured.
        theory: "measured" if the fitted model was the teacher, and "dense" if many weak couplings
            were assumed.

    >>> spins = ri.sample(ri.SK(0.5).couplings(30, seed=0), 0.5, 300, seed=0)
    >>> ri.forecast(spins, beta=0.5)
    Forecast('plm', error=0.879, applies='yes')
    """

    method: str
    n_samples: float
    error: float
    Y: float
    applies: str
    reason: str
    scatter_ratio: float
    _theory: DataTheory = field(repr=False, kw_only=True)

    def __repr__(self) -> str:
        return f"Forecast({self.method!r}, error={self.error:.3g}, applies={self.applies!r})"

    @property
    def theory(self) -> str:
        return "measured" if self._theory.measured else "dense"

    def samples_for(self, error: float) -> int:
        """How many samples, in all, bring the expected error down to `error`.

        >>> spins = ri.sample(ri.SK(0.5).couplings(30, seed=0), 0.5, 300, seed=0)
        >>> expected = ri.forecast(spins, beta=0.5)
        >>> round(expected.samples_for(0.2), -2)
        1000
        """
        target, n_spins = positive("the target error", error), self._theory.n_spins
        needed = self._theory.alpha_for(target, self.n_samples / n_spins) * n_spins
        if not math.isfinite(needed):
            raise InputError(f"the target error {error:g} is too small to count its samples")
        return math.ceil(needed)


def _require_forecast(method: Method, beta: float) -> None:
    if method.has_cost and not method.cost.at(beta, local=True).convex:
        raise InputError(f"there is no forecast for {method.label}, which is not convex")
    if method.chooses_ridge or method.spectral:
        raise InputError(
            "there is no forecast with a penalty that the method chooses", "use opt with a ridge"
        )


def forecast(
    spins: Any,
    method: Any = "plm",
    *,
    beta: float = 1.0,
    fields: bool = True,
    symmetrise: bool = True,
    counts: Any = None,
    seed: int = 0,
    ridge: float = 0.0,
    l1: float = 0.0,
    progress: bool = False,
) -> Forecast:
    """Forecast the error of `fit` with the same arguments, and test the forecast on the data.

    The error is ε = Σⱼ (Jᵢⱼ − J*ᵢⱼ)², from `solve`. The teacher is a plm fit, less its noise,
    measured on the data. With few samples or many spins it is a dense one with the data's
    covariance. The test holds the theory against the scatter between fits to disjoint halves.

    Args:
        spins, method, beta, fields, symmetrise, counts: As for `fit`.
        seed: Draws the halves, and the part of many samples that is used.
        ridge, l1: The penalties, as numbers. With `l1` the error is that before symmetrising.
        progress: Whether to show progress on standard error.

    Returns:
        A `Forecast`, with the expected `error` and whether it `applies`.

    Raises:
        NoSolutionError: If the covariance of the spins is singular, naming the columns,
            or if the penalty needs a fitted model that cannot be measured.

    Warns:
        ReplicaIsingWarning: Unless the test shows that the forecast applies.

    Source:
        Derived here, in derivations/14_from_data_alone.md, from the error of mean field in
        Bachschmid-Romano and Opper, "A statistical physics approach to learning curves for the
        Inverse Ising problem", Section 10. Only simulation supports the measured teacher.

    >>> spins = ri.sample(ri.SK(0.5).couplings(30, seed=0), 0.5, 300, seed=0)
    >>> expected = ri.forecast(spins, beta=0.5)
    >>> expected.applies, expected.theory, round(expected.error, 1)
    ('yes', 'dense', 0.9)
    """
    method, beta, seed = resolve_method(method), positive("beta", beta), integer("seed", seed, 0)
    _require_forecast(method, beta)
    penalty = Regulariser.of(ridge, l1)
    if not all(isinstance(flag, bool | np.bool_) for flag in (fields, symmetrise, progress)):
        raise InputError("fields, symmetrise and progress must be True or False")
    data = as_spin_data(spins)
    n_rows, n_spins = data.spins.shape
    needed = 100 * n_spins**2 + 2 * n_rows * (n_spins + 16)
    require_memory(needed, f"a forecast for {n_spins:,} spins", "use fewer spins or samples")
    samples = load_samples(data, fields=bool(fields), counts=counts)
    if samples.counts is not None and ((samples.counts % 1).any() or samples.n_samples > 2.0**62):
        raise InputError("a forecast needs counts that are whole numbers of samples, below 4e18")
    require_varying(samples)
    inverse = inverse_covariance(samples)
    size = np.clip(_PART_ALPHA * n_spins * rarity(samples), _LEAST_PART, _LARGEST_PART)
    part = subsample(samples, max(int(size), _BIAS_ALPHA * n_spins), seed)
    with progress_meter(0, 3, 3, shown=bool(progress), unit="stages of the forecast") as advance:
        theory = theory_for(samples, part, inverse, method, beta, bool(symmetrise), penalty, seed)
        advance(1)
        exists = samples.alpha > theory.threshold
        error = theory.error(samples.alpha) if exists else math.nan
        advance(1)
        applies, reason, ratio = by_halves(part, theory, seed)
        if part is not samples:
            reason += f" (on {part.n_samples:,.0f} of the samples)"
        if counts is None and data.counts is None:
            inflation = serial_inflation(Samples(data.spins, data.names, samples.fields), inverse)
            applies, reason = with_order(applies, reason, inflation, data.spins)
        if applies == "yes":
            theory, reason = _with_bias(samples, theory, reason, seed)
            error += theory.extra_bias
        advance(1)
    if not penalty.is_quadratic:
        reason += "; the error is that of the rows before they are symmetrised"
    result = Forecast(
        method=method.label,
        n_samples=samples.n_samples,
        error=error,
        Y=theory.Y,
        applies=applies,
        reason=f"{reason}; by {theory.source}",
        scatter_ratio=ratio,
        _theory=theory,
    )
    if applies != "yes":
        doubt = "does not apply" if applies == "no" else "may not apply"
        warnings.warn(f"the forecast {doubt}: {reason}", ReplicaIsingWarning, stacklevel=2)
    return result


def _with_bias(
    samples: Samples, theory: DataTheory, reason: str, seed: int
) -> tuple[DataTheory, str]:
    """The theory knows the bias of a cost well for many spins only, and scatter cannot test it."""
    method, ridge, beta = theory.method, theory.penalty.ridge, theory.teacher.beta
    try:
        plain = theory._replace(penalty=Regulariser())
        if not (method.rescaling or (theory.penalty and not theory.measured) or plain.final_bias):
            return theory, reason
        if samples.alpha >= _BIAS_ALPHA * theory.unit and theory.penalty.is_quadratic:
            bias = bias_against_plm(samples, method, beta, theory.symmetrise, ridge, seed)
            note = f"the error includes a bias of {bias:.2g}, measured against plm"
            extra = max(bias - theory.bias_and_scatter(samples.alpha)[0], -theory.final_bias)
            return theory._replace(extra_bias=extra), f"{reason}; {note}"
    except (NoSolutionError, ConvergenceError):
        pass
    return theory, f"{reason}; its bias, which matters with more samples, is untested"
