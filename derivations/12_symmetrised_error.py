"""What is gained by averaging the two estimates of each coupling."""

import sympy as sp
from page import Page

import replica_ising as ri
from replica_ising.formulas.symbols import T, V, beta, z
from replica_ising.symbolic.averages import GaussianAverage, by_linearity, g, h
from replica_ising.symbolic.paper_notation import large_alpha
from replica_ising.symbolic.quadratic import least_noise, symmetrised_error, with_trace

page = Page(
    __file__,
    "The error after symmetrising",
    standing="The limit α → ∞ is derived here. At finite α the formula is a heuristic, which only "
    "simulation supports. The paper leaves the question open.",
    ledger="symmetrised --simulate",
)

page.step(
    "The noise of one coupling",
    """With [many samples](09_large_alpha.md), row i misses Jᵢⱼ by the sample mean of
    −gᵢσᵢ(C⁻¹σ)ⱼ/E[h], where g = Φ′ and h = Φ″ at spin i's margin. Since C⁻¹ = T − βJ, the last
    factor is σⱼ(T − βyⱼ), with yⱼ the true margin of spin j. Row j misses the same coupling by the
    same expression with i and j exchanged.""",
)

page.step(
    "What two rows share",
    """Take the margins of two spins as independent, each βV + √V z. The product of the two misses
    then splits into two equal factors, each""",
)
factor = by_linearity(GaussianAverage(g * (T - beta * (beta * V + sp.sqrt(V) * z))))
page.show(factor / GaussianAverage(h))
page.say(
    """By Stein's lemma E[zg] = b√V E[h], and the slope is b = −βE[g]/E[h]. Once the estimates are
    divided by b, nothing of the cost is left, and αN times their covariance is"""
)
slope = large_alpha()["slope"]
factor = factor.subs(GaussianAverage(z * g), slope * sp.sqrt(V) * GaussianAverage(h))
page.show(sp.factor(with_trace(factor / (slope * GaussianAverage(h)))) ** 2, r"c_\mathrm{opt}")
page.say("The mean of two errors of variance c with this covariance has")
page.show(r"c_\mathrm{sym}", r"\frac{c + c_\mathrm{opt}}{2}")

page.step(
    "Finite α: a heuristic",
    """[The least possible noise](07_quadratic_is_best.md) n₀ is that of a linear estimator, which
    is a function of the symmetric matrix Ĉ. Suppose that two rows share just this part at every α,
    and that the rest is independent and so is halved:""",
)
page.show("n_0", least_noise())
page.show(r"\varepsilon_\mathrm{sym}", symmetrised_error())
page.say("For SK at β = 0.8:")
curve = ri.learning_curve(["plm", "screening", "mf"], ri.SK(beta=0.8), alpha=[6, 20])
curve["ratio"] = curve["error_symmetrised"] / curve["error"]
rows = curve[["method", "alpha", "error", "ratio"]].values.tolist()
page.table(["method", "α", "ε", "ε_sym/ε"], rows)

page.step(
    "With a ridge, and for any teacher",
    """The linear estimator is now [ridge regression](11_ridge.md) at the same stiffness x̂, with
    the mean row a and the mean residual 1 − a·σσ₀. The shared noise is the projection of the
    student's noise on that estimator's, and so is set by the overlap of their forces. The
    student's mean row w̄ is stationary, αE[gσσ₀] = −λw̄, which gives the shared part of q̂:""",
)
page.show(
    r"\hat{q}_0",
    r"\frac{(\alpha E[g] + \lambda\, a \cdot \bar{w})^2}"
    r"{E[(1 - a \cdot \sigma \sigma_0)^2]\,(\alpha - \hat{x}^2 \langle d^2 \rangle)}",
)
page.show(
    r"\varepsilon_\mathrm{sym}",
    r"\varepsilon - \frac{\hat{q} - \hat{q}_0}{2} \langle d^2/s \rangle",
)
page.say(
    """At λ = 0 this is n₀ = T(αxE[g])²/(α − 1), for [any law of the margin](15_any_teacher.md). For
    a Gaussian law Stein's lemma makes w̄ a multiple of E[g], and"""
)
page.show(
    r"\hat{q}_0",
    r"\hat{R}^2 \frac{1/\beta^2 + \hat{x}^2 \langle s d^2 \rangle_*}"
    r"{\alpha - \hat{x}^2 \langle d^2 \rangle}",
)
page.say("These are heuristics too; [simulation](../docs/validation/symmetrising.md) tests them.")

if __name__ == "__main__":
    page.save()
