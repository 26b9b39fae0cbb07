"""Published figures, loops, the samples needed, and the stated errors."""

from itertools import product

import numpy as np
import pandas as pd

import replica_ising as ri
from validation.drawing import BLUE, Picture, points, ticks
from validation.measuring import beside, measured
from validation.writing import plus_minus, table, with_error

TITLE = "L1 and finding the graph"
GRAPH, SCORES = ri.RandomRegular(0.4, 3), ("error", "false_positives", "recall")
NAMES = {"error": "ε", "false_positives": "false edges"}
PUBLISHED = [  # M, their theory and their simulation, as printed; the error is β²ε
    ("error", 40, "0.373", "0.380"),
    ("error", 80, "0.338", "0.340"),
    ("error", 200, "0.342", "0.346"),
    ("false_positives", 40, "3.80", ""),
    ("false_positives", 80, "0.58", ""),
    ("false_positives", 200, "0.00", ""),
    ("recall", 40, "0.55", "0.52"),
    ("recall", 80, "0.69", "0.68"),
    ("recall", 200, "0.81", "0.81"),
]


@measured(product((40, 80, 200)))
def published(n_samples):
    """The setting of Meng, Obuchi and Kabashima."""
    return beside("plm", GRAPH, n_samples / 200, {"l1": 0.3}, networks=40, quantities=SCORES)


@measured()
def loops():
    tree = ri.RandomRegular(0.2, 4, "ferromagnetic")
    on_a_tree = ri.solve("plm", tree, 2, l1=0.15, n_spins=225, progress=False).error
    lattice = ri.Lattice(0.2, (15, 15), progress=False)
    for row in beside("plm", lattice, 2, {"l1": 0.15}, networks=20):
        yield row | {"tree": on_a_tree}


@measured(product((100, 200, 400, 800, 1600, 3200)))
def growth(n_spins):
    options = {"l1": 0.2, "n_spins": n_spins}
    alpha = ri.required_alpha(
        "plm", GRAPH, exact_support=0.9, draws=2048, **options, progress=False
    )
    row = {"n_spins": n_spins, "needed": alpha * n_spins, "needed_stderr": alpha.stderr * n_spins}
    if n_spins <= 400:
        (found,) = beside("plm", GRAPH, alpha, options, 4, 400 // n_spins, ["exact_support"])
        row |= {name: found[name] for name in ("simulated", "simulated_stderr")}
    yield row


@measured(product((1e-2, 1e-3, 1e-5)))
def vanishing(l1):
    plain = ri.solve("plm", GRAPH, 10).error
    found = ri.solve("plm", GRAPH, 10, l1=l1, n_spins=40, draws=512, progress=False)
    yield {"l1": l1, "ratio": found.error / plain, "ratio_stderr": found.error_stderr / plain}


@measured(product((40, 200)))
def seeds(n_spins):
    """A seed draws the networks and the noise, and the stated error should cover both."""
    options = {"l1": 0.2, "n_spins": n_spins, "progress": False}
    runs = [vars(ri.solve("plm", GRAPH, 100 / n_spins, seed=k, **options)) for k in range(16)]
    for name in SCORES:
        values, stated = ([run[key] for run in runs] for key in (name, f"{name}_stderr"))
        scatter, stated = np.array([np.std(values, ddof=1), np.mean(stated)]) / np.mean(values)
        yield {"n_spins": n_spins, "quantity": name, "scatter": scatter, "stated": stated}


@Picture
def samples(figure):
    """The samples that find a row's neighbours against N, and the simulated chance there"""
    rows, (left, right) = growth(), figure.subplots(1, 2)
    line = np.polyfit(np.log(rows["n_spins"]), rows["needed"], 1)
    left.plot(rows["n_spins"], np.polyval(line, np.log(rows["n_spins"])), ":", color=BLUE)
    points(left, rows, "n_spins", "needed", color=BLUE, marker="s")
    left.set(xlabel="spins N", ylabel="samples M, by theory")
    right.axhline(0.9, color="black", linewidth=0.8)
    points(right, checked := rows.dropna(), "n_spins", color=BLUE, marker="o")
    right.set(xlabel="spins N", ylabel="simulated chance at that M", ylim=(0.8, 1))
    ticks(left, rows["n_spins"])
    ticks(right, checked["n_spins"])


def beside_the_published():
    rows = published()
    rows["samples"] = (rows["alpha"] * rows["n_spins"]).round().astype(int)
    in_their_unit = ["theory", "theory_stderr", "simulated", "simulated_stderr"]
    rows.loc[rows["quantity"] == "error", in_their_unit] *= GRAPH.beta**2
    theirs = pd.DataFrame(PUBLISHED, columns=["quantity", "samples", "their_theory", "their_fits"])
    rows = theirs.merge(rows).replace({"quantity": NAMES | {"error": "β²ε"}})
    columns = {"": "{quantity}", "M": "{samples}", "This theory": plus_minus("theory")}
    columns |= {"Simulated here": plus_minus(), "Published theory": "{their_theory}"}
    return table(rows, columns | {"Published simulation": "{their_fits}"})


def page():
    lattice, rows = loops().iloc[0], growth()
    slope, offset = np.polyfit(np.log(rows["n_spins"]), rows["needed"], 1)
    worst = np.abs(slope * np.log(rows["n_spins"]) + offset - rows["needed"]).max()
    scatter = {"N": "{n_spins}", "": "{quantity}", "Scatter between seeds": "{scatter:.1%}"}
    return f"""
All of this is for `plm`, on the 3-regular graph at β = 0.4 unless stated. [The audit](audit.md) and
[strong couplings](strong.md) have other costs and teachers.

## Beside published figures

N = 200 and l1 = 0.3, with 40 networks. The published columns are from
github.com/zju-pil-lab/ising-model-selection, which recomputes the theory of Meng, Obuchi and
Kabashima (arXiv:2102.03988).

{beside_the_published()}

## Loops count

On the 15 × 15 lattice (β = 0.2, l1 = 0.15, M = 450) the theory has ε = {lattice.theory:.3f}, and 20
fits have {with_error(lattice.simulated, lattice.simulated_stderr)}. The 4-regular graph, which is
locally a tree, has {lattice.tree:.3f}.

## How many samples find the graph

These are the samples at which l1 = 0.2 gives a row exactly the right neighbours nine times in ten.

{samples}

M = {offset:.0f} + {slope:.1f} ln N fits them to within {np.ceil(worst):.0f} samples. So the growth
is logarithmic, as Meng, Obuchi and Kabashima find, but M is not yet proportional to ln N: true
edges must be kept too, and that takes samples at any N.

## A vanishing penalty

As l1 → 0 the curve should meet the one without a penalty. This is at α = 10 and N = 40, where a row
has 2.5% fewer couplings than the limit counts.

{table(vanishing(), {"l1": "{l1:g}", "ε, over that without a penalty": plus_minus("ratio")})}

## The stated errors

A seed draws the networks and the noise, and the standard error should cover both. With M = 100,
l1 = 0.2 and 16 seeds:

{table(seeds().replace({"quantity": NAMES}), scatter | {"Stated error": "{stated:.1%}"})}
"""
