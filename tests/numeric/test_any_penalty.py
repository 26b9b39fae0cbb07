"""The theory of typed penalties: against a separate solver's table, limits, and simulation."""

import mpmath as mp
import numpy as np
import pytest
from scipy import integrate, stats

import replica_ising as ri
from replica_ising.model.teachers.geometry import Monomial
from validation.pages.penalties import gaps_between_starts

DENSE, DILUTED = ri.SK(0.7), ri.SK(0.7, density=0.2)
BINARY, GRAPH = ri.SK(0.7, weights="binary"), ri.RandomRegular(0.4)
L1 = ri.Penalty("k*abs(W)/M", k=1)
LOSS = {"observe": {"loss": "plm"}}
RUN = {"datasets": 1, "workers": 1, "progress": False}
# The teacher, r, α, ε, the share not zero, and the training and test loss of plm.
TABLE = [
    (DENSE, "0.8*abs(W)^1.5/M", 3, 0.556370436, None, 0.457304, 0.569812),
    (DENSE, "0.7*abs(W)/M", 3, 0.695079124, 0.500536, 0.417542, 0.587131),
    (DILUTED, "abs(W)/M", 5, 0.271455336, 0.420355, 0.450536, 0.531617),
    (DILUTED, "mcp(W, 1.8, 3)/M", 8, 0.173307656, 0.302258, 0.473739, 0.518035),
    (BINARY, "abs(W) <= 1", 5, 0.352040407, None, 0.448223, 0.541101),
    (ri.Wishart(0.5, 0.5), "0.8*abs(W)/M", 4, 0.482657954, 0.418470, None, None),
]


@pytest.mark.parametrize("row", TABLE, ids=lambda row: row[1])
def test_the_table_of_a_separate_solver(row):
    teacher, r, alpha, error, *rest = row
    found = ri.solve("plm", teacher, alpha, penalty=r, local=True, **LOSS)
    assert found.error == pytest.approx(error, abs=1e-9)
    assert found.error_stderr == 0
    for ours, theirs in zip((found.density, *found.observed.values()), rest, strict=True):
        assert theirs is None or ours == pytest.approx(theirs, abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("row", TABLE, ids=lambda row: row[1])
def test_the_table_by_simulation(row):
    teacher, r, alpha, *_ = row
    options = {"penalty": r, "local": True, "n_spins": 200, "networks": 4}
    found = ri.compare("plm", teacher, alpha, **options, **LOSS, **RUN).iloc[0]
    for name in {"error", "density", "train_loss", "test_loss"} & set(found.index):
        twin = f"simulated_{name}".removesuffix("_error")
        assert abs(found[twin] - found[name]) < 0.03 * found[name] + 3 * found[f"{twin}_stderr"]


@pytest.mark.parametrize("method", ["plm", "hinge", "(y + 1)^2"])
def test_a_parabola_between_far_walls_is_a_ridge(method):
    teacher, alphas = ri.Wishart(0.4, 0.5), [0.01, 0.7, 30, 1e4]
    typed = ri.learning_curve(method, teacher, alphas, penalty=ri.Penalty("0.3*W^2/M") + "W <= 99")
    plain = ri.learning_curve(method, teacher, alphas, ridge=0.6)
    for name in ("error", "q", "R", "x", "replicon", "length", "free_energy"):
        assert typed[name].tolist() == pytest.approx(plain[name].tolist(), rel=2e-9)


def test_the_free_energy_responds_to_a_parameter_as_it_must():
    """With walls at ±1 and r = kW², ∂F/∂k is the estimate's squared length."""
    walled = ri.Penalty("k*W^2/M", k=0.3) + "abs(W) <= 1"
    low, mid, high = (
        ri.solve("huber", BINARY, 4, penalty=walled.with_parameters(k=k))
        for k in (0.2999, 0.3, 0.3001)
    )
    assert (high.free_energy - low.free_energy) / 2e-4 == pytest.approx(mid.length, rel=1e-6)


def test_a_constraint_that_binds_leaves_a_bias_and_has_a_threshold():
    curve = ri.learning_curve("plm", DENSE, [1, 2, 1e6], penalty="J >= 0")
    assert curve["status"].tolist() == ["below threshold", "ok", "ok"]
    assert curve["error"].iloc[-1] > 0.5  # the negative half of the couplings
    with pytest.raises(ri.NoSolutionError, match="J >= 0 has no unique finite minimiser"):
        ri.solve("plm", DENSE, 1, penalty="J >= 0")


def test_half_the_samples_determine_couplings_of_one_sign():
    """Least squares in a cone has a unique minimiser once M exceeds its dimension, here N/2."""
    curve = ri.learning_curve("quadratic", ri.SK(0.01), [0.495, 0.505], penalty="J >= 0")
    assert curve["status"].tolist() == ["below threshold", "ok"]


def test_few_samples_leave_few_weights_and_then_none():
    """The force on a weight at zero is then Gaussian, of variance αβ²s plus its signal."""
    alphas = np.array([0.003, 0.04, 0.05])
    curve = ri.learning_curve("plm", DENSE, alphas, penalty=L1)
    width = 0.7 * np.sqrt(alphas * (1 + alphas * 0.7**2 / (1 - 0.7**2)))
    assert curve["phase"].tolist() == ["zero", "noisy", "noisy"]
    assert curve["density"][1:].tolist() == pytest.approx(2 * stats.norm.sf(1 / width[1:]), 1e-6, 0)
    assert curve["error"].tolist() == pytest.approx([1, 1, 1], abs=1e-8)
    with pytest.raises(ri.ConvergenceError):
        ri.solve("plm", DENSE, 0.003, penalty=L1, digits=20)


def test_a_negative_stiffness_is_averaged_below_the_spectrum():
    rows, ridge = DENSE.rows(), np.array([-0.2, -0.5])
    with np.errstate(all="ignore"):
        (found,) = rows.geometry.averages([Monomial(1, 2)], np.zeros(2, int), ridge, np.ones(2))

    def body(j):
        s = 1 / (1.49 - 0.7 * j)
        return s / (s - 0.2) ** 2 * stats.semicircular.pdf(j, scale=2)

    assert found[0] == pytest.approx(integrate.quad(body, -2, 2)[0], rel=1e-8)
    assert np.isnan(found[1])  # the least s is 0.346


@pytest.mark.slow
@pytest.mark.parametrize(("teacher", "r"), [(DILUTED, "abs(W)/M"), (BINARY, "abs(W) <= 1")])
def test_digits(teacher, r):
    rough, fine = (ri.solve("quadratic", teacher, 5, penalty=r, digits=d) for d in (14, 22))
    assert abs(rough.error / fine.error - 1) < mp.mpf("1e-14")
    assert float(fine.error) == pytest.approx(
        ri.solve("quadratic", teacher, 5, penalty=r).error, 1e-9
    )


def test_a_penalty_that_grows_with_alpha_is_solved_at_each():
    curve = ri.learning_curve("plm", DILUTED, [9, 4], penalty="abs(W)*sqrt(alpha)/(2*M)")
    each = [
        ri.solve("plm", DILUTED, a, penalty=L1.with_parameters(k=k)) for a, k in ((9, 1.5), (4, 1))
    ]
    assert curve["error"].tolist() == pytest.approx([one.error for one in each], rel=1e-9)


def test_a_local_minimum_turns_unstable_and_is_then_lost():
    options = {"penalty": "mcp(W, 0.5, 3)/M", "local": True}
    curve = ri.learning_curve("quadratic", DILUTED, [1.2, 1.5, 1.7, 3], **options)
    assert curve["status"].tolist() == ["no local minimum", "unstable", "ok", "ok"]
    assert curve["replicon"][2] == pytest.approx(0.95, abs=0.03)
    with pytest.raises(ri.NoSolutionError, match="less concave"):
        ri.solve("plm", GRAPH, 3, penalty=ri.Penalty("mcp", k=0.06), local=True, n_spins=30)


@pytest.mark.slow
def test_two_starts_meet_only_where_the_minimum_is_stable():
    unstable, stable = (gaps_between_starts(200, alpha, 0).mean() for alpha in (1.3, 2.5))
    assert unstable > 0.02 > 1e-3 > stable


@pytest.mark.slow
@pytest.mark.parametrize("r", ["abs(W)/M", "0.8*abs(W)^1.5/M", "mcp(W, 1.8, 6)/M", "abs(W) <= 1"])
def test_the_draws_at_a_large_size_meet_the_limit(r):
    options = {"penalty": r, "local": True}
    drawn = ri.solve("plm", DILUTED, 6, threshold=1e-12, n_spins=150, draws=512, **options)
    exact = ri.solve("plm", DILUTED, 6, **options)
    assert abs(drawn.error - exact.error) < 0.02 * exact.error + 3 * drawn.error_stderr


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "teacher", "alpha", "options"),
    [
        ("plm", GRAPH, 3, {"penalty": ri.Penalty("mcp", k=0.06, gamma=15)}),
        ("plm", ri.RandomRegular(0.7), 5, {"penalty": ri.Penalty("scad", k=0.08, gamma=20)}),
        ("screening", GRAPH, 1, {"penalty": "0.8*abs(W)^1.5/M"}),
        ("plm", ri.RandomRegular(0.4, 3, "ferromagnetic"), 5, {"penalty": "J >= 0"}),
        ("(1 - tanh(beta*y))^2", GRAPH, 6, {"l1": 0.05}),
        ("hinge", DENSE, 5, {"penalty": "0.8*abs(W)^1.5/M"}),
    ],
)
def test_any_cost_with_any_penalty_by_simulation(method, teacher, alpha, options):
    table = ri.compare(method, teacher, alpha, n_spins=80, networks=8, local=True, **options, **RUN)
    [row] = table.itertuples()
    stderr = np.hypot(row.simulated_stderr, row.error_stderr)
    assert abs(row.simulated - row.error) < 0.05 * row.error + 3 * stderr


def test_a_stated_size_warns_of_few_weights_under_a_straight_cost():
    with pytest.warns(ri.ReplicaIsingWarning, match="N = 30"):
        ri.solve("huber", ri.SK(0.8), 12, penalty="4.2*abs(W)/M", n_spins=30)


class TestTheOtherQuestions:
    def test_tune_finds_the_least_of_a_sweep(self):
        best = ri.tune("quadratic", DILUTED, 5, penalty=L1)
        k = best.penalty.parameters["k"]
        table = ri.sweep(
            "quadratic", DILUTED, 5, over="k", values=[0.98 * k, k, 1.02 * k], penalty=L1
        )
        assert table["error"].idxmin() == 1
        assert table["error"][1] == pytest.approx(best.minimum, rel=1e-9)
        assert table.attrs["penalty"] == "k*abs(W)/M"
        assert f"k={k:.6g}" in repr(best)

    def test_a_name_that_the_cost_has_too_is_not_guessed(self):
        penalty = ri.Penalty("delta*abs(W)/M", delta=1)
        with pytest.raises(ri.InputError, match="both have a parameter delta"):
            ri.tune("huber", DENSE, 5, penalty=penalty)
        with pytest.raises(ri.InputError, match="both have a parameter delta"):
            ri.sweep("huber", DENSE, 5, over="delta", values=[1], penalty=penalty)

    def test_required_alpha_reads_the_curve_backwards(self):
        needed = ri.required_alpha("plm", DILUTED, 0.271455336, penalty=L1)
        assert needed == pytest.approx(5, rel=1e-7)
        with pytest.raises(ri.InputError, match="N → ∞"):
            ri.required_alpha("plm", DILUTED, exact_support=0.9, penalty=L1)

    @pytest.mark.slow
    @pytest.mark.filterwarnings("ignore::replica_ising.ReplicaIsingWarning")
    def test_a_strength_that_falls_with_the_samples_finds_the_graph(self):
        r = ri.Penalty("c*sqrt(log(N^2/0.05)/M)*abs(beta*J)", c=0.4)
        options = {"penalty": r, "threshold": 0.5, "n_spins": 40}
        needed = ri.required_alpha("screening", GRAPH, exact_support=0.9, draws=1024, **options)
        [row] = ri.compare("screening", GRAPH, needed, networks=30, **options, **RUN).itertuples()
        assert row.simulated_exact_support == pytest.approx(0.9, abs=0.05)

    @pytest.mark.slow
    def test_check_varies_a_parameter_that_the_claim_names(self):
        options = {"method": "quadratic", "teacher": DILUTED, "penalty": L1}
        verdict = ri.check("density <= 1/(1 + k)", at={"alpha": 5}, **options)
        assert verdict.status == "refuted"
        found = ri.solve(
            "quadratic", DILUTED, 5, penalty=L1.with_parameters(k=verdict.counterexample["k"])
        )
        assert found.density == pytest.approx(verdict.actual)
        with pytest.raises(ri.InputError, match="exact theory"):
            ri.check("error <= 1", **options | {"teacher": GRAPH})


def test_the_commands(cli, tmp_path):
    teacher = "--beta", 0.7, "--density", 0.2
    typed = "--penalty", "k*abs(W)/M", "--param", "k=1"
    assert "0.2714553359" in cli("curve", *teacher, *typed, "--alpha", 5).out
    swept = cli("sweep", *teacher, *typed[:2], "--over", "k", "--values", "1,2", "--alpha", 5)
    assert "0.2714553359" in swept.out
    assert " 5 " in cli("required-alpha", *teacher, *typed, "--error", 0.271455336).out
    walls = "--penalty", "W <= 1", "--penalty", "W >= -1", "--weights", "binary"
    assert "0.352040407" in cli("curve", "--beta", 0.7, *walls, "--alpha", 5).out
    assert "exact as N" in cli("derive", "quadratic", *typed).out
    assert "--local" in cli("curve", *teacher, "--penalty", "mcp(W,1,3)/M", "--alpha", 5).err
    trials = "--spins", 20, "--networks", 2, "--datasets", 1, "--workers", 1
    result = cli("compare", *teacher, *typed, "--alpha", 5, *trials, "--plot", tmp_path / "a.svg")
    assert (result.code, "0.271455" in result.out) == (0, True)
    assert (tmp_path / "a.svg").exists()
