"""Tuning without a teacher, a chosen penalty, missing cells, the check, and `ml`."""

from itertools import product

import numpy as np

import replica_ising as ri
from replica_ising.verification.claims.likelihood import gaps
from validation.drawing import Picture, look, points, ticks
from validation.measuring import error_of, mean, measured
from validation.writing import only, plus_minus, provided, table

TITLE = "What a fit decides for itself"
TEACHERS = [ri.SK(0.8), ri.Wishart(0.5, 0.5)]
TUNED = [("opt", 5), ("opt-ridge", 5), ("opt-ridge", 2), ("opt-ridge", 0.5)]
RING = 0.4 * (np.roll(np.eye(60), 1, 0) + np.roll(np.eye(60), -1, 0))
PATHS = {"ridge": (0.7 * ri.SK(0.7).couplings(60, seed=0), 2.0), "l1": (RING, 0.05)}


@measured((*each, teacher) for each in TUNED for teacher in TEACHERS)
def without_a_teacher(method, alpha, teacher):
    options, ratios = {"beta": teacher.beta, "fields": False, "symmetrise": False}, []
    for seed in range(8):
        J = teacher.couplings(200, seed)
        spins = ri.sample(J, teacher.beta, round(alpha * 200), seed=seed)
        told, blind = (ri.fit(spins, method, teacher=t, **options) for t in (teacher, None))
        ratios.append(error_of(blind.couplings, J) / error_of(told.couplings, J))
    yield {"method": method, "alpha": alpha, "teacher": teacher.label} | mean(ratios)


@measured(product((0.5, 0.8), (10, 20, 40, 80)))
def likelihood(beta, n_spins):
    yield {"beta": beta, "n_spins": n_spins} | mean(gaps(beta, n_spins, alpha=20))


def held_out(spins, found):
    margins = spins * (spins @ found.couplings.T + found.fields)
    return np.logaddexp(0, -2 * margins).mean()


@measured(product(PATHS, (120, 1200)))
def chosen_penalty(name, n_samples):
    J, middle = PATHS[name]
    spins, path = ri.sample(J, 1.0, n_samples, seed=0), middle * 2 ** np.arange(-3, 3.5, 0.5)
    costs = np.zeros(len(path))
    for fold in np.split(np.arange(n_samples), 10):
        rest = np.delete(spins, fold, 0)
        costs += [held_out(spins[fold], ri.fit(rest, symmetrise=False, **{name: k})) for k in path]
    cavity = getattr(ri.fit(spins, **{name: "auto"}), name)
    yield {"penalty": name, "n_samples": n_samples, "cavity": cavity, "folds": path[costs.argmin()]}


@measured(product((None, "impute", "drop", "down")))
def missing_cells(way):
    J, pairs, runs = 0.7 * ri.SK(0.7).couplings(20, seed=0), np.triu_indices(20, 1), []
    for seed in range(30):
        spins = ri.sample(J, 1.0, 2000, seed=seed, fields=0.2)
        gapped = np.where(np.random.default_rng(seed).random(spins.shape) < 0.1, np.nan, spins)
        found = ri.fit(gapped, missing=way, seed=seed) if way else ri.fit(spins)
        covered = np.abs(found.couplings - J)[pairs] < 1.96 * found.stderr[pairs]
        slope = np.sum(found.couplings * J) / np.sum(J**2)
        runs.append((slope, error_of(found.couplings, J), covered.mean()))
    slopes, errors, shares = np.transpose(runs)
    yield {"way": way} | mean(slopes, "slope") | mean(errors, "error") | mean(shares, "covered")


@measured([(12, 240, 0), (12, 5000, -0.8), (40, 800, 0), (40, 800, -0.8), (40, 8000, -0.8)])
def checks(n_spins, n_samples, field):
    for seed in range(20):
        J = 0.5 * ri.SK(0.5).couplings(n_spins, seed=seed)
        spins = ri.sample(J, 1.0, n_samples, seed=seed, fields=field)
        verdict = ri.fit(spins, ridge=0.01).check(seed).verdict
        yield {"n_spins": n_spins, "n_samples": n_samples, "field": field, "verdict": verdict}


@Picture
def distance(figure):
    """The squared distance between ml and mf against N, at two temperatures"""
    figure.set_size_inches(5.4, 3.4)
    ax, rows = figure.subplots(), likelihood()
    for place, (beta, line) in enumerate(rows.groupby("beta")):
        points(ax, line, "n_spins", linestyle=":", label=f"β = {beta}", **look(place))
    ax.plot([10, 80], [0.2, 0.025], color="black", linewidth=0.8, label="a slope of 1/N")
    ticks(ax, rows["n_spins"])
    ax.set(yscale="log", xlabel="spins N", ylabel="|ml − mf|² / error of ml")
    ax.legend()


def page():
    tuned, chosen, cells, verdicts = (
        without_a_teacher(),
        chosen_penalty(),
        missing_cells(),
        checks(),
    )
    far = likelihood().pivot(index="beta", columns="n_spins", values="simulated")
    step = np.abs(np.log(chosen["cavity"] / chosen["folds"])).max() < np.log(2) / 2
    whole, imputed = cells.iloc[0], only(cells, way="impute")
    unbiased = abs(imputed.slope - whole.slope) < 3 * imputed.slope_stderr
    ratios = {
        "Method": "`{method}`",
        "α": "{alpha:g}",
        "Teacher": "{teacher}",
        "Ratio": plus_minus(),
    }
    choices = {
        "Penalty": "`{penalty}`",
        "M": "{n_samples:,}",
        "Cavity": "{cavity:.3g}",
        "Ten folds": "{folds:.3g}",
    }
    ways = {"`missing`": "{way}", "Slope": plus_minus("slope"), "Error ε": plus_minus("error")}
    ways["95% intervals cover (%)"] = plus_minus("covered", 100)
    return f"""
## `opt` without a teacher

The error of the unsymmetrised fit that is tuned from the data alone, over that of the fit tuned
with the true teacher, at N = 200 and over 8 networks. At α = 0.5 a semicircle is assumed, which
Wishart's spectrum is not.

{table(tuned, ratios)}

## A penalty chosen by the cavity formula

`plm` on 60 spins, beside real cross-validation on a path of 13 values a factor of √2 apart. The
ridge is for SK at β = 0.7, and `l1` for a ring with βJ = 0.4.
{provided(step, "The two choices are within one step of the path.")}

{table(chosen, choices)}

## Missing cells

A tenth of the cells are missing, on SK at β = 0.7 with βH = 0.2, N = 20 and M = 2,000, over 30 data
sets. The slope is that of the fit on the true J. `plm` itself is a little too large at this M, and
{provided(unbiased, "imputing adds no bias to that")}.

{table(cells.fillna({"way": "nothing is missing"}), ways)}

## The check of a fit

Of {len(verdicts)} fits to samples of true Ising models,
{provided((verdicts["verdict"] == "agrees").all(), "all had the verdict `agrees`")}. They have
N = 12 or 40, M from 240 to 8,000, and βH = 0 or −0.8.

## The full likelihood and mean field

This is SK at α = 20 without fields, over 8 networks. Each square is a product of two fits with
different seeds, which removes the Monte Carlo noise of `ml`.

{distance}

Over these sizes {provided((far[80] < far[10] / 8).all(), "the distance falls faster than 1/N")}.
`replica-ising verify likelihood --simulate` checks that at β = 0.5, up to N = 40.
"""
