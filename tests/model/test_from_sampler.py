"""Teachers from a user's function, against exact enumeration, `from_model` and simulation."""

import itertools
import pickle
import warnings
from functools import cache, partial

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, sparse
from scipy.special import expit

import replica_ising as ri
from validation import processes

pytestmark = pytest.mark.filterwarnings("error::replica_ising.ReplicaIsingWarning")
N, BETA = 12, 0.7
DIRECTED = np.random.default_rng(0).normal(size=(N, N)) * (1 - np.eye(N)) / np.sqrt(N)
SYMMETRIC = (DIRECTED + DIRECTED.T) / np.sqrt(2)
STATES = np.array(list(itertools.product([-1, 1], repeat=N)))
QUICK = {"networks": 1, "datasets": 2, "workers": 1, "progress": False}


def coins(n_samples, rng):
    return rng.choice([-1, 1], (n_samples, N))


def one_step(n_samples, rng, J=DIRECTED, field=0.0):
    spins = coins(n_samples, rng)
    return spins, np.where(rng.random(spins.shape) < expit(2 * BETA * (spins @ J.T + field)), 1, -1)


def enumerated(chances):
    return lambda n_samples, rng: rng.choice(STATES, n_samples, p=chances / chances.sum())


def boltzmann(field=0.0):
    return np.exp(BETA * ((STATES @ SYMMETRIC * STATES).sum(1) / 2 + field * STATES.sum(1)))


def measured(draw, J=SYMMETRIC, fields=False, **options):
    return ri.Teacher.from_sampler(draw, J, BETA, fields, **{"samples": 8192} | options)


def quietly(function, *arguments, **options):
    with warnings.catch_warnings(action="ignore"):
        return function(*arguments, **options)


@pytest.mark.slow
@pytest.mark.parametrize("field", [None, 0.3])
def test_an_ising_sampler_agrees_with_from_model(field):
    own = measured(enumerated(boltzmann(field or 0)), fields=field, samples=2**17)
    model = ri.Teacher.from_model(SYMMETRIC, BETA, field)
    found, expected = (ri.solve("plm", each, 100) for each in (own, model))
    assert found.error == pytest.approx(expected.error, rel=0.02)
    assert found.error_symmetrised == pytest.approx(expected.error_symmetrised, rel=0.02)


def test_the_bias_of_misread_spins_is_that_of_exact_enumeration():
    chances = boltzmann().reshape([2] * N)
    for axis in range(N):
        chances = 0.9 * chances + 0.1 * np.flip(chances, axis)
    chances, rows = chances.ravel() / chances.sum(), np.zeros((N, N))
    for i in range(N):
        others = np.arange(N) != i
        lines = STATES[:, others] * STATES[:, [i]]
        rows[i, others] = optimize.minimize(
            lambda w, lines=lines: chances @ np.logaddexp(0, -2 * BETA * lines @ w), np.zeros(N - 1)
        ).x
    limit = ri.asymptotics("plm", measured(enumerated(chances), samples=2**18))
    assert limit.bias == pytest.approx(np.sum((rows - SYMMETRIC) ** 2) / N, rel=0.02)


@pytest.mark.slow
def test_the_noise_of_the_measurement_is_mostly_kept_out_of_the_bias_and_is_warned_of():
    """A plain regression on the sample would give the right model a bias of cN/samples."""
    shares = []
    for seed in range(8):
        teacher = measured(one_step, DIRECTED, seed=seed)
        with pytest.warns(ri.ReplicaIsingWarning, match="measure it with more samples"):
            limit = ri.asymptotics("plm", teacher)
        shares.append(limit.bias / (limit.c * N / 8192))
    assert np.mean(shares) < 1 / 2
    with pytest.warns(ri.ReplicaIsingWarning, match="own noise may pass for a bias"):
        ri.solve("plm", teacher, 500)
    assert not quietly(ri.derive, "plm", teacher).consistent


@pytest.mark.slow
def test_the_sampling_error_is_the_scatter_between_measurements():
    draw = partial(one_step, J=DIRECTED + np.roll(DIRECTED, 1, axis=0) * (1 - np.eye(N)))
    found = [quietly(ri.solve, "plm", measured(draw, DIRECTED, seed=k), 50) for k in range(30)]
    scatter = np.std([each.error for each in found], ddof=1)
    assert np.mean([each.error_stderr for each in found]) == pytest.approx(scatter, rel=0.35)


@pytest.mark.slow
def test_compare_predicts_targets_and_passes_them_to_a_function():
    def by_regression(spins, beta, targets):
        return np.linalg.lstsq(spins, targets)[0].T

    teacher = measured(partial(one_step, field=0.2), DIRECTED, fields=True, samples=2**16)
    options = QUICK | {"datasets": 40, "observe": {"wrong": "Heaviside(-y)"}}
    table = ri.compare(["plm", by_regression], teacher, 60, **options)
    plm = table.iloc[0]
    for name in ("error", "slope", "test_wrong"):
        simulated = plm[f"simulated_{name}".removesuffix("_error")]
        assert plm[name] == pytest.approx(simulated, rel=0.1 if name == "error" else 0.02)
    assert 0.4 < table["simulated_slope"][1] < 0.7
    assert table[["error_symmetrised", "simulated_symmetrised"]].isna().all(axis=None)
    assert teacher.label == "one_step, 12 spins with fields, β = 0.7"


def test_with_targets_a_symmetrised_error_has_no_theory():
    teacher = measured(partial(one_step, J=SYMMETRIC))
    row = ri.compare("mf", teacher, 20, **QUICK).iloc[0]
    assert np.isnan(row["error_symmetrised"])
    assert row["simulated_symmetrised"] < 0.7 * row["simulated"]
    with pytest.raises(ri.InputError, match="symmetrised"):
        ri.required_alpha("plm", teacher, error=0.1, symmetrised=True)


@pytest.mark.slow
def test_the_other_questions_take_it():
    teacher = measured(one_step, DIRECTED, samples=2**15)
    alpha = ri.required_alpha("quadratic", teacher, error=0.2)
    assert ri.solve("quadratic", teacher, alpha).error == pytest.approx(0.2, rel=1e-3)
    best = ri.tune("mf", teacher, 5, over="ridge")
    assert best.minimum < ri.solve("mf", teacher, 5, ridge=0.1).error
    assert 2 < ri.critical_alpha("plm", teacher) < 3.5  # 2 for targets that are pure noise


def test_any_form_of_the_matrix_and_of_the_samples_will_do():
    def as_tables(n_samples, rng):
        spins, targets = one_step(n_samples, rng)
        return pd.DataFrame(spins), (1.0 * targets).tolist()

    names = list("abcdefghijkl")
    frame = pd.DataFrame(DIRECTED, names, names).iloc[::-1]
    plain = measured(one_step, DIRECTED)
    assert measured(as_tables, frame) == plain == measured(one_step, sparse.csr_array(DIRECTED))
    assert ri.solve("mf", measured(as_tables, frame), 9).per_spin["spin"].tolist() == names


def test_a_copy_in_another_process_measures_the_same():
    teacher = measured(one_step, DIRECTED)
    copy = pickle.loads(pickle.dumps(teacher))  # noqa: S301
    assert ri.solve("mf", copy, 9).error == ri.solve("mf", teacher, 9).error


def failing(n_samples, rng):
    raise KeyError("lost")


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (SYMMETRIC, "must be a function"),
        (failing, r"failing\(256, rng\) raised KeyError: 'lost'"),
        (lambda n: None, "raised TypeError"),
        (lambda n, rng: None, r"shape \(256, 12\), samples × spins, and gave NoneType"),
        (lambda n, rng: coins(n, rng).T, r"gave ndarray of the shape \(12, 256\)"),
        (lambda n, rng: coins(256, rng), r"shape \(1024, 12\)"),
        (lambda n, rng: [[1], [1, 1]], r"gave list"),
        (lambda n, rng: (coins(n, rng), coins(n - 1, rng)), "must give targets of the shape"),
        (lambda n, rng: (coins(n, rng) + 1) // 2, r"one is 0.*2 \* spins - 1"),
        (lambda n, rng: coins(n, rng) > 0, "booleans"),
        (lambda n, rng: coins(n, rng) * 257, "one is -?257"),
        (lambda n, rng: (coins(n, rng), coins(n, rng) * np.nan), "targets .* one is nan"),
        (lambda n, rng: coins(n, rng).astype(str), "one is '-?1'"),
        (lambda n, rng: coins(n, np.random.default_rng(0)), "ignores its generator"),
        (lambda n, rng: coins(n, np.random.default_rng()), "the same generator again"),
        (lambda n, rng: one_step(n, rng) if n > 256 else coins(n, rng), "in some calls only"),
        (lambda n, rng: coins(n, rng)[:, [0, *range(N - 1)]], "0, 1 almost always flip together"),
    ],
)
def test_a_bad_function_gets_a_clear_error(draw, message):
    with pytest.raises(ri.InputError, match=message):
        measured(draw)


@pytest.mark.parametrize(
    ("draw", "J", "fields", "message"),
    [
        (coins, DIRECTED, False, "not symmetric"),
        (one_step, DIRECTED + np.eye(N), False, "zero diagonal"),
        (one_step, DIRECTED, [1, 2], "one for each of the 12 spins"),
        (partial(one_step, field=50), DIRECTED, True, "targets 0, 1, 2.* hardly ever change"),
    ],
)
def test_a_bad_model_gets_a_clear_error(draw, J, fields, message):
    with pytest.raises(ri.InputError, match=message):
        measured(draw, J, fields)


def test_a_checkpoint_resumes_with_the_same_function_only(tmp_path):
    run = partial(ri.compare, "mf", alpha=9, checkpoint=tmp_path / "run", **QUICK)
    first = run(teacher=measured(one_step, DIRECTED))
    pd.testing.assert_frame_equal(run(teacher=measured(one_step, DIRECTED)), first)
    with pytest.raises(ri.InputError, match="checkpoint of other parameters"):
        run(teacher=measured(partial(one_step, field=1e-3), DIRECTED))


def test_a_function_that_changed_after_its_measurement_is_not_simulated():
    field = 0.0
    teacher = measured(lambda n, rng: one_step(n, rng, field=field), DIRECTED)
    field = 0.1
    with pytest.raises(ri.InputError, match="no longer draws what was measured"):
        ri.compare("mf", teacher, 9, **QUICK)


def test_samples_that_repeat_are_warned_of():
    """Each sample twice is worth half as many."""
    draw = enumerated(boltzmann())
    teacher = measured(lambda n, rng: np.repeat(draw(n, rng), 2, axis=0)[:n], samples=2**16)
    for ask in (partial(ri.solve, alpha=20), partial(ri.compare, alpha=20, **QUICK)):
        with pytest.warns(ri.ReplicaIsingWarning, match=r"remember each other.* [5-9]\d%"):
            ask("mf", teacher)


def test_slow_inputs_matter_only_where_samples_are_few():
    """Fresh targets keep the gradients independent, however slowly the inputs change."""

    def draw(n_samples, rng):
        spins = np.repeat(coins(n_samples, rng), 2, axis=0)[:n_samples]
        chances = expit(2 * BETA * spins @ DIRECTED.T)
        return spins, np.where(rng.random(spins.shape) < chances, 1, -1)

    teacher = measured(draw, DIRECTED, samples=2**16)
    with pytest.warns(ri.ReplicaIsingWarning, match="remember each other"):
        ri.solve("mf", teacher, 8)
    row = ri.compare("mf", teacher, 100, **QUICK | {"datasets": 60}).iloc[0]
    assert row["error"] == pytest.approx(row["simulated"], rel=0.07)


CASES = ["hidden", "flipped", "three_spin", "kinetic"]


@cache
def process(name, n_spins, **options):
    return ri.Teacher.from_sampler(*getattr(processes, name)(n_spins, **options), progress=False)


def gaps(methods, teacher, alpha, **options):
    table = ri.compare(methods, teacher, alpha, **QUICK | {"datasets": 10} | options)
    return (table["error"] / table["simulated"] - 1).abs().to_numpy()


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_theory_is_within_five_percent_of_simulation(name):
    for ridge in (0, 2):
        found = gaps(["plm", "screening", "quadratic"], process(name, 100), 15, ridge=ridge)
        assert (found < 0.05).all()


@pytest.mark.slow
@pytest.mark.parametrize("fields", [False, True])
def test_the_bias_at_strong_coupling_needs_the_direction_of_logistic_regression(fields):
    """The true row and linear regression alone give 14% too little."""
    model = processes.flipped(50, beta=0.85, chance=0.02, fields=0.4)
    teacher = ri.Teacher.from_sampler(*model, fields, samples=2**17)
    assert (gaps(["plm", "screening"], teacher, 200) < 0.04).all()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "model", "methods", "alpha", "options"),
    [
        ("flipped", {}, "plm", 10, {"l1": 0.05}),
        ("flipped", {}, "plm", 10, {"penalty": "abs(J)^1.5/50"}),
        ("kinetic", {"beta": 2.0}, ["plm", "hinge", "mf"], 2, {"ridge": 1}),
        ("kinetic", {"beta": 2.0}, "plm", 4, {"l1": 0.01}),
    ],
)
def test_other_penalties_kinks_and_few_samples(name, model, methods, alpha, options):
    assert (quietly(gaps, methods, process(name, 60, **model), alpha, **options) < 0.07).all()
