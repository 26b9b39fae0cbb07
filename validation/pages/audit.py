"""How often a random question is answered rightly, flagged, or missed quietly."""

import math

import numpy as np

import replica_ising as ri
from validation.drawing import BLUE, HOLLOW, ORANGE, Picture
from validation.measuring import (
    IN_THIS_PROCESS,
    flag,
    measured,
    penalty_label,
    theory_and_simulation,
)
from validation.questions import random_question
from validation.writing import gap, plus_minus, table, within

TITLE = "The audit"
COUNT, SEED = 300, 3  # the warnings were set on other seeds
ROWS = 600  # fitted for one question


def misses(row):
    if row["failed"] > row["trials"] / 4:
        yield f"{row['failed']} of {row['trials']} fits failed"
    allowed = {"error": 0.1 * row["simulated"], "recall": 0.05, "exact_support": 0.05}
    for name, slack in allowed.items():
        _, theory, sampling, simulated, stderr = theory_and_simulation(row, name).values()
        stderr = math.hypot(stderr, np.nan_to_num(sampling))
        if abs(theory - simulated) > slack + 3 * stderr:
            name = name.replace("_", " ")
            yield f"the {name} is {theory:.3g}, and fits give {simulated:.3g} ± {stderr:.1g}"


@measured((SEED, index) for index in range(COUNT))
def answers(seed, index):
    method, teacher, alpha, options = random_question(seed, index)
    found = {"method": method, "teacher": teacher.label, "alpha": alpha}
    found |= {"n_spins": options["n_spins"], "penalty": penalty_label(options)}
    found["flag"] = flag(method, teacher, alpha, options)
    trials = {"networks": max(ROWS // options["n_spins"], 5), "datasets": 1, "seed": seed}
    try:
        table = ri.compare(method, teacher, alpha, **options, **trials, **IN_THIS_PROCESS)
    except ri.ReplicaIsingError:
        if not found["flag"]:
            raise
        yield found | {"verdict": "flagged"}
        return
    (row,) = table.to_dict("records")
    missed = "; ".join(misses(row))
    verdict = "flagged" if found["flag"] else "off quietly" if missed else "right"
    yield found | theory_and_simulation(row, "error") | {"misses": missed, "verdict": verdict}


@Picture
def scatter(figure):
    """The simulated error against the theory's for each question, and their ratio"""
    rows = answers().query("theory > 0 and simulated > 0")
    left, right = figure.subplots(1, 2)
    looks = {"right": {"color": BLUE}, "flagged": {"color": "0.45"} | HOLLOW}
    looks["off quietly"] = {"color": ORANGE, "marker": "D", "markersize": 5}
    for verdict, look in looks.items():
        each = rows[rows["verdict"] == verdict]
        look = {"marker": "o", "markersize": 3.5, "linestyle": "", "label": verdict} | look
        left.loglog(each["theory"], each["simulated"], **look)
        right.loglog(each["alpha"] * each["n_spins"], each["simulated"] / each["theory"], **look)
    left.axline((1, 1), (10, 10), color="black", linewidth=0.8)
    left.set(xlabel="error ε by theory", ylabel="error ε by simulation")
    left.legend()
    right.axhline(1, color="black", linewidth=0.8)
    right.set(xlabel="samples M", ylabel="simulation / theory")
    right.set_yticks([0.5, 1, 2], ["½", "1", "2"])
    right.set_yticks([], minor=True)


def page():
    rows = answers()
    counts, flagged = rows["verdict"].value_counts(), rows[rows["verdict"] == "flagged"]
    answered = flagged.dropna(subset=["theory", "simulated"])
    quiet = rows[rows["verdict"] == "off quietly"]
    right = gap(rows[rows["verdict"] == "right"]).abs()
    loose = rows.loc[right.index[right > 0.1]]
    columns = {"Method": "`{method}`", "Teacher": "{teacher}", "N": "{n_spins}", "α": "{alpha:.3g}"}
    columns["Penalty"] = "{penalty}"
    return f"""
These are {COUNT} random questions. They cover the named ensembles, lattices, random models with
fields and [four other processes](processes.md), from weak coupling to 97% of β_c; eight costs;
ridge, L1, typed penalties, a finite ν and a threshold; and N from 40 to 200. The warnings were set
on other questions.

An answer is right if its error is within 10%, and its recall and exact support within 0.05, each
plus three standard errors, and at most a quarter of the fits failed. It is flagged if `solve`
[warns](../accuracy.md#warnings-about-a-stated-n) or refuses.

| Right | Flagged | Off without a flag |
| --- | --- | --- |
| {counts["right"]} | {counts["flagged"]} | {len(quiet)} |

{scatter}

Half of the right answers are within {within(right.quantile([0.5]))}, and nine in ten within
{within(right.quantile([0.9]))}. Of the flagged questions, {len(answered)} have both a theory and a
simulation, and {answered["misses"].isna().sum()} of those would have passed as right: the warnings
err toward caution.

## The quiet misses

{table(quiet, columns | {"What is off": "{misses}"})}

## Unresolved

These count as right, since they pass within their standard errors. But their errors are over 10%
off, and longer runs might show them to be quiet misses too.

{table(loose, columns | {"ε": plus_minus("theory"), "Simulated": plus_minus()})}
"""
