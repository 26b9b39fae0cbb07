"""The volume of couplings with given overlaps, as the number of replicas goes to zero."""

import sympy as sp
from page import Page, tidy

from replica_ising.verification.claims import replicas
from replica_ising.verification.claims.notation import gap, nu

page = Page(
    __file__, "The entropic term", standing="The paper's result, Appendix A.", ledger="entropic"
)

page.step(
    "Impose the order parameters",
    """Each of n replicas W has the overlap R with the teacher, q₀ with itself and q with the
    others, all measured with the correlation matrix C. Written as Fourier integrals, these
    constraints bring in the conjugates R̂, q̂₀ and q̂, and the eigenvectors of C decouple. Along
    one with the eigenvalue s, on which the teacher's component is w, two replicas have the
    exponent""",
)
page.show(replicas.exponent(sp.symbols("W1 W2")).subs(replicas.NO_SOURCES))

page.step(
    "Integrate over the replicas",
    """The exponent is −WᵀAW/2 + f ΣW, where A has one value D on its diagonal and another, O, off
    it. Its eigenvalues are D − O, n − 1 times, and D − O + nO. So the logarithm of the integral
    makes sense for any real n:""",
)
page.show(r"\ln I", replicas.log_replicated_integral(*sp.symbols("D O f")))
page.say("Here")
for name, value in zip("DOf", replicas.coefficients(), strict=True):
    page.show(name, value.subs(replicas.NO_SOURCES))

page.step(
    "Let n go to zero",
    "Add the constraints' own terms and take −∂/∂n at n = 0. One eigenvector contributes",
)
form = replicas.conjugate_form().subs(replicas.NO_SOURCES)
page.show(r"\nu F_0", sp.expand_mul(sp.expand_mul(nu * form, deep=False), deep=False))

page.step(
    "Find the conjugates",
    """Averaged over the eigenvectors, sw² becomes the cavity variance V. Setting the derivative
    in each conjugate to zero gives""",
)
for conjugate in replicas.HATS:
    page.show(conjugate, replicas.conjugate_saddle()[conjugate])

page.step("Put them back", "With L = Tr ln C/N,")
page.show(r"2\nu F_0", tidy(2 * nu * replicas.entropic_term(), 1 / gap))
page.say("This is the paper's F₀, which leaves out the constant ln 2π.")

if __name__ == "__main__":
    page.save()
