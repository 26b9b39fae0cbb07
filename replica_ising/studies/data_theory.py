"""The learning curve of the teacher that a user's data suggest."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from replica_ising.errors import ConvergenceError, InputError, NoSolutionError
from replica_ising.formulas.symbols import exact, w
from replica_ising.inference.samples import Samples
from replica_ising.model.methods import Method, Rescaling
from replica_ising.model.regulariser import Regulariser
from replica_ising.model.teachers.teacher import Teacher
from replica_ising.studies.data_teacher import DataTeacher
from replica_ising.studies.tuned_fits import estimate_from_inverse, strongest_field
from replica_ising.support.arguments import Floats
from replica_ising.theory import curve_tables as tables
from replica_ising.theory.asymptotics import asymptotics
from replica_ising.theory.critical_alpha import critical_alpha
from replica_ising.theory.curve import OK, curve_of
from replica_ising.theory.question import Question

_THRESHOLD_WIDTHS = 4.5
_WEAKEST = 1e-6  # β²V and β²Y of spins that look independent
_STRONGEST = 10  # β²V of one spin; the α_c of plm is then above 500, and soon out of reach
_LEAST_BIAS = 1e-6  # as a share of Y
_LARGEST_ALPHA = 1e7  # beyond this, the error is its limit plus a multiple of 1/α
_SETTLED_ALPHA = 1e4  # here the error with l1 is its bias, and further on it is hard to solve for
# Measuring takes the data's C for the true one, which is off by 1/α, and its cost grows as N³.
# The dense theory says less about a penalty, so there measuring is worth a larger error.
_MEASURED_ALPHA, _MEASURED_ALPHA_IF_PENALISED, _MOST_MEASURED = 40, 20, 100


class DataTheory(NamedTuple):
    """The error of one method against α, for a measured teacher or a dense one.

    A dense teacher has no fields, so its spins stand for the data's brought to unit variance, and
    a coupling of 1 for one of `unit`. `extra_bias` is what a measured bias adds to the theory's.
    """

    method: Method
    teacher: Teacher
    n_spins: int
    symmetrise: bool
    penalty: Regulariser
    seed: int
    source: str
    unit: float = 1.0
    extra_bias: float = 0.0

    @property
    def measured(self) -> bool:
        return self.teacher.measured

    @property
    def Y(self) -> float:
        unseen = _WEAKEST / self.teacher.beta**2 >= self.teacher.Y
        return 0.0 if unseen else self.unit**2 * self.teacher.Y

    @property
    def threshold(self) -> float:
        return 1.0 if self.penalty else max(1.0, critical_alpha(self.method, self.teacher))

    @property
    def safe_alpha(self) -> float:
        """N spins smear the threshold, and within a few times α_c/√N of it fits err far more.

        Magnetised spins seldom flip, and so stay separable for about `unit` times as long.
        """
        threshold = self.threshold * (self.unit if self.threshold > 1 else 1)
        return threshold * (1 + _THRESHOLD_WIDTHS / math.sqrt(self.n_spins))

    def worst_threshold(self, samples: Samples) -> float:
        """The α_c of the spin in the strongest field, which a dense teacher pools with the rest."""
        if self.measured or self.threshold == 1:
            return self.threshold
        beta = self.teacher.beta
        V = max(min(strongest_field(samples, beta), _STRONGEST / beta**2), self.teacher.V)
        return critical_alpha(self.method, Teacher.from_parameters(beta=beta, V=V, Y=V))

    @property
    def final_bias(self) -> float:
        """The error that no number of samples removes. A ridge fades with α, and l1 does not."""
        if not self.penalty.is_quadratic:
            return self.error(_SETTLED_ALPHA)
        return self._resolved(asymptotics(self.method, self.teacher).bias) + self.extra_bias

    def _resolved(self, bias: float) -> float:
        """In the data's unit. A measured teacher leaves even a consistent cost a trace of bias."""
        return 0.0 if self.measured and bias < _LEAST_BIAS * self.Y else self.unit**2 * bias

    def bias_and_scatter(self, alpha: float) -> tuple[float, float]:
        """With l1 the theory gives their sum alone, which is then the first."""
        penalty = self.penalty.changed(ridge=self.penalty.ridge * self.unit**2)
        means = _means(self.method, self.teacher, penalty, self.seed, alpha)
        # The estimate of mf is symmetric as it is.
        averaged = self.symmetrise and self.method.rescaling is not Rescaling.MEAN_FIELD
        if not self.penalty.is_quadratic:
            return means["error"], 0.0
        bias = means["bias_symmetrised" if self.symmetrise else "bias"]
        scatter = means["error_symmetrised"] - bias if averaged else means["spread"]
        if not self.measured:  # a row has N − 1 couplings, which matters for few spins
            scatter *= 1 - 1 / self.n_spins
        return self._resolved(bias), self.unit**2 * scatter

    def error(self, alpha: float) -> float:
        return sum(self.bias_and_scatter(alpha)) + self.extra_bias

    def alpha_for(self, target: float, start: float) -> float:
        """Where the curve crosses the target, sought from `start`; at least the safe α."""
        lower = upper = max(start, self.safe_alpha)
        while self.error(lower) <= target:
            if lower == self.safe_alpha:
                return lower
            lower, upper = max(lower / 4, self.safe_alpha), lower
        if lower == upper:
            upper *= 4
        if self.error(upper) > target and target <= (floor := self.final_bias):
            raise NoSolutionError(
                f"no number of samples brings the error of {self.method.label} to {target:.3g}: "
                f"its bias alone is {floor:.3g}",
                "lower l1"
                if not self.penalty.is_quadratic
                else "use a consistent cost such as plm",
            )
        while self.error(upper) > target:
            if upper > _LARGEST_ALPHA:
                return upper * (self.error(upper) - floor) / (target - floor)
            lower, upper = upper, 4 * upper
        # Against 1/α the curve is nearly straight, so few of its points are needed.
        accuracy = 1e-3 if self.measured else 1e-9
        ends = {1 / lower: lower, 1 / upper: upper}
        return 1 / brentq(
            lambda u: self.error(ends.get(u, 1 / u)) - target, *ends, xtol=accuracy / upper
        )


@lru_cache(maxsize=16)
def _means(
    method: Method, teacher: Teacher, penalty: Regulariser, seed: int, alpha: float
) -> dict[str, float]:
    question = Question.checked([method], teacher, penalty, seed=seed)
    curve = curve_of(method, question, np.array([alpha]))
    if (curve.status != OK).any():
        raise tables.failure(method, question, curve, alpha)
    return {name: float(values[0]) for name, values in curve.means.items()}


def theory_for(
    samples: Samples,
    part: Samples,
    inverse: Floats,
    method: Method,
    beta: float,
    symmetrise: bool,
    penalty: Regulariser,
    seed: int,
) -> DataTheory:
    """That of the fitted model, measured on `part` of the samples; failing that, the dense one."""
    settings = samples.n_spins, symmetrise, penalty, seed
    least = _MEASURED_ALPHA_IF_PENALISED if penalty else _MEASURED_ALPHA
    if samples.n_spins > _MOST_MEASURED:
        obstacle = f"a model of more than {_MOST_MEASURED} spins is not measured"
    elif method.shrinks and penalty.is_quadratic:  # `fit` does not use the fitted model's best η
        obstacle = f"{method.label} is tuned by it"
    elif samples.alpha < least:
        obstacle = f"measuring the fitted model takes {least * samples.n_spins:,} samples"
    else:
        try:
            teacher: Teacher = DataTeacher(part, beta, seed)
            return DataTheory(method, teacher, *settings, "the theory of the fitted model")
        except (InputError, NoSolutionError, ConvergenceError) as error:
            obstacle = error.cause
    if not penalty.is_quadratic:
        raise NoSolutionError(f"the forecast with l1 needs the fitted model, but {obstacle}")
    V, _, Y = estimate_from_inverse(samples, inverse, beta)
    unit, weakest = rarity(samples), _WEAKEST / beta**2
    V, Y = max(V / unit, weakest), max(Y / unit**2, weakest)
    if not penalty:
        teacher = Teacher.from_parameters(beta=beta, V=V, Y=Y)
    elif beta**2 * Y < 1:  # a ridge needs a spectrum, and is given a semicircle
        teacher = Teacher.from_r_transform(exact(Y) * w, beta)
    else:
        raise NoSolutionError(f"the couplings are too strong for the dense theory, and {obstacle}")
    return DataTheory(method, teacher, *settings, f"the dense theory, as {obstacle}", unit)


def rarity(samples: Samples) -> float:
    """The mean over spins of 1/variance: 1 without fields, and large where flips are rare."""
    return float(np.mean(1 / samples.covariance.diagonal()))
