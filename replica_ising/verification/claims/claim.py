"""A claim: what is said, kept apart from the check that computes the truth."""

import re
from dataclasses import dataclass

from replica_ising.verification.claims.checks import Check, Finding

HOLDS, MISPRINT, IMPRECISE = "holds", "misprint", "imprecise"
PAPER, DERIVED, HEURISTIC = "paper", "derived here", "simulation-supported"


@dataclass(frozen=True)
class Claim:
    """`says` ends in a relation (=, →, < or >) and a formula, which is what `check` judges.

    Where the paper is off, `right` is the formula to put in its place, and `fault` tells a wrong
    formula or number (a misprint) from a loose statement.
    """

    id: str
    place: str
    says: str
    check: Check
    right: str | None = None
    fault: str = MISPRINT
    note: str = ""
    origin: str = PAPER

    @property
    def recorded(self) -> str:
        return HOLDS if self.right is None else self.fault

    @property
    def parts(self) -> tuple[str, str, str]:
        """The subject, the relation and the formula."""
        *subject, relation, formula = re.split(r" ([=→<>]) ", self.says)
        return " ".join(subject), relation, formula

    def judge(self, formula: str) -> Finding:
        return self.check.judge(self.parts[1], formula)


def derived(id: str, says: str, check: Check, note: str = "", origin: str = DERIVED) -> Claim:
    """A claim that the paper does not make."""
    return Claim(id, "not in the paper", says, check, note=note, origin=origin)
