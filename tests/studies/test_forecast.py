"""The forecast is held against the true error, and its verdict against data that break it."""

import math
import warnings

import numpy as np
import pytest

import replica_ising as ri
from replica_ising.inference.samples import Samples
from replica_ising.studies.data_teacher import without_noise
from replica_ising.studies.scatter import subsample


def sk(n_spins, beta, alpha, seed=0, fields=None):
    J = ri.SK(beta).couplings(n_spins, seed)
    return J, ri.sample(J, beta, round(alpha * n_spins), seed=seed, fields=fields)


def true_error(J, spins, method, beta, **options):
    return np.sum((ri.fit(spins, method, beta=beta, **options).couplings - J) ** 2) / len(J)


def doubted(spins, *arguments, match, **options):
    with pytest.warns(ri.ReplicaIsingWarning, match=match):
        return ri.forecast(spins, *arguments, **options)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("n_spins", "beta", "alpha"),
    [
        pytest.param(20, 0.5, 50, marks=pytest.mark.slow),
        (30, 0.8, 10),
        (50, 0.3, 20),
        pytest.param(100, 0.8, 6, marks=pytest.mark.slow),
    ],
)
def test_it_applies_to_sk_samples(n_spins, beta, alpha, seed):
    _, spins = sk(n_spins, beta, alpha, seed)
    assert ri.forecast(spins, beta=beta, seed=seed).applies == "yes"


@pytest.mark.parametrize(
    ("method", "field", "options"),
    [
        ("plm", None, {}),
        ("plm", 1.0, {}),
        ("mf", 1.0, {}),
        ("opt", None, {"fields": False}),
        ("screening", None, {"symmetrise": False}),
    ],
)
def test_the_expected_error_is_the_true_one(method, field, options):
    J, spins = sk(80, 0.6, 12, fields=field)
    expected = ri.forecast(spins, method, beta=0.6, **options)
    assert expected.applies == "yes"
    assert expected.error == pytest.approx(true_error(J, spins, method, 0.6, **options), rel=0.12)


def test_the_samples_it_asks_for_reach_the_target():
    J, spins = sk(60, 0.7, 8)
    now = ri.forecast(spins, beta=0.7)
    assert now.samples_for(now.error) == pytest.approx(len(spins), abs=1)
    more = ri.sample(J, 0.7, now.samples_for(0.05), seed=1)
    assert true_error(J, more, "plm", 0.7) == pytest.approx(0.05, rel=0.2)
    assert now.samples_for(1e-12) == pytest.approx(1e8 * now.samples_for(1e-4), rel=1e-3)


@pytest.mark.slow
def test_the_bias_of_mean_field_on_few_spins_is_counted():
    J, spins = sk(30, 0.7, 1000)
    expected = ri.forecast(spins, "mf", beta=0.7)
    actual = true_error(J, spins, "mf", 0.7)
    assert actual > 2 * ri.solve("mf", ri.SK(0.7), 1000).error
    assert expected.error == pytest.approx(actual, rel=0.25)
    with pytest.raises(ri.NoSolutionError, match="its bias alone"):
        expected.samples_for(actual / 10)


@pytest.mark.slow
def test_the_bias_of_an_inconsistent_cost_is_measured():
    J, spins = sk(12, 0.7, 1000)
    expected = ri.forecast(spins, "quadratic", beta=0.7)
    assert expected.applies == "yes"
    assert expected.error == pytest.approx(true_error(J, spins, "quadratic", 0.7), rel=0.15)


@pytest.mark.slow
def test_the_bias_of_a_cost_with_a_corner_is_measured_on_few_spins():
    J, spins = sk(10, 0.6, 200)
    expected = ri.forecast(spins, "huber", beta=0.6)
    assert expected.error == pytest.approx(true_error(J, spins, "huber", 0.6), rel=0.15)


@pytest.mark.slow
def test_separable_data_leave_a_doubt(outside_data):
    doubted(outside_data / "neurons" / "example15.mat", match="no fit may exist")


def test_beta_only_sets_the_unit():
    _, spins = sk(30, 0.5, 10)
    assert ri.forecast(spins, beta=0.5).error == pytest.approx(4 * ri.forecast(spins).error)


def test_counts_stand_for_repeated_samples():
    _, spins = sk(8, 0.4, 1000)
    patterns, counts = np.unique(spins, axis=0, return_counts=True)
    listed, counted = ri.forecast(spins, "mf"), ri.forecast(patterns, "mf", counts=counts)
    assert counted.applies == listed.applies == "yes"
    assert counted.n_samples == len(spins)
    assert counted.error == pytest.approx(listed.error, rel=0.2)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:standard errors are unreliable")
def test_it_applies_to_plm_on_neurons_and_is_in_doubt_for_mean_field(outside_data):
    raster = outside_data / "neurons" / "example50.mat"
    expected = ri.forecast(raster)
    assert (expected.applies, expected.theory) == ("yes", "measured")
    assert expected.error == pytest.approx(np.sum(ri.fit(raster).stderr ** 2) / 50, rel=0.25)
    assert doubted(raster, "mf", match="may not apply").scatter_ratio == pytest.approx(4 / 3, 0.05)


@pytest.mark.slow
@pytest.mark.parametrize("penalty", [{}, {"ridge": 10}, {"l1": 0.04}])
def test_a_sparse_model_with_fields_has_its_true_error(penalty):
    J = ri.RandomRegular(0.4, 3).couplings(24, 0)
    sets = np.split(ri.sample(J, 0.4, 10_000, seed=0, fields=0.25), 10)
    options = {"symmetrise": False, **penalty}
    forecasts = [ri.forecast(spins, beta=0.4, **options) for spins in sets[:5]]
    actual = np.mean([true_error(J, spins, "plm", 0.4, **options) for spins in sets])
    assert {(each.applies, each.theory) for each in forecasts} == {("yes", "measured")}
    # Each rests on its own fit, whose Y scatters by 6%.
    assert np.mean([each.error for each in forecasts]) == pytest.approx(actual, rel=0.25)
    assert np.mean([each.Y for each in forecasts]) == pytest.approx(3, rel=0.1)
    if "l1" in penalty:
        with pytest.raises(ri.NoSolutionError, match="its bias alone"):
            forecasts[0].samples_for(actual / 10)


def test_one_spin_near_its_own_threshold_puts_it_in_doubt():
    """Of two SK networks, the second has a spin whose row alone errs as much as ten others."""
    networks = {seed: ri.SK(0.8).couplings(100, seed) for seed in (3, 4)}
    usual, odd = (ri.sample(J, 0.8, 600, seed=1000 + seed) for seed, J in networks.items())
    rows = np.sum((ri.fit(odd, beta=0.8).couplings - networks[4]) ** 2, axis=1)
    assert rows.max() > 10 * np.median(rows)
    assert ri.forecast(usual, beta=0.8).applies == "yes"
    assert doubted(odd, beta=0.8, match="threshold of its own").applies == "cannot tell"


def test_a_ridge_with_few_samples_gets_the_dense_theory():
    J, spins = sk(60, 0.6, 8, fields=0.5)
    expected = ri.forecast(spins, beta=0.6, ridge=0.5)
    assert expected.theory == "dense"
    assert "takes 1,200 samples" in expected.reason
    assert expected.error == pytest.approx(true_error(J, spins, "plm", 0.6, ridge=0.5), rel=0.12)
    assert doubted(spins, beta=0.6, ridge=5, match="guessed spectrum").applies == "cannot tell"
    with pytest.raises(ri.NoSolutionError, match="takes 1,200 samples"):
        ri.forecast(spins, l1=0.01)


@pytest.mark.parametrize("share", [0.05, 1])
def test_noise_is_taken_out_of_the_couplings(share):
    rng = np.random.default_rng(0)
    true = np.triu(rng.choice([-1, 1], (60, 60)) * (rng.random((60, 60)) < share), 1)
    stderr = rng.uniform(0.1, 0.2, true.shape) * (1 if share < 1 else 5)
    noisy = true + stderr * rng.standard_normal(true.shape)
    cleaned = np.triu(without_noise(noisy, stderr))
    assert np.sum(np.triu(noisy, 1) ** 2) > 1.3 * np.sum(true**2)
    assert np.sum(cleaned**2) == pytest.approx(np.sum(true**2), rel=0.1)
    assert np.sum(cleaned[true == 0] ** 2) <= 0.1 * np.sum(np.triu(stderr, 1) ** 2)


@pytest.mark.parametrize("counted", [False, True])
def test_a_subsample_has_the_means_of_the_whole(counted):
    spins = np.repeat(np.int8([[1, 1], [1, -1], [-1, 1]]), [70_000, 20_000, 10_000], axis=0)
    whole = Samples(spins, ("a", "b"), fields=True)
    part = subsample(whole.merged() if counted else whole, 10_000, seed=0)
    assert part.n_samples == pytest.approx(10_000, rel=0.04)
    np.testing.assert_allclose(part.means, [0.8, 0.6], atol=0.03)


@pytest.mark.slow
def test_it_is_not_vouched_for_with_rare_bursts():
    rng = np.random.default_rng(0)
    rates = np.where(rng.random((8000, 1)) < 0.03, 0.5, 0.01)
    result = doubted(rng.random((8000, 20)) < rates, "mf", match="may not apply")
    assert (result.applies, result.theory) == ("cannot tell", "measured")
    assert result.scatter_ratio > 4 / 3


@pytest.mark.slow
def test_it_does_not_apply_to_samples_that_remember():
    J = ri.SK(0.5).couplings(30, 0)
    spins, rng = np.ones((3000, 30), np.int8), np.random.default_rng(0)
    for k in range(1, len(spins)):
        spins[k] = spins[k - 1]
        for i in rng.choice(30, 6):
            spins[k, i] = 1 if rng.logistic() < J[i] @ spins[k] else -1
    result = doubted(spins, "mf", beta=0.5, match="correlated in time")
    assert result.applies == "no"
    assert true_error(J, spins, "mf", 0.5) > 2 * result.error


@pytest.mark.parametrize(
    ("alpha", "why"), [(2.2, "takes at least 130 samples"), (3.6, "not clear of the threshold")]
)
def test_few_samples_cannot_tell(alpha, why):
    result = doubted(sk(50, 0.8, alpha)[1], beta=0.8, match=why)
    assert result.applies == "cannot tell"
    assert result.samples_for(0.5) > result.n_samples


def test_there_is_no_error_below_the_threshold():
    assert math.isnan(doubted(sk(50, 0.5, 1.8)[1], beta=0.5, match="may not apply").error)


def test_opt_is_not_forecast_from_noise():
    coins = np.random.default_rng(0).random((400, 40)) < 0.5
    assert doubted(coins, "opt", match="the noise hides").applies == "cannot tell"


def test_the_seed_decides_the_halves():
    _, spins = sk(30, 0.5, 10)
    ratios = [ri.forecast(spins, "mf", seed=seed).scatter_ratio for seed in (1, 1, 2)]
    assert ratios[0] == ratios[1] != ratios[2]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "opt-ridge"}, "no forecast with a penalty"),
        ({"counts": np.full(100, 0.5)}, "whole numbers"),
        ({"fields": np.zeros(10)}, "True or False"),
        ({"ridge": -1}, "ridge must"),
        ({"l1": "auto"}, "l1 must"),
        ({"beta": 0}, "beta must be positive"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(ri.InputError, match=message):
        ri.forecast(sk(10, 0.5, 10)[1], **options)


@pytest.mark.parametrize("target", [0, -1, math.nan, "small", 1e-320])
def test_bad_targets(target):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ri.ReplicaIsingWarning)
        result = ri.forecast(sk(10, 0.5, 10)[1], "mf")
    with pytest.raises(ri.InputError, match="target error"):
        result.samples_for(target)


@pytest.mark.slow
@pytest.mark.parametrize("ridge", [0, 1])
def test_opt_is_forecast_as_it_is_fitted_without_the_teacher(ridge):
    J, fields = ri.RandomRegular(0.5).couplings(16, seed=0), np.linspace(-1, 1, 16)
    spins = ri.sample(J, 0.5, 16_000, seed=0, fields=fields)
    expected = ri.forecast(spins, "opt", beta=0.5, ridge=ridge)
    assert expected.error == pytest.approx(true_error(J, spins, "opt", 0.5, ridge=ridge), rel=0.15)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_couplings_that_only_a_weak_penalty_holds_are_not_vouched_for(seed):
    """Their scatter between halves can match a forecast that is far off."""
    J = ri.SK(0.5).couplings(40, seed=0) / 10
    spins = ri.sample(J, 1, 1200, fields=-1.6, seed=seed)
    expected = doubted(spins, ridge=1, match="the forecast")
    assert expected.applies != "yes"
    assert true_error(J, spins, "plm", 1, ridge=1) < expected.error / 2
