"""The random questions of the audit."""

import math
from typing import NamedTuple

import numpy as np

import replica_ising as ri
from validation.processes import flipped, hidden, kinetic, three_spin

PROCESSES = [(hidden, 1.0), (flipped, 0.88), (three_spin, 0.7), (kinetic, 1.5)]  # with a highest β
COSTS = ["plm", "plm", "screening", "quadratic", "hinge", "squared-hinge", "huber", "mf", "opt"]
TEACHERS = ["sk", "wishart", "orthogonal", "regular", "regular", "erdos-renyi", "lattice", "model"]
TEACHERS += ["process"]
SIZES = [40, 40, 60, 60, 80, 100, 100, 140, 200]
MOST_ENTRIES = 300_000  # of one data set


class Question(NamedTuple):
    method: str
    teacher: ri.Teacher
    alpha: float
    options: dict


def log_uniform(rng, lowest, highest):
    return math.exp(rng.uniform(math.log(lowest), math.log(highest)))


def random_process(rng, size, share):
    """One of the wrong models of the tests, for a student with or without fields."""
    make, highest = PROCESSES[rng.integers(len(PROCESSES))]
    draw, couplings, beta = make(size, round(share * highest, 3))
    options = {"samples": 1500 * size, "name": make.__name__, "progress": False}
    return ri.Teacher.from_sampler(draw, couplings, beta, rng.random() < 0.5, **options)


def random_teacher(rng, size):
    """From weak coupling up to the transition."""
    share, degree = rng.uniform(0.2, 0.97), int(rng.integers(2, 5))
    signs, side = str(rng.choice(["mixed", "ferromagnetic"])), round(min(size, 100) ** 0.5)
    match rng.choice(TEACHERS):
        case "process":
            return random_process(rng, min(size, 60), share)
        case "sk":
            return ri.SK(round(share, 3))
        case "wishart":
            return ri.Wishart(round(share * ri.Wishart(0.1, 0.5).beta_c, 3), 0.5)
        case "orthogonal":
            return ri.RandomOrthogonal(round(2 * share, 3))
        case "regular":
            highest = min(ri.RandomRegular(0.1, degree, signs).beta_c, 1.5)
            return ri.RandomRegular(round(share * highest, 3), degree, signs)
        case "erdos-renyi":
            highest = ri.ErdosRenyi(0.1, degree, signs, 2 * degree).beta_c
            return ri.ErdosRenyi(round(share * min(highest, 1.5), 3), degree, signs, 2 * degree)
        case "lattice":
            return ri.Lattice(round(share * 0.44, 3), (max(side, 7),) * 2, progress=False)
    size = min(size, 60)
    upper = np.triu(
        (rng.random((size, size)) < degree / size) * rng.standard_normal((size, size)), 1
    )
    fields = rng.choice([0, 0.5, 1]) * rng.standard_normal(size)
    return ri.Teacher.from_model(upper + upper.T, round(0.7 * share, 3), fields, progress=False)


def random_question(seed, index):
    rng = np.random.default_rng([seed, index])
    size, method = int(rng.choice(SIZES)), str(rng.choice(COSTS))
    teacher = random_teacher(rng, size)
    size, beta = teacher.n_spins or size, teacher.beta
    penalty = rng.choice(["none", "ridge", "l1", "both"], p=[0.35, 0.25, 0.3, 0.1])
    if method in ("mf", "opt") and penalty in ("l1", "both"):
        method = "quadratic"
    alpha, options = log_uniform(rng, 0.5, 20), {"n_spins": size}
    if penalty == "none":
        alpha = max(ri.critical_alpha(method, teacher), 1) * log_uniform(rng, 1.5, 20)
    alpha = round(min(alpha, MOST_ENTRIES / size**2) * size) / size
    force = {"plm": beta, "screening": beta, "huber": 0.5, "squared-hinge": 2}.get(method, 1)
    if penalty in ("ridge", "both"):
        options["ridge"] = force * beta * log_uniform(rng, 0.1, 10)
    if penalty in ("l1", "both"):  # about the largest of N forces that are pure noise
        options["l1"] = (
            force / beta * math.sqrt(math.log(size) / (alpha * size)) * log_uniform(rng, 0.25, 1.5)
        )
    if rng.random() < 0.25:
        couplings = teacher.couplings(size, 0)
        options["threshold"] = np.abs(couplings[couplings != 0]).mean() * rng.uniform(0.15, 0.6)
    if method not in ("mf", "opt") and penalty != "none" and rng.random() < 0.4:
        options |= retyped(rng, options, alpha, beta, force)
    return Question(method, teacher, alpha, options)


def retyped(rng, options, alpha, beta, force):
    """A typed penalty of about the same strength, or for a ridge perhaps a temperature."""
    size = options["n_spins"]
    if "l1" in options:
        k, gamma = beta * options.pop("l1"), log_uniform(rng, 3, 30) / (force * beta)
        formulas = [f"mcp(J, {k:.3g}, {gamma:.3g})", f"scad(J, {k:.3g}, {gamma + 1:.3g})"]
        formulas.append(f"{k * alpha * size**0.5:.3g}*abs(W)/M")
        return {"penalty": str(rng.choice(formulas)), "local": True}
    if rng.random() < 0.5:
        return {"nu": log_uniform(rng, 0.3, 10)}
    return {"penalty": f"{options.pop('ridge') / 2:.3g}*abs(W)^1.5/M"}
