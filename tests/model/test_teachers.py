import math

import numpy as np
import pytest
import sympy as sp

import replica_ising as ri

ENSEMBLES = [
    (ri.SK(0.6), "w", 1, 1),
    (ri.Wishart(0.4, 0.5), "0.5/(1-w)", 0.5 / 0.6, 0.5),
    (ri.RandomOrthogonal(0.8), "(sqrt(1+4w^2)-1)/(2w)", (math.sqrt(3.56) - 1) / 1.28, 1),
]


@pytest.mark.parametrize(("teacher", "transform", "V", "Y"), ENSEMBLES, ids=str)
def test_every_description_of_an_ensemble_agrees(teacher, transform, V, Y):
    assert pytest.approx((V, Y), rel=1e-14) == (teacher.V, teacher.Y)
    general = ri.Teacher.from_r_transform(transform, teacher.beta)
    assert (general.V, general.Y, general.beta_c) == pytest.approx((V, Y, teacher.beta_c))
    error = ri.solve("plm", teacher, 2, ridge=1).error
    assert ri.solve("plm", general, 2, ridge=1).error == pytest.approx(error, rel=1e-9)
    for source in (teacher, general):
        # V scatters by 2% from one Wishart matrix of this size to the next.
        matrices = (source.couplings(400, seed) for seed in range(6))
        drawn = [ri.Teacher.from_couplings(matrix, teacher.beta) for matrix in matrices]
        np.testing.assert_allclose(np.mean([(t.V, t.Y) for t in drawn], axis=0), (V, Y), rtol=0.03)


def test_an_r_transform_in_any_sympy_symbol():
    assert ri.Teacher.from_r_transform(4 * sp.Symbol("z"), 0.3).beta_c == pytest.approx(0.5)


def test_couplings_are_symmetric_hollow_and_seeded():
    first, again, other = (ri.Wishart(0.4, 0.5).couplings(20, seed=seed) for seed in (0, 0, 1))
    assert (first == first.T).all()
    assert not first.diagonal().any()
    assert (first == again).all()
    assert (first != other).any()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ri.SK(1), "β_c = 1"),
        (lambda: ri.Wishart(0.6, 0.5), "β_c = 0.585786"),
        (lambda: ri.RandomOrthogonal(5), "freezes"),
        (lambda: ri.SK(0), "positive"),
        (lambda: ri.SK(math.nan), "finite"),
        (lambda: ri.Teacher.from_couplings([[0, 1], [2, 0]], 0.1), "not symmetric"),
        (lambda: ri.Teacher.from_couplings(np.eye(3), 0.1), "zero diagonal"),
        (lambda: ri.Teacher.from_couplings(ri.SK(0.5).couplings(100, 0), 2), "β_c"),
        (lambda: ri.Teacher.from_eigenvalues([1, 1], 0.1), "all eigenvalues are equal"),
        (lambda: ri.Teacher.from_r_transform("-w", 0.1), "variance"),
        (lambda: ri.Teacher.from_r_transform("w - 5w^3", 0.1), "not the R-transform"),
        (lambda: ri.Teacher.from_parameters(beta=1, V=1, Y=1).couplings(5, 0), "spectrum"),
    ],
)
def test_refusals(make, message):
    with pytest.raises(ri.InputError, match=message):
        make()


DENSE = ri.SK(0.5).couplings(120, seed=0)
RING = np.roll(np.eye(120), 1, axis=0)


@pytest.mark.parametrize(
    ("matrix", "beta", "reason"),
    [
        (RING + RING.T, 0.2, "sparse"),
        (DENSE + 4 * (1 - np.eye(120)) / 120, 0.15, "outlier"),
        (DENSE, 0.92, "close to critical"),
    ],
)
def test_a_doubtful_matrix_warns_with_the_reason(matrix, beta, reason):
    with pytest.warns(ri.ReplicaIsingWarning, match=reason):
        ri.Teacher.from_couplings(matrix, beta)


def test_a_plain_matrix_does_not_warn(recwarn):
    assert (ri.Teacher.from_couplings(DENSE, 0.6).couplings() == DENSE).all()
    assert not recwarn
