"""`spectral` from the data alone, and beside the Bayes error."""

from functools import partial
from itertools import product

import numpy as np

import replica_ising as ri
from replica_ising.verification.claims import spectral
from validation.drawing import BLUE, GAP, Picture, as_gaps, look, points, ticks
from validation.measuring import error_of, mean, measured
from validation.writing import only, plus_minus, provided, table, within

TITLE = "The best function of the correlations"
DENSE = [ri.SK(0.8), ri.Wishart(0.6, 0.25), ri.RandomOrthogonal(1.5)]
N_SPINS, NETWORKS = 300, 6


@measured(product(DENSE))
def from_data(teacher):
    drawn = [teacher.couplings(N_SPINS, seed) for seed in range(NETWORKS)]
    samples = [ri.sample(J, teacher.beta, 100 * N_SPINS, seed=k) for k, J in enumerate(drawn)]
    for alpha in (0.2, 0.5, 1, 2, 5, 20, 100):
        errors = {"true values": [], "spectral": [], "opt-ridge": []}
        for J, spins in zip(drawn, samples, strict=True):
            some = spins[: round(alpha * N_SPINS)]
            fit = partial(ri.fit, some, beta=teacher.beta, fields=False)
            errors["true values"].append(error_of(spectral.with_true_values(J, some), J))
            for method in ("spectral", "opt-ridge"):
                errors[method].append(error_of(fit(method).couplings, J))
        head = {"teacher": teacher.label, "alpha": alpha}
        head["theory"] = ri.solve("spectral", teacher, alpha).error
        yield from (head | {"estimate": name} | mean(each) for name, each in errors.items())


@measured(product(spectral.bayes_teachers(), (8, 12, 16, 20)))
def bayes(teacher, n_spins):
    row = {"teacher": teacher.label, "n_spins": n_spins}
    row["theory"] = ri.solve("spectral", teacher, spectral.ALPHA).error
    for name, each in spectral.against_bayes(teacher, n_spins, 40 if n_spins < 20 else 10).items():
        row |= mean(each, name.replace(" ", "_").replace("-", "_"))
    yield row


@Picture
def curves(figure):
    """The error of spectral and opt-ridge against α for three teachers"""
    rows, alphas = from_data(), np.geomspace(0.17, 120, 80)
    for ax, teacher in zip(figure.subplots(1, 3), DENSE, strict=True):
        for place, method in enumerate(("spectral", "opt-ridge")):
            curve, style = ri.learning_curve(method, teacher, alphas), look(place)
            ax.loglog(alphas, curve["error"], color=style["color"], linewidth=1)
            fits = rows[(rows["teacher"] == teacher.label) & (rows["estimate"] == method)]
            points(ax, fits, "alpha", label=method, **style)
        ax.set(title=teacher.label, xlabel="samples per spin α")
    figure.axes[0].set_ylabel("error ε")
    figure.axes[0].legend()


@Picture
def closely(figure):
    """The gap from the theory of spectral, with true values and from the data alone"""
    rows = as_gaps(from_data().query("estimate != 'opt-ridge'"))
    panels = figure.subplots(1, 3, sharey=True)
    for ax, (teacher, each) in zip(panels, rows.groupby("teacher", sort=False), strict=True):
        ax.axhline(0, color="black", linewidth=0.8)
        for place, (name, line) in zip((2, 0), each.groupby("estimate", sort=False), strict=True):
            points(ax, line, "alpha", "gap", linestyle=":", label=name, **look(place))
        ticks(ax, each["alpha"])
        ax.set(title=teacher, xlabel="samples per spin α")
    panels[0].set_ylabel(GAP)
    panels[0].legend()


@Picture
def limit(figure):
    """The Bayes error against 1/N, beside the theory of spectral"""
    panels = bayes().groupby("teacher", sort=False)
    for ax, (teacher, rows) in zip(figure.subplots(1, 2), panels, strict=True):
        theory, rows = rows["theory"].iloc[0], rows.assign(inverse=1 / rows["n_spins"])
        ax.axhline(theory, color="black", linewidth=0.8, label="spectral, N → ∞")
        points(ax, rows, "inverse", "variance", color=BLUE, marker="o", label="the Bayes error")
        ax.set_xticks([0, *rows["inverse"]], ["∞", *map(str, rows["n_spins"])])
        ax.set(title=teacher, xlabel="spins N, on a scale of 1/N", ylabel="error ε")
        ax.set(xlim=(0, 0.135), ylim=(0.75 * theory, 1.1 * theory))
    figure.axes[0].legend()


def page():
    rows, posterior = from_data(), bayes()
    errors = rows.pivot(index=["teacher", "alpha"], columns="estimate", values="simulated")
    lost = (errors["spectral"] / errors["true values"] - 1).loc[:, 2:20]
    behind = (errors["spectral"] / errors["opt-ridge"] - 1).clip(lower=0)
    near = posterior.query("n_spins == 20").eval("abs(variance / theory - 1) < 0.1").all()
    atom = only(rows, teacher=DENSE[1].label, alpha=100, estimate="true values")
    columns = {"Teacher": "{teacher}", "N": "{n_spins}"}
    columns |= {
        "The best function of Ĉ adds": plus_minus("best_function"),
        "`opt-ridge` adds": plus_minus("opt_ridge"),
    }
    return f"""
## From the data alone

N = {N_SPINS}, over {NETWORKS} networks. Lines are theory, with the teacher known. Both fits use the
data alone, and `spectral` is never more than {within(behind)} behind `opt-ridge`. Below α = 1.5 the
fit of `opt-ridge` assumes a semicircle, which is why it leaves its line.

{curves}

"True values" gives each eigenvector e its true eᵀJe, which tests the theory apart from the fit. For
α from 2 to 20 the fit is within {within(lost)} of that.

{closely}

A finite N smears the atom of Wishart's spectrum. At α = 100 that adds
{(atom.simulated - atom.theory) * N_SPINS / DENSE[1].Y:.1f} Y/N.

## Beside the Bayes error

The test samples the exact posterior of J at α = {spectral.ALPHA}, with sums over all states, on 40
networks (10 at N = 20). `replica-ising verify spectral --simulate` repeats it up to N = 16.

{limit}

The Bayes error {provided(near, "comes near the theory")}, and the posterior mean is a function of Ĉ
to within {within(posterior["best_function"] / posterior["variance"])} of its error. That remainder
does not vanish over these sizes, at which a function of Ĉ still has N of the N(N − 1)/2 degrees of
freedom.

{table(posterior, columns)}
"""
