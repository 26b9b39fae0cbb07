import pytest
import sympy as sp

import replica_ising as ri


@pytest.mark.parametrize(
    ("formula", "quantity", "method", "options"),
    [
        ("(1+beta^2*V)^2/beta^2", "c", "mf", {}),
        ("(1+a)*Y*T/((α−1)*β²*Y + (1+a)*T)", "error", "opt", {}),
        ("alpha*T/(beta*(alpha-1))", "eta", "mf", {}),
        ("beta*eta*V/T", "R", "quadratic", {}),
        (1 / sp.sqrt((sp.Symbol("alpha") - 1) ** 2), "x", "opt", {}),
        ("T*exp(a)/beta^2", "c", "screening", {}),
        ("beta", "slope", "log(1+exp(-2y))", {}),
        ("(1+beta^2/(2-2beta))^2/beta^2", "c", "mf", {"at": {"V": "0.5/(1-beta)"}}),
        (4.2025, "c", "mf", {"teacher": ri.SK(0.8)}),
        ("alpha^2/((alpha-1)^3*beta^2)", "error", "mf", {"limit": "beta"}),
        ("T^2/(alpha*beta^2)", "error", "opt", {"limit": "alpha"}),
        ("1/beta^2 + 2V", "c", "plm", {"limit": "beta", "order": 1}),
    ],
)
def test_proved(formula, quantity, method, options):
    verdict = ri.check(formula, quantity, method, **options)
    assert verdict
    assert verdict.status == "proved"


@pytest.mark.parametrize(
    ("formula", "quantity", "method", "options"),
    [
        ("T^2/beta^2", "c", "mf", {"teacher": ri.RandomOrthogonal(0.8)}),
        ("T*exp(a)/(beta^2*alpha)", "error", "screening", {"limit": "alpha"}),
        ("beta*eta/T", "slope", ri.Cost("quadratic", eta=0), {}),
    ],
)
def test_numbers_alone_are_no_proof(formula, quantity, method, options):
    verdict = ri.check(formula, quantity, method, **options)
    assert verdict.status == "agrees"
    assert verdict.digits >= 11
    assert "not a proof" in verdict.message


@pytest.mark.parametrize(
    ("formula", "quantity", "method", "options"),
    [
        ("T^2/beta^2 + 1e-9", "c", "mf", {}),
        ("T^2/beta^2 + 1e-60", "c", "opt", {}),
        ("(1+beta^2)^2/beta^2", "c", "mf", {}),
        ("beta*V/T + 0*Y", "R", ri.Cost("quadratic", eta=2), {}),
        ("4.38857738310 + 1e-9", "c", "plm", {"teacher": ri.SK(0.8)}),
        ("T*exp(a)/(beta^2*alpha)*(1 + 1e-9)", "error", "screening", {"limit": "alpha"}),
        ("T^2/(alpha*beta^2)", "error", "opt", {"limit": "alpha", "order": 2}),
        ("1/beta^2 + 2.000000001*V", "c", "plm", {"limit": "beta"}),
        ("0", "error", "hinge", {"limit": "alpha"}),
        ("sqrt(-alpha)", "x", "mf", {}),
        ("exp(exp(exp(alpha)))", "x", "mf", {}),
    ],
)
def test_refuted(formula, quantity, method, options):
    verdict = ri.check(formula, quantity, method, **options)
    assert not verdict
    assert str(verdict.claimed) != str(verdict.actual)
    assert str(verdict.actual) in verdict.message


def test_the_counterexample_can_be_recomputed():
    """The paper's q, whose denominator lacks a factor 1 + a."""
    printed = "eta^2*(1 + alpha*a)/((alpha-1)*(1+a))"
    verdict = ri.check(printed, "q", ri.Cost("quadratic", eta=1.3))
    assert verdict.counterexample == {"alpha": 5, "beta": 0.8, "V": 1, "Y": 1, "eta": 1.3}
    assert float(verdict.claimed) == pytest.approx(1.082012, abs=1e-6)
    assert float(verdict.actual) == pytest.approx(0.659764, abs=1e-6)


@pytest.mark.parametrize(
    ("formula", "quantity", "method", "options", "message"),
    [
        ("gamma", "c", "mf", {}, "unknown symbol 'gamma'"),
        ("1", "energy", "mf", {}, "unknown quantity"),
        ("1", "eta", "plm", {}, "does not tune eta"),
        ("alpha", "c", "mf", {}, "cannot hold alpha"),
        ("1", "c", "y^2", {}, "no finite c"),
        ("1", "x", "mf", {"order": 1}, "belongs to a limit"),
        ("1", "x", "mf", {"limit": "alpha", "order": 99}, "limited"),
        ("1", "x", "mf", {"limit": "beta", "at": {"beta": 0.5}}, "is fixed"),
        ("1", "x", "mf", {"at": {"V": "Y", "Y": "V"}}, "itself"),
        ("1", "x", "plm", {"at": {"alpha": 1.5}}, "α_c"),
        ("1", "x", "opt-ridge", {}, "give a teacher"),
    ],
)
def test_bad_claims(formula, quantity, method, options, message):
    with pytest.raises(ri.ReplicaIsingError, match=message):
        ri.check(formula, quantity, method, **options)


def test_values_given_as_text_are_refused():
    with pytest.raises(ri.InputError, match="at must be a dict"):
        ri.check("T", "c", "mf", at="V=1")
