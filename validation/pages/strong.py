"""Cold chains and small lattices, with few samples."""

import pandas as pd

import replica_ising as ri
from validation.drawing import Picture, gaps
from validation.measuring import beside, measured
from validation.writing import gap, only, provided, with_error, within

TITLE = "Strong couplings"
CHAIN = ri.RandomRegular(1.5, 2)
SELECTED = {"n_spins": 60, "threshold": 0.5}
ON_THE_LATTICE = [(10, {"l1": 5 / 360}), (10, {"ridge": 0.42**2}), (2, {"ridge": 0.1 * 0.42**2})]


@measured(
    [
        ("plm", SELECTED | {"l1": 0.01}),
        ("screening", SELECTED | {"l1": 0.03}),
        ("plm", {"n_spins": 60, "l1": 0.01}),
    ]
)
def chain(method, options):
    return beside(method, CHAIN, 500 / 60, options, networks=100, name="chain")


@measured(ON_THE_LATTICE)
def lattice(alpha, options):
    model = ri.Lattice(0.42, (6, 6), progress=False)
    return beside("plm", model, alpha, options, networks=100, name="lattice")


@measured([(30, 8, 0.01), (30, 20, 0.01), (30, 200, 0.003), (12, 20, 0.003)])
def ring(n_spins, alpha, l1):
    model = ri.Lattice(1.5, (n_spins,), progress=False)
    return beside("plm", model, alpha, {"l1": l1}, networks=100, name="ring")


@measured()
def needed():
    options = SELECTED | {"l1": 0.03}
    alpha = ri.required_alpha("screening", CHAIN, exact_support=0.95, **options, progress=False)
    return beside("screening", CHAIN, alpha, options, networks=100, quantities=["exact_support"])


def cases():
    return pd.concat([chain(), ring(), lattice()], ignore_index=True)


@Picture
def errors(figure):
    """Simulation against theory on a cold chain, a cold ring and a small lattice"""
    gaps(figure, cases(), {"error": "error ε"})


def page():
    rows, found = cases(), needed().iloc[0]
    rare = only(rows, method="screening")
    warned = rare.simulated > rare.theory and "rare samples" in rare.flag
    rings = gap(ring())
    return f"""
These need [the general form](../../derivations/19_finite_n.md) of the action. The chain is the
2-regular graph, and the ring a measured lattice of one dimension; both have β = 1.5. The lattice is
6 × 6, at β = 0.42. Each point has 100 data sets.

{errors}

Where `solve` does not warn, the gap is within {within(gap(rows[rows["flag"].isna()]))}.

For `screening` {provided(warned, "the theory is too low, and `solve` warns of it")}: about one
sample in each data set carries most of the noise. For that question `required_alpha` asks for
{found.alpha * found.n_spins:.0f} samples to reach an exact support of 0.95, and simulation then has
{with_error(found.simulated, found.simulated_stderr)}.

On the ring {provided((rings < 0).all(), "the theory is too high")}, by up to
{within(1 / (1 + rings) - 1)}: L1 moves weight to second neighbours, and that is counted as Gaussian
noise.
"""
