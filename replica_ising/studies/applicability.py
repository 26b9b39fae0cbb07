"""Whether a forecast applies to the data: each test gives a verdict and its reason."""

import math

import numpy as np
from numpy.typing import NDArray

from replica_ising import heuristics
from replica_ising.errors import ConvergenceError, NoSolutionError
from replica_ising.inference.columns import rarest_cells
from replica_ising.inference.samples import Samples
from replica_ising.model.methods import Rescaling, resolve_method
from replica_ising.model.regulariser import Regulariser
from replica_ising.studies.data_teacher import WEAK_RIDGE
from replica_ising.studies.data_theory import DataTheory
from replica_ising.studies.scatter import Measured, is_sorted, scatter_of_halves
from replica_ising.theory.concerns import minds_empty_cells

# The forecast applies if measured and predicted scatter agree within this factor.
TOLERANCE = 4 / 3
# With fewer samples than this beyond the N that it needs, the scatter of a fit is wild.
_SPARE_SAMPLES = 15
_MEAN_FIELD = resolve_method("mf")


def by_halves(samples: Samples, theory: DataTheory, seed: int) -> tuple[str, str, float]:
    """Test the method itself where halves suffice for it, and otherwise mf, which needs fewest.

    The theory gives no scatter with l1, so a weak ridge stands in, as it does for separable halves.
    """
    failure, ridge = None, theory.penalty.ridge
    weak = [WEAK_RIDGE * theory.teacher.beta**2] if theory.measured else []
    ridges = [ridge] if ridge else weak if not theory.penalty.is_quadratic else [0.0, *weak]
    for tried in ridges if theory.method.rescaling is None else []:
        witness = theory._replace(penalty=Regulariser.of(tried))
        if samples.alpha / 2 >= 2 * witness.safe_alpha:
            try:
                applies, reason, ratio = _judged(samples, witness, seed)
            except (NoSolutionError, ConvergenceError):
                failure = f"fits of {theory.method.label} to half the samples fail or vanish"
                continue
            if applies == "yes" and (doubt := _doubt_beyond_the_test(samples, theory)):
                return "cannot tell", f"{reason}, but {doubt}", ratio
            return applies, reason, ratio
    least = 2 * (samples.n_spins + max(_SPARE_SAMPLES, math.ceil(samples.n_spins / 4)))
    if samples.n_samples < least:
        return "cannot tell", f"testing it on two halves takes at least {least:,} samples", math.nan
    try:
        applies, reason, ratio = _judged(samples, _for_mean_field(theory), seed)
    except NoSolutionError as error:
        return "cannot tell", f"half the samples cannot be fitted ({error.cause})", math.nan
    if applies == "yes":
        doubt = failure or _doubt_beyond_the_test(samples, theory)
        if doubt := doubt or _one_spin_near_its_threshold(samples, theory):
            return "cannot tell", f"{reason}, but {doubt}", ratio
    return applies, reason, ratio


def _one_spin_near_its_threshold(samples: Samples, theory: DataTheory) -> str | None:
    """One such row can outweigh all others, and halves fitted by mf do not show it."""
    worst = theory.worst_threshold(samples)
    if samples.alpha > heuristics.clear_of_one_threshold(worst, samples.n_spins):
        return None
    return (
        f"the spin in the strongest field has a threshold of its own, α = {worst:.2g} or more, "
        f"so its row of {theory.method.label} may be far off"
    )


def _for_mean_field(theory: DataTheory) -> DataTheory:
    return theory._replace(method=_MEAN_FIELD, penalty=Regulariser())


def _doubt_beyond_the_test(samples: Samples, theory: DataTheory) -> str | None:
    """Why the forecast for a method may fail even where that for its stand-in holds."""
    if theory.threshold > 1 and samples.alpha < theory.safe_alpha:
        return (
            f"α = {samples.alpha:.3g} is not clear of the threshold α_c = {theory.threshold:.3g} "
            f"of {theory.method.label}, near which {samples.n_spins} spins do worse than the theory"
        )
    minds = minds_empty_cells(theory.method, theory.teacher.beta, theory.penalty.ridge)
    if minds and rarest_cells(samples).min() * samples.n_samples < 0.5:
        outcome = "only the penalty holds its coupling" if theory.penalty else "no fit may exist"
        return f"some pair of spins never takes one of its joint values, so {outcome}"
    if theory.penalty and not theory.measured:
        bias, scatter = theory.bias_and_scatter(samples.alpha)
        if bias > (TOLERANCE - 1) * scatter:
            return "much of the error is the bias of the ridge, which rests on a guessed spectrum"
    if theory.method.shrinks:
        noise = _for_mean_field(theory).bias_and_scatter(samples.alpha)[1]
        # The estimate of Y is uncertain by 2/N of this noise; a sixth of Y is tolerable.
        if 2 * noise / samples.n_spins > theory.Y / 6:
            return "the error of opt rests on the size of the couplings, which the noise hides"
    return None


def _judged(samples: Samples, theory: DataTheory, seed: int) -> tuple[str, str, float]:
    witness, ridge = theory.method, theory.penalty.ridge
    predicted = theory.bias_and_scatter(samples.alpha / 2)[1]
    if not predicted > 0:
        raise NoSolutionError("the cost sets every coupling to zero")
    if witness.rescaling is Rescaling.MEAN_FIELD:
        # The variance of an inverse Wishart matrix, against its limit of many spins.
        spare = samples.n_samples / 2 - samples.n_spins
        degrees = spare - samples.fields
        predicted *= spare**3 / (degrees * (degrees - 1) * (degrees - 3))
    scatter = scatter_of_halves(
        samples, witness, theory.teacher.beta, theory.symmetrise, ridge, seed
    )
    name = witness.label + f" with a ridge of {ridge:.3g}" * bool(ridge)
    ratio, doubt = scatter.value / predicted, 2 * scatter.relative_error
    reason = (
        f"the scatter of {name} between disjoint halves of the samples is "
        f"{ratio:.2f} ± {ratio * scatter.relative_error:.2f} times the predicted one"
    )
    gap = abs(math.log(ratio)) if ratio else math.inf
    if gap - doubt > math.log(TOLERANCE):
        return "no", reason, ratio
    if gap + doubt < math.log(TOLERANCE):
        return "yes", reason, ratio
    return "cannot tell", f"{reason}, too near the tolerated factor of 4/3 to decide", ratio


def with_order(
    applies: str, reason: str, inflation: Measured, spins: NDArray[np.int8]
) -> tuple[str, str]:
    if inflation.value <= max(TOLERANCE, 1 + 5 * inflation.relative_error):
        return applies, reason
    in_order = is_sorted(spins)
    if in_order:
        return applies, f"{reason}; the rows are sorted, so correlation in time is untested"
    if in_order is None:
        doubt = (
            "the rows seem sorted, by a spin or into runs of one pattern: if so, shuffle them, and "
            "the standard errors stand; if this is their order in time, they are not independent"
        )
        return "no" if applies == "no" else "cannot tell", f"{reason}; also, {doubt}"
    order = (
        f"consecutive stretches of the samples differ {inflation.value:.2g} times as much as "
        "independent ones would, so the standard errors are too small as well; thin out samples "
        "that are correlated in time, or shuffle them if they are merely sorted"
    )
    return "no", f"{reason}; also, {order}" if applies == "no" else order
