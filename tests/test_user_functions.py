"""A user's own f, g and h, with only the members that the docs ask for."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from clarabel_optimum import clarabel_optimum
from random_problems import random_problem

import benchmark_accel as ba


class Smooth:
    def __init__(self, function):
        self.value, self.grad, self.smoothness = function.value, function.grad, function.smoothness


class Proximable:
    """Infinite outside its domain, and it overwrites its argument."""

    def __init__(self, function):
        self.function = function

    def value(self, v):
        is_inside = np.array_equal(self.function.nearest(v), v)
        return self.function.value(v) if is_inside else np.inf

    def prox(self, v, step):
        v[:] = self.function.prox(v, step)
        return v


@pytest.mark.parametrize("seed", range(45))
def test_own_function_converges_and_does_not_lie(seed):
    plain, _ = random_problem(seed)
    name, wrap = (("f", Smooth), ("g", Proximable), ("h", Proximable))[seed % 3]
    problem = plain.with_terms(**{name: wrap(getattr(plain, name))})
    optimum, _ = clarabel_optimum(plain)
    result = ba.solve(problem, tol=1e-5, max_iter=30_000)
    assert result.converged and result.backend == "numpy", result.message
    excess = plain.value(result.x) - optimum
    assert abs(excess) <= 1e-5 * optimum + 2e-8
    assert result.gap is None or excess <= result.gap + 2e-8


def test_subclass_keeps_its_override():
    class NonNegativeL1(ba.L1):
        def prox(self, v, step):
            return np.maximum(v - step * self.weight, 0)

    problem = ba.Problem(ba.LeastSquares(np.eye(2), [3, -3]), NonNegativeL1(1))
    result = ba.solve(problem)
    assert result.converged
    np.testing.assert_allclose(result.x, [2, 0], atol=1e-2)


def test_understated_smoothness_is_reported_as_divergence():
    f = Smooth(ba.LeastSquares(np.diag([1.0, 10.0]), [1, 1]))
    f.smoothness = 1.0
    result = ba.solve(ba.Problem(f, dim=2))
    assert not result.converged and "smoothness" in result.message


def test_callback_can_stop_the_run():
    problem, _ = random_problem(0)
    result = ba.solve(problem, tol=1e-14, callback=lambda iterate: iterate.n_iter == 3)
    assert result.n_iter == 3 and not result.converged and "callback" in result.message


def soft(v, threshold):
    return np.sign(v) * np.maximum(np.abs(v) - threshold, 0)


def own_l1(weight=1.0, **members):
    right = {"value": lambda v: weight * np.abs(v).sum(), "prox": lambda v, t: soft(v, weight * t)}
    return SimpleNamespace(**right | members)


WIDE = ba.LeastSquares(np.random.default_rng(0).standard_normal((6, 12)), np.arange(6.0))


@pytest.mark.parametrize("weight", [1e-6, 1.0, 1e6])
@pytest.mark.parametrize(
    "threshold", [lambda t: 1.0, lambda t: 2 * t, lambda t: t / 2, lambda t: 1 / t]
)
def test_a_prox_that_misuses_its_step_is_refused(weight, threshold):
    g = own_l1(weight, prox=lambda v, t: soft(v, weight * threshold(t)))
    with pytest.raises(ValueError, match=r"g\.prox"):
        ba.solve(ba.Problem(WIDE, g))


@pytest.mark.parametrize("spoil", [lambda g: 2 * g, lambda g: g / 2, np.negative, np.flip])
def test_a_wrong_gradient_is_refused(spoil):
    f = Smooth(WIDE)
    f.grad = lambda v: spoil(WIDE.grad(v))
    with pytest.raises(ValueError, match=r"f\.grad"):
        ba.Problem(f, dim=12)


@pytest.mark.parametrize(
    ("member", "claim"),
    [
        ("lower_bound", 100.0),
        ("conjugate", lambda u: -1.0),
        ("prox_conjugate", lambda v, t: np.clip(v, -2, 2) / 2),
        ("strong_convexity", 1.0),
    ],
)
def test_a_false_claim_is_refused(member, claim):
    with pytest.raises(ValueError, match=rf"g\.{member}"):
        ba.Problem(WIDE, own_l1(**{member: claim}))


def inexact_tv_prox(v, step):
    y, K = np.zeros(v.size - 1), ba.Difference(v.size)
    for _ in range(20):
        y = np.clip(y + K(v - K.adjoint(y)) / 4, -step, step)
    return v - K.adjoint(y)


@pytest.mark.parametrize(
    "g",
    [
        own_l1(1e-9),
        own_l1(1e9),
        own_l1(prox=lambda v, t: soft(v, t).astype(np.float32)),
        own_l1(prox=lambda v, t: np.maximum(v - t, 0)),  # value leaves the constraint out
        own_l1(value=lambda v: 0.0, prox=lambda v, t: np.clip(v, 0, 1)),
        own_l1(value=lambda v: np.abs(np.diff(v)).sum(), prox=inexact_tv_prox),
        own_l1(
            value=lambda v: -sum(map(math.log, v)),
            prox=lambda v, t: (v + np.sqrt(v * v + 4 * t)) / 2,
        ),
    ],
)
def test_what_is_not_clearly_wrong_is_accepted(g):
    assert ba.Problem(WIDE, g).g.source is g


@pytest.mark.parametrize("role", ["g", "h"])
def test_a_conjugate_gives_a_gap(role):
    own = own_l1(conjugate=lambda u: 0.0 if np.abs(u).max() <= 1 else np.inf)
    result = ba.solve(ba.Problem(WIDE, **{role: own}))
    optimum, _ = clarabel_optimum(ba.Problem(WIDE, ba.L1(1)))
    assert result.converged and result.value - optimum - 1e-9 <= result.gap <= 1e-6 * optimum


def test_a_subclass_inherits_no_lower_bound():
    class Tilted(ba.L1):
        def value(self, v):
            return super().value(v) - 2 * np.sum(v)

        def prox(self, v, step):
            return super().prox(v + 2 * step, step)

    result = ba.solve(ba.Problem(ba.LeastSquares(None, [0.0, 0.0]), Tilted(1.0)))
    assert result.converged and result.value == pytest.approx(-1, rel=1e-6)


def test_a_subclass_keeps_only_the_claims_that_it_makes():
    class Flattened(ba.SquaredL2):
        def value(self, v):
            return super().value(v) / 10

        def grad(self, v):
            return super().grad(v) / 10

        def prox(self, v, step):
            return super().prox(v, step / 10)

    g = Flattened(1.0)
    assert ba.Problem(g=g, dim=2).mu_g == 0
    g.strong_convexity = 0.1
    assert ba.Problem(g=g, dim=2).mu_g == 0.1


def test_an_operator_subclass_inherits_no_norm():
    class Tripled(ba.Difference):
        def __call__(self, x):
            return 3 * super().__call__(x)

        def adjoint(self, y):
            return 3 * super().adjoint(y)

    problem = ba.Problem(ba.LeastSquares(None, [0.0, 1.0]), h=ba.L1(0.1), K=Tripled(2))
    assert problem.K_norm == pytest.approx(3 * 2**0.5)
    np.testing.assert_allclose(ba.solve(problem, tol=1e-10).x, [0.3, 0.7], atol=1e-4)


def test_complex_output_of_an_oracle_is_refused():
    with pytest.raises(ValueError, match=r"g\.prox.*complex"):
        ba.solve(ba.Problem(WIDE, own_l1(prox=lambda v, t: soft(v, t) + 1j)))
