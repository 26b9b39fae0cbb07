"""The L1 penalty in the same action, and why the graph takes about ln N samples."""

import sympy as sp
from page import Page

from replica_ising.formulas.symbols import alpha, beta, l1
from replica_ising.model.regulariser import L1, RIDGE
from replica_ising.symbolic.action import assemble, q_hat
from replica_ising.verification.claims.l1 import over_both_tails, stranger, susceptibility
from replica_ising.verification.claims.notation import N

page = Page(
    __file__,
    "The L1 penalty",
    standing="Derived here from the action, as an approximation that simulation supports. Meng, "
    "Obuchi and Kabashima (arXiv:2102.03988) treat L1 on trees; the paper has no penalty.",
    ledger="l1 --simulate",
)

page.step(
    "One more penalty",
    """The cost enters the action through the law of the margin, and the penalty through a maximum
    over the student's couplings w. With a ridge λ and L1, each coupling adds to the summed cost,
    over N,""",
)
page.show("r(w)", RIDGE + L1)
page.say(
    """Let w* be the true row, C the correlations of the other spins, and ξ a Gaussian vector whose
    entries have the variance 1/N. The student is distributed as the maximiser ŵ of this sum
    over the modes of C, each with the eigenvalue s and the true row's part w₀:"""
)
page.show(assemble(RIDGE + L1).objective)

page.step(
    "The equations",
    """The cost's side is [as for any teacher](15_any_teacher.md). With u the true margin, g and h
    the force and its slope at v = bu + √n z, and m₂ = E[u²], it sets x̂ = αE[h], q̂ = αE[g²] and
    p₀ = −αE[ug]/m₂. The student must give back the order parameters:

        b = E[ŵᵀCw*]/m₂,    n = E[ŵᵀCŵ] − b²m₂,    x = E[ξᵀC^½ŵ]/√q̂,    ε = E|ŵ − w*|².

    For a ridge alone ŵ is linear in ξ, and these are [sums over C's spectrum](11_ridge.md). With L1
    each ξ poses a lasso problem, and the solver averages over a fixed set of draws. It does so in
    [the general form](19_finite_n.md), of which these equations are the special case.""",
)

page.step(
    "A spin that has nothing to tell",
    """Take a spin that is no neighbour and is correlated with no other, and λ = 0. Its entry of ξ
    is z/√N. Its coupling is zero until |z| passes z₀, and for z > z₀ it is linear in z:""",
)
entry, coupling = stranger()
page.show("z_0", entry)
page.show(r"\hat{w}", sp.expand(coupling))
page.say("So it becomes a false edge with the chance")
chance = over_both_tails(sp.S.One)
page.show("P", chance)
page.say("and its share of x is")
page.show(
    r"\frac{E[z \hat{w}]}{\sqrt{N \hat{q}}}", susceptibility().subs(chance, sp.Symbol("P")) / N
)
page.say(
    """That is Stein's lemma, and it holds for any C: N x̂ x is the mean number of couplings that are
    not zero. This number stays below M = αN, so there is a solution with fewer samples than
    spins."""
)

page.step(
    "Why ln N samples",
    """Nearly all N spins are of that kind, and P falls as exp(−z₀²/2). So a row is free of false
    edges once z₀²/2 passes ln N. With q̂ = αE[g²] and α = M/N this gives, to leading order,""",
)
M, force = sp.symbols("M E[g^2]", positive=True)
(needed,) = sp.solve((entry**2 / 2).subs(q_hat, alpha * force).subs(alpha, M / N) - sp.log(N), M)
assert needed.free_symbols == {N, force, beta, l1}
page.show(M, needed)
page.say(
    """A larger l1 thus needs fewer samples, until it begins to remove true edges, which it does
    at a rate that does not depend on N. [The evidence](../docs/validation/l1.md)
    has the full theory's figures, whose slope in ln N is still smaller at N = 3,200."""
)

if __name__ == "__main__":
    page.save()
