"""Its three figures and its table, by theory and by simulation."""

from itertools import product

import numpy as np

import replica_ising as ri
from replica_ising.display import paper_figures
from validation.drawing import Picture
from validation.measuring import IN_THIS_PROCESS, mean, measured
from validation.writing import gap, plus_minus, provided, table, with_error

TITLE = "The paper at full size"
TABLE_TEACHERS = [ri.SK(0.6), ri.Wishart(0.6, 0.15)]
POINTS = ["teacher", "n_spins", "method", "alpha", "error", "simulated", "simulated_stderr"]
POINTS += ["trials", "failed"]


@measured()
def redrawn():
    found = ri.reproduce(full=True, **IN_THIS_PROCESS)
    tables = {"figure1": found.figure1[POINTS], "figure3": found.figure3[POINTS]}
    tables |= {"figure2": found.figure2, "table1": found.table1}
    tables["lines"] = found.figure1_theory[["teacher", "method", "alpha", "error"]]
    for part, rows in tables.items():
        yield from rows.assign(part=part).to_dict("records")


def constant(teacher, n_spins, seed, alpha=200, rows=8):
    """A row's cost is its conditional likelihood, so c is Tr F⁻¹/N for its Fisher information."""
    J = teacher.couplings(n_spins, seed=seed)
    spins = ri.sample(J, teacher.beta, alpha * n_spins, seed=seed).astype(np.float32)
    traces = []
    for row in range(rows):
        sech = 1 / np.cosh(teacher.beta * (spins @ J[row].astype(np.float32)))
        scores = teacher.beta * sech[:, None] * np.delete(spins, row, axis=1)
        traces.append(np.trace(np.linalg.inv(scores.T @ scores / len(spins))) / n_spins)
    return np.mean(traces) * (1 - 1 / alpha)  # the inverse of a sample covariance is too large


@measured(product(TABLE_TEACHERS))
def finite_constant(teacher):
    found = mean([constant(teacher, 200, seed) for seed in range(80)])
    yield {"teacher": teacher.label, "theory": ri.asymptotics("plm", teacher).c} | found


def part(name):
    rows = redrawn().query(f"part == '{name}'").dropna(axis=1, how="all")
    return rows.astype({"n_spins": int}) if "n_spins" in rows else rows


@Picture
def figure1(_):
    """The error against α for three methods on four teachers"""
    return paper_figures.draw_figure1(part("lines"), part("figure1"), None)


@Picture
def figure2(_):
    """c against β for pseudo-likelihood and mean field"""
    return paper_figures.draw_figure2(part("figure2"), None)


@Picture
def figure3(_):
    """The error against N at α = 5 on two teachers"""
    return paper_figures.draw_figure3(part("figure3"), None)


def page():
    constants, fisher = part("table1"), finite_constant()
    plm = constants.query("method == 'plm'").reset_index()
    both = fisher.assign(
        fits=plm["simulated"] / plm["c_at_alpha"] - 1,
        fits_stderr=plm["simulated_stderr"] / plm["c_at_alpha"],
        fisher=gap(fisher),
        fisher_stderr=fisher["simulated_stderr"] / fisher["theory"],
    )
    apart = (both.fits - both.fisher).abs() / np.hypot(both.fits_stderr, both.fisher_stderr)
    explained = (both.fits < 0).all() and (apart < 3).all()
    columns = {"Teacher": "{teacher}", "Method": "`{method}`", "`c`": "{c:.4f}"}
    columns |= {"`c_at_alpha`": "{c_at_alpha:.4f}", "`simulated`": plus_minus()}
    columns["The paper's c"] = "{paper_c:.3f}"
    columns["The paper's simulation"] = lambda row: with_error(
        row["paper_simulated"], row["paper_stderr"]
    )
    gaps = {"Teacher": "{teacher}", "Fits, from the theory (%)": plus_minus("fits", 100)}
    gaps["Fisher information, from its limit (%)"] = plus_minus("fisher", 100)
    return f"""
This is [`reproduce --full`](../reproduction.md): Figures 1 to 3 and Table 1 of Bachschmid-Romano
and Opper, "A statistical physics approach to learning curves for the Inverse Ising problem",
Section 12 and the last appendix.

## Table 1

{table(constants, columns)}

`c_at_alpha` is the theory put through the same fit as the simulation, so it is the number to hold
`simulated` against; it exceeds `c` by the correction for finite α. The paper's 5.199 is a
[misprint](../misprints.md).

{provided(explained, "`plm` lies below the theory, and finite size accounts for that.")} Its c is
also the trace of an inverse Fisher information, which needs no replicas, and 80 networks of 200
spins put that below its limit too. So at this N, simulation cannot show that c is larger for `plm`
than for `mf`.

{table(both, gaps)}

## Figure 1: learning curves

{figure1}

Lines are theory and points are simulation. A hollow point is the mean of the fits that had a
minimiser, and so is biased. `plm` has no point where every data set had a separable spin.

## Figure 2: the constant c

{figure2}

Each line ends at its teacher's β_c.

## Figure 3: the size of the system

{figure3}

For SK at β = 0.8, α = 5 is close enough to the threshold of `plm` that small systems do much worse
than the theory.
"""
