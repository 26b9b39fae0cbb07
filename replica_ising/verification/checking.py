"""`check`: judge a user's formula against the theory."""

from collections.abc import Mapping
from typing import Any

import sympy as sp

from replica_ising.errors import InputError
from replica_ising.model.methods import resolve_method
from replica_ising.model.teachers import Teacher, require_teacher
from replica_ising.support.arguments import by_name
from replica_ising.symbolic.cost_averages import vanishes
from replica_ising.verification.conjecture import AT_FINITE_ALPHA, Conjecture
from replica_ising.verification.limit_checking import check_limit
from replica_ising.verification.verdict import Verdict, agrees, matching_digits, proved, refuted

_FLOAT_POINTS, _FLOAT_DIGITS = 40, 7  # a broad look, which refutes only what is plainly wrong
_PRECISE_POINTS, _PRECISE_DIGITS = 8, 20
_CLOSED_FORM_DIGITS = 120


def check(
    formula: Any,
    quantity: str,
    method: Any,
    teacher: Teacher | None = None,
    *,
    at: Mapping[str, Any] | None = None,
    limit: str | None = None,
    order: int | None = None,
) -> Verdict:
    """Is `formula` the `quantity` of `method`, without a penalty, for α above 1 and above α_c?

    Args:
        formula: Text or sympy in alpha, beta, V, Y, T, a = β²V and the cost's parameters. A
            parameter that it does not mention keeps its value. Decimals are exact.
        quantity: "error", "error_symmetrised", "q", "R", "x", "eta", "c", "slope" or "bias".
        teacher: Fixes β, V and Y. Without one, the claim is about every teacher.
        at: Numbers or formulas for some variables, such as {"V": 1, "Y": 1} for SK at any β.
        limit: "alpha" for a claim about α → ∞, or "beta" for one about β → 0.
        order: The last power of 1/α or β that the formula claims to have right. By default that
            is its last term if it is a sum of powers, and otherwise its leading one.
    """
    teacher = None if teacher is None else require_teacher(teacher)
    at = by_name("at", at, '{"V": 1}')
    conjecture = Conjecture(formula, quantity, resolve_method(method), teacher, at)
    if limit is not None:
        return check_limit(conjecture, limit, order)
    if order is not None:
        raise InputError("an order belongs to a limit; say which, alpha or beta")
    return _check_identity(conjecture)


def _check_identity(conjecture: Conjecture) -> Verdict:
    points = list(conjecture.points(_FLOAT_POINTS))
    scores = [matching_digits(conjecture.claimed(p), conjecture.actual(p, None)) for p in points]
    # The plainest counterexample comes first; failing one, the points that agree least.
    ranks = sorted(range(len(points)), key=lambda i: 0 if scores[i] < _FLOAT_DIGITS else scores[i])
    closed = conjecture.closed_form is not None and not conjecture.closed_form.has(sp.Float)
    digits = _CLOSED_FORM_DIGITS if closed else _PRECISE_DIGITS
    chosen = [points[i] for i in (ranks if closed else ranks[:_PRECISE_POINTS])]
    for point in chosen:
        claimed, actual = conjecture.claimed(point), conjecture.truth(point, digits + 2)
        if matching_digits(claimed, actual) < digits:
            return refuted(point, claimed, actual, _about_rounding(claimed, actual))
    if closed and vanishes(conjecture.claim - conjecture.closed_form):
        domain = " for α > 1" if conjecture.quantity in AT_FINITE_ALPHA else ""
        return proved(f"the formula equals the derived {conjecture.quantity} identically{domain}")
    return agrees(digits, len(chosen))


def _about_rounding(claimed: sp.Expr, actual: sp.Expr) -> str:
    matching = matching_digits(claimed, actual)
    return f" ({matching} digits match; a decimal is read as exact)" if matching >= 3 else ""
