"""How often the intervals of a fit cover, with `debias` and without."""

from functools import partial
from itertools import product

import numpy as np

import replica_ising as ri
from validation.drawing import BLUE, ORANGE, Picture, look_of, points, ticks
from validation.measuring import error_of, mean, measured
from validation.writing import plus_minus, provided, table, within

TITLE = "Error bars"
TEACHERS, ALPHAS = [ri.SK(0.8), ri.Wishart(0.5, 0.5)], (10, 20, 30, 50, 100, 200)
AIMED_AT_TRUTH, BIASED = ("plm", "screening", "mf"), ("huber", "hinge")
FIELDS = np.random.default_rng(0).standard_normal(60)
RING = np.roll(np.eye(20), 1, 0) + np.roll(np.eye(20), -1, 0)
DEBIASED = [  # the method, the teacher, N, α and the fields
    ("plm", ri.SK(0.8), 100, 6, None),
    ("plm", ri.SK(0.8), 100, 40, None),
    ("screening", ri.SK(0.8), 100, 8, None),
    ("plm", ri.RandomRegular(0.5), 100, 7, None),
    ("plm", ri.RandomRegular(0.8), 100, 13, None),
    ("plm", ri.ErdosRenyi(0.4), 100, 10, None),
    ("plm", lambda: ri.Lattice(0.3, (8, 8), progress=False), 64, 6, None),
    ("plm", lambda: ri.Lattice(0.4, (8, 8), progress=False), 64, 14, None),
    ("plm", ri.SK(0.6), 60, 10, 0.5 * FIELDS),
    ("plm", ri.SK(0.4), 60, 20, 0.4 * FIELDS - 2),
    ("plm", ri.RandomRegular(0.4), 60, 20, 0.6 * FIELDS - 1.25),
]


def covered(deviations, stderr):
    return np.mean(np.abs(deviations) <= 1.96 * stderr)


def coverage_in(method, teacher, alpha, symmetrise, seed):
    """A biased cost misses the truth whatever its errors, so two data sets face each other."""
    J, pairs = teacher.couplings(40, seed), ~np.eye(40, dtype=bool)

    def fitted(seed):
        spins = ri.sample(J, teacher.beta, alpha * 40, seed=seed)
        return ri.fit(spins, method, beta=teacher.beta, symmetrise=symmetrise)

    found = fitted(seed)
    target, stderr = J, found.stderr
    if method in BIASED:
        other = fitted(1000 + seed)
        target, stderr = other.couplings, np.hypot(stderr, other.stderr)
    return covered((found.couplings - target)[pairs], stderr[pairs])


@measured(product(AIMED_AT_TRUTH + BIASED, TEACHERS))
def sandwich(method, teacher):
    for alpha, symmetrise in product(ALPHAS, (False, True)):
        seeds = range(6 if method in BIASED else 16)
        shares = [coverage_in(method, teacher, alpha, symmetrise, seed) for seed in seeds]
        head = {"method": method, "teacher": teacher.label, "alpha": alpha}
        yield head | {"symmetrised": symmetrise} | mean(shares)


def scores(found, J, fields):
    miss, pairs = found.couplings - J, ~np.eye(len(J), dtype=bool)
    strong = np.abs(J) >= np.quantile(np.abs(J[J != 0]), 0.9)
    own = np.nan if fields is None else covered(found.fields - fields, found.fields_stderr)
    return {
        "pairs": covered(miss[pairs], found.stderr[pairs]),
        "strong": covered(miss[strong], found.stderr[strong]),
        "fields": own,
        "error": error_of(found.couplings, J),
        "true_slope": np.sum(found.couplings * J) / np.sum(J**2),
        "slope": np.nan if found.slope is None else found.slope.mean(),
    }


@measured(DEBIASED)
def debiased(method, teacher, n_spins, alpha, fields):
    teacher = teacher if isinstance(teacher, ri.Teacher) else teacher()
    ways = {"plain": (False, False), "debias": (True, False), "symmetrised": (True, True)}
    runs = []
    for seed in range(30):
        J = teacher.couplings(n_spins, seed)
        spins = ri.sample(J, teacher.beta, alpha * n_spins, seed=seed, fields=fields)
        fit = partial(ri.fit, spins, method, beta=teacher.beta, fields=fields is not None)
        try:
            fits = {way: fit(debias=on, symmetrise=both) for way, (on, both) in ways.items()}
        except ri.NoSolutionError:
            continue
        runs.append({way: scores(found, J, fields) for way, found in fits.items()})
    name = teacher.label + ("" if fields is None else f", βH ≈ {teacher.beta * fields.mean():.1f}")
    head = {"method": method, "teacher": name, "n_spins": n_spins, "alpha": alpha}
    for way, quantity in product(ways, runs[0]["plain"]):
        found = mean([run[way][quantity] for run in runs])
        yield head | {"way": way, "quantity": quantity, "fits": len(runs)} | found


def false_share(found):
    edges = found.edges().query("significant")
    i, j = (edges[end].str[1:].astype(int) - 1 for end in ("spin_i", "spin_j"))
    return np.mean(RING[i, j] == 0)


@measured([(0.3, 400), (0.7, 400), (0.7, 2000)])
def false_edges(strength, n_samples):
    shares = []
    for spins in np.split(ri.sample(RING, strength, 300 * n_samples, seed=0), 300):
        try:
            shares.append([false_share(ri.fit(spins, debias=on)) for on in (False, True)])
        except ri.NoSolutionError:
            continue
    plain, mended = np.transpose(shares)
    head = {"strength": strength, "n_samples": n_samples, "fits": len(shares)}
    yield head | mean(plain, "plain") | mean(mended, "debias")


@Picture
def coverage(figure):
    """The share of 95% intervals that cover against α, for five methods on two teachers"""
    rows, panels = sandwich().query("symmetrised"), figure.subplots(1, 2, sharey=True)
    for ax, (teacher, each) in zip(panels, rows.groupby("teacher", sort=False), strict=True):
        ax.axhline(0.95, color="black", linewidth=0.8)
        for method, line in each.groupby("method", sort=False):
            points(ax, line, "alpha", linestyle=":", label=method, **look_of(method))
        ticks(ax, ALPHAS)
        ax.set(title=teacher, xlabel="samples per spin α")
    panels[0].set_ylabel("share of 95% intervals that cover")
    panels[1].legend(loc="lower right")


@Picture
def mended(figure):
    """The share of 95% intervals that cover, without debias and with it, in eleven cases"""
    rows, label = debiased(), "{method}; {teacher}; N = {n_spins}; α = {alpha}"
    figure.set_size_inches(9, 3.8)
    panels = figure.subplots(1, 3, sharey=True)
    titles = {"pairs": "all pairs", "strong": "strong edges", "fields": "fields"}
    for ax, (quantity, title) in zip(panels, titles.items(), strict=True):
        ax.axvline(0.95, color="black", linewidth=0.8)
        for way, colour in (("plain", ORANGE), ("debias", BLUE)):
            each = rows[(rows["quantity"] == quantity) & (rows["way"] == way)]
            style = {"fmt": "o", "markersize": 4.5, "color": colour, "label": way}
            ax.errorbar(each["simulated"], each["case"], xerr=each["simulated_stderr"], **style)
        ax.grid(axis="y", color="0.92")
        ax.set_title(title)
    cases = rows.drop_duplicates("case").to_dict("records")
    panels[0].set_yticks(range(len(cases)), [label.format(**row) for row in cases], fontsize=8.5)
    panels[0].invert_yaxis()
    panels[1].set_xlabel("share of 95% intervals that cover")
    panels[2].legend(loc="upper left")


def page():
    plain, rows = sandwich(), debiased()
    both = plain.pivot(index=["case", "alpha"], columns="symmetrised", values="simulated")
    trusted = plain[plain["alpha"] >= np.where(plain["method"] == "screening", 50, 20)]["simulated"]
    wide = rows.pivot(index="case", columns=["way", "quantity"], values="simulated")
    shares = ["pairs", "strong", "fields"]
    rowwise, symmetrised = wide["debias"][shares], wide["symmetrised"][shares]
    slopes = rows.drop_duplicates("case").set_index("case")
    slopes = slopes.assign(true=wide["plain", "true_slope"], found=wide["debias", "slope"])
    slopes["ratio"] = wide["debias", "error"] / wide["plain", "error"]
    columns = {"Method": "`{method}`", "Teacher": "{teacher}", "α": "{alpha}", "Fits": "{fits}"}
    columns |= {
        "True b": "{true:.3f}",
        "Estimated": "{found:.3f}",
        "ε with / without": "{ratio:.2f}",
    }
    edges = {
        "βJ": "{strength}",
        "M": "{n_samples:,}",
        "Without": plus_minus("plain"),
        "With `debias`": plus_minus("debias"),
    }
    return f"""
## The sandwich formula

N = 40, with fields fitted. `plm`, `screening` and `mf` are held against the true couplings of 16
networks. `huber` and `hinge` do not tend to the true couplings, so their points show how often the
fits to two independent data sets agree within their errors, on 6 networks.

{coverage}

These fits are symmetrised; for single rows no share differs by more than
{100 * (both[True] - both[False]).abs().max():.1f} points. From the α at which [`stderr` stops
warning](../estimators.md#error-bars), the shares lie between {trusted.min():.1%} and
{trusted.max():.1%}.

## With `debias`

Each case has 30 data sets, less any that had no fit. "Strong" means the strongest tenth of the true
edges, or all if they are equal. Where βH is given, the fields are Gaussian about that mean, with a
width of 0.3, 0.16 and 0.24 in turn.

{mended}

With `debias` the shares lie between {rowwise.min(axis=None):.1%} and {rowwise.max(axis=None):.1%}.
These rows are not symmetrised, and symmetrising moves no share by more than
{100 * (rowwise - symmetrised).abs().max(axis=None):.1f} points. The slope b is estimated to within
{within(slopes["found"] / slopes["true"] - 1)}, and dividing by it
{provided((slopes["ratio"] < 1).all(), "lowers the error")}:

{table(slopes, columns)}

## False edges

The share of false edges among those found at `fdr=0.05`, on a ring of 20 spins, over 300 data sets
each.

{table(false_edges(), edges)}
"""
