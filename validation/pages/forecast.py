"""The error that is forecast from data alone, beside the true one."""

from contextlib import suppress
from itertools import product

import numpy as np

import replica_ising as ri
from validation.drawing import HOLLOW, Picture, look
from validation.measuring import NEURONS, error_of, mean, measured, penalty_label
from validation.writing import plus_minus, provided, table

TITLE = "The forecast"


def errors(J, beta, sets):
    for spins in sets:
        with suppress(ri.NoSolutionError):
            yield error_of(ri.fit(spins, beta=beta).couplings, J)


@measured(product((20, 50, 100), (6, 10, 30)))
def dense(n_spins, alpha):
    """The forecast is of a mean, so it is held against further data sets as well as its own."""
    for beta, seed in product((0.3, 0.6, 0.8), range(5)):
        J, n_samples = ri.SK(beta).couplings(n_spins, seed), alpha * n_spins
        spins = ri.sample(J, beta, n_samples, seed=1000 + seed)
        further = np.split(ri.sample(J, beta, 12 * n_samples, seed=2000 + seed), 12)
        for own in errors(J, beta, [spins]):
            expected = ri.forecast(spins, beta=beta)
            row = {"n_spins": n_spins, "alpha": alpha, "beta": beta, "applies": expected.applies}
            yield row | {"forecast": expected.error, "own": own} | mean([*errors(J, beta, further)])


@measured([({},), ({"ridge": 10},), ({"l1": 0.04},)])
def sparse(options):
    J = ri.RandomRegular(0.4, 3).couplings(24, 0)
    sets = np.split(ri.sample(J, 0.4, 10_000, seed=0, fields=0.25), 10)
    rows = {"beta": 0.4, "symmetrise": False} | options
    expected = [ri.forecast(spins, **rows) for spins in sets]
    actual = [error_of(ri.fit(spins, **rows).couplings, J) for spins in sets]
    row = {"penalty": penalty_label(options), "yes": sum(e.applies == "yes" for e in expected)}
    yield row | mean([each.error for each in expected], "forecast") | mean(actual)


@measured([("plm", {}), ("plm", {"ridge": 10}), ("plm", {"l1": 1e-3}), ("mf", {})], needs=NEURONS)
def neurons(method, options):
    expected = ri.forecast(NEURONS, method, **options)
    names = ("error", "scatter_ratio", "applies")
    head = {"method": method, "penalty": penalty_label(options)}
    yield head | {name: getattr(expected, name) for name in names}


@Picture
def against_truth(figure):
    """The mean error over the forecast for each network, at three sizes and three values of α"""
    rows, panels = dense(), figure.subplots(1, 3, sharey=True)
    for ax, (n_spins, each) in zip(panels, rows.groupby("n_spins"), strict=True):
        ax.axhline(1, color="black", linewidth=0.8)
        each = each.assign(x=each.groupby("alpha").ngroup() + (each["beta"] - 0.55) * 0.9)
        for place, (beta, sets) in enumerate(each.groupby("beta")):
            for applies, some in sets.groupby(sets["applies"] == "yes"):
                style = look(place) | ({"label": f"β = {beta}"} if applies else HOLLOW)
                ax.plot(
                    some["x"],
                    some["simulated"] / some["forecast"],
                    linestyle="",
                    markersize=4,
                    **style,
                )
        ax.set_xticks(range(3), sorted(set(each["alpha"])))
        ax.set(title=f"N = {n_spins}", xlabel="samples per spin α")
    panels[0].set_ylabel("mean error / forecast")
    panels[-1].legend()


def page():
    rows = dense()
    yes = rows[rows["applies"] == "yes"]
    means, own = (yes[name] / yes["forecast"] for name in ("simulated", "own"))
    large = means[yes["n_spins"] == 100]
    graph = {
        "Penalty": "{penalty}",
        "Forecast": plus_minus("forecast"),
        "True error": plus_minus(),
        "`yes`": "{yes} of 10",
    }
    cells = {"Method": "`{method}`", "Penalty": "{penalty}", "`error`": "{error:#.2g}"}
    cells |= {"`scatter_ratio`": "{scatter_ratio:.2f}", "`applies`": "`{applies}`"}
    return f"""
## The dense theory

`plm` on SK, with five networks at each point. Of the {len(rows)} data sets that had a fit, [the
verdict](../forecast.md#whether-it-applies) was `yes` for {len(yes)},
{provided((rows["applies"] != "no").all(), "and never `no`")}. In those cases the mean error over 12
further data sets was {means.min():.2f} to {means.max():.2f} times the forecast, and
{large.min():.2f} to {large.max():.2f} times at N = 100. One fit strays further: that of the data
themselves had {own.min():.2f} to {own.max():.2f} times the forecast. Hollow points are
`cannot tell`.

{against_truth}

## The measured theory

`plm` on a 3-regular graph with fields (24 spins, β = 0.4, 1,000 samples), not symmetrised, as means
over ten data sets:

{table(sparse(), graph)}

On the 50 neurons of `example50.mat` in the maxent_toolbox package, where the truth is not known:

{table(neurons(), cells)}
"""
