"""A problem's regime and fingerprint."""

import numpy as np
import pytest

import benchmark_accel as ba


@pytest.mark.parametrize(
    ("terms", "regime"),
    [
        ({"g": ba.ElasticNet(1, 1)}, "two-operator"),
        ({"g": ba.ElasticNet(1, 1), "h": ba.Huber(1, 1)}, "smooth"),
        ({"g": ba.SquaredL2(1), "h": ba.L1(1), "K": ba.Difference(4)}, "nonsmooth"),
        ({"g": ba.SquaredL2(1), "h": ba.Equality(0), "K": np.ones((2, 4))}, "constrained"),
        ({"g": ba.L1(1)}, None),
        ({"g": ba.ElasticNet(1, 1), "h": ba.L1(1)}, None),
        ({"g": ba.SquaredL2(1), "h": ba.L21(1), "K": ba.Gradient((2, 2))}, None),
    ],
)
def test_regime(terms, regime):
    assert ba.Problem(ba.LeastSquares(np.ones((2, 4)), [1, 2]), **terms).regime == regime


def test_fresh_forgets_constants_and_fingerprint_follows_data():
    problem = ba.Problem(ba.LeastSquares(np.eye(3), [1, 2, 3]), ba.L1(1))
    before = problem.fingerprint()
    assert problem.L_f == pytest.approx(1)
    assert "norm" in vars(problem.f.A) and "norm" not in vars(problem.fresh().f.A)
    assert problem.fingerprint() == before != problem.with_terms(g=ba.L1(2)).fingerprint()
