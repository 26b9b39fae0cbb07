"""Hidden spins, misread spins, three-spin terms and time series."""

import replica_ising as ri
from validation.drawing import Picture, gaps
from validation.measuring import beside, measured
from validation.processes import flipped, hidden, kinetic, three_spin
from validation.writing import gap, provided, within

TITLE = "Any process"
PROCESSES = {"hidden": hidden, "flipped": flipped, "three-spin": three_spin, "kinetic": kinetic}
STRONG = [
    ("kinetic, β = 3", lambda: kinetic(50, 3), [("plm", [20, 200])]),
    ("kinetic, β = 3", lambda: kinetic(100, 3), [("plm", 20)]),
    (
        "flipped, β = 0.85",
        lambda: flipped(50, 0.85, chance=0.02, fields=0.4),
        [(["plm", "hinge"], 200), ("screening", 20)],
    ),
    ("symmetric kinetic, β = 0.85", lambda: kinetic(50, 0.85, symmetric=True), [("plm", 6)]),
]


@measured(PROCESSES.items())
def moderate(name, process):
    teacher = ri.Teacher.from_sampler(*process(100), progress=False)
    for options in ({}, {"ridge": 2}):
        yield from beside(["plm", "screening", "quadratic"], teacher, 15, options, 10, name=name)


@measured(STRONG)
def strong(name, process, questions):
    teacher = ri.Teacher.from_sampler(*process(), progress=False)
    for methods, alpha in questions:
        yield from beside(methods, teacher, alpha, {}, networks=16, name=name)


@Picture
def four(figure):
    """Simulation against theory for three costs on four processes"""
    gaps(figure, moderate(), {"error": "error ε"})


@Picture
def rougher(figure):
    """Simulation against theory for processes with strong couplings or a memory"""
    gaps(figure, strong(), {"error": "error ε"})


def page():
    rows = strong()
    quiet, memory = rows[rows["flag"].isna()], rows[rows["teacher"].str.startswith("symmetric")]
    return f"""
The theory of [data from any process](../any-process.md) is an approximation. These four are in
`validation/processes.py`:

| Name | Data |
| --- | --- |
| hidden | Two thirds of the spins of SK at β = 0.8 |
| flipped | A 3-regular graph at β = 0.6, with 5% of the readings flipped |
| three-spin | SK at β = 0.5, with three-spin terms of ±0.6 |
| kinetic | One trajectory of an asymmetric kinetic network at β = 1 |

With N = 100, α = 15 and 10 data sets, no gap is above {within(gap(moderate()))}.

{four}

## Strong couplings

Here it is rougher, and **gaps of up to {within(gap(quiet))} come without a warning**. Each point
has 16 data sets. The flipped graph has 2% of its readings flipped, in a field of 0.4 that the
student does not fit.

{rougher}

The symmetric kinetic network remembers its past, which is outside the theory.
{provided(memory["flag"].notna().all(), "`solve` warns of that")}, though its estimate of the effect
is only a rough guide.
"""
