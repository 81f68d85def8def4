"""Every function of `function_cases`, and every trait that it claims, against its formula."""

import inspect

import numpy as np
import pytest
from clarabel_optimum import clarabel_optimum
from function_cases import CASES, N, d, norm
from scipy.special import huber

import benchmark_accel as ba
from benchmark_accel.model.functions.base import Function


def every(condition=lambda function: True):
    chosen = {name: case for name, case in CASES.items() if condition(case.function)}
    return pytest.mark.parametrize("case", chosen.values(), ids=chosen)


def has_prox(function):
    return function.has_prox


def draws(count=5, seed=0):
    return np.random.default_rng(seed).standard_normal((count, N))


def points(function, seed=0):
    """Points with a finite value, some of them on kinks and on the boundary."""
    return [function.prox(2 * v, 0.3) if function.has_prox else v for v in draws(seed=seed)]


def test_every_exported_function_is_listed():
    exported = [getattr(ba, name) for name in ba.__all__]
    classes = {kind for kind in exported if inspect.isclass(kind) and issubclass(kind, Function)}
    assert len(classes) >= 21
    assert classes - {type(case.function) for case in CASES.values()} == set()


@every()
def test_value_follows_the_formula_and_the_oracles_pass_the_check(case):
    function = case.function
    for v in points(function):
        assert function(v) == pytest.approx(case.value(v), rel=1e-12, abs=1e-12)
        assert not function.has_prox or case.holds(v)
    assert function.has_conjugate == case.has_conjugate
    assert function.has_constraints != all(case.holds(9 * v) for v in draws())
    assert " object at " not in repr(function) and len(repr(function)) < 200
    ba.check(function, N, tol=1e-10)


@every()
def test_complex_arguments_are_refused(case):
    function, v = case.function, draws()[0] + 1j
    oracles = [function] + [function.grad] * function.has_grad
    oracles += [lambda v: function.prox(v, 1.0), lambda v: function.prox_conjugate(v, 1.0)] * (
        function.has_prox
    )
    for oracle in oracles:
        with pytest.raises(ValueError, match="complex"):
            oracle(v)


@every(has_prox)
def test_prox_agrees_with_cvxpy(case):
    v = 2 * draws()[0]
    problem = ba.Problem(ba.LeastSquares(None, v), 0.7 * case.function)
    optimum, expected = clarabel_optimum(problem)
    point = case.function.prox(v, 0.7)
    np.testing.assert_allclose(point, expected, atol=1e-4)
    assert problem.value(point) == pytest.approx(optimum, rel=1e-7, abs=1e-9)


@every(lambda function: function.has_prox and function.has_constraints)
def test_nearest_is_the_projection_and_support_is_true_and_tight(case):
    function = case.function
    domain = [function.nearest(scale * v) for scale in (0.1, 3, 1e3) for v in draws(seed=1)]
    assert all(map(case.holds, domain))
    for v in 3 * draws():
        normal = v - (edge := function.nearest(v))
        assert max(normal @ (other - edge) for other in domain) <= 1e-9
        slope, level = function.support(normal, edge)
        np.testing.assert_allclose(slope, normal, atol=1e-12)
        assert level == pytest.approx(normal @ edge, abs=1e-10)
        slope, level = function.support(v, edge)
        assert max(slope @ other for other in domain) <= level + 1e-9


@every(lambda function: function.has_conjugate)
def test_slopes_lie_in_their_range_and_reach_finds_the_edge(case):
    function = case.function
    low, high = function.slope_range()
    for v in 5 * draws():
        dual = function.prox_conjugate(v, 0.3)
        room = 0.0 if function.is_separable else 1e-14
        assert np.all((low - room <= dual) & (dual <= high + room))
        assert np.min(function.conjugate_reach(dual)) >= 1 - 10 * room
        assert np.isfinite(function.conjugate(dual))
        # Just beyond its reach, a slope makes φ − ⟨slope, ·⟩ fall without end.
        for u in (v, 3 * dual):
            if 0 < (t := np.min(function.conjugate_reach(u))) < 1:
                far = [norm(function.prox(1e12 * share * t * u, 1e12)) for share in (0.999, 1.001)]
                assert far[1] > 1e6
                assert far[0] < 1e6 or np.min(function.conjugate_reach(0 * u)) == 0


@every(lambda function: function.has_prox and function.is_separable)
def test_a_separable_prox_takes_a_step_per_entry(case):
    function, v = case.function, 2 * draws()[0]
    for oracle in (function.prox, function.prox_conjugate):
        expected = [oracle(v, step)[i] for i, step in enumerate(d)]
        np.testing.assert_allclose(oracle(v, d), expected, atol=1e-13)
    slope = function.prox_conjugate(v, 1.0)
    point = function.point_at_slope(slope)
    np.testing.assert_allclose(function.prox(point + slope, 1.0), point, atol=1e-9)


@every()
def test_recession_is_the_final_slope(case):
    function = case.function
    v, t = points(function)[0], 1e9
    for direction in (*draws(3), np.abs(draws()[0]), -np.abs(draws()[0]), np.ones(N)):
        with np.errstate(over="ignore"):
            rate = (function(v + t * direction) - function(v)) / t
        is_finite = case.holds(v + t * direction) and rate < 1e4
        if function.has_prox or not function.has_constraints:
            expected = pytest.approx(rate, abs=1e-5) if is_finite else np.inf
            assert function.recession(direction, np.zeros(N), v) == expected


@every()
def test_forms_are_the_same_function(case):
    function = case.function.adapted_to(ba.Identity(N))
    v, other = points(function)[:2]
    if form := function.elementwise():
        l1, delta, l2, slope, lower, upper = form

        def value(v):
            bent = np.where(delta > 0, huber(delta, v) / np.where(delta > 0, delta, 1), abs(v))
            return np.sum(l1 * bent + l2 / 2 * v**2 - slope * v)

        assert value(v) - value(other) == pytest.approx(function(v) - function(other))
        np.testing.assert_array_equal(function.nearest(9 * v - 1), np.clip(9 * v - 1, lower, upper))
    if form := function.least_squares():
        assert norm(form.A(v) - form.b) ** 2 / 2 == pytest.approx(function(v))
    if form := function.block_norm():
        sizes = norm(v.reshape(form.ndim, -1), axis=0)
        assert np.sum(form.weight * sizes) == pytest.approx(function(v))
    if hessian := function.hessian():
        change = function.grad(v) - function.grad(other)
        np.testing.assert_allclose(hessian(v - other), change, atol=1e-11)
    if form := function.composition():
        assert form.outer(form.A(v)) == pytest.approx(function(v))
        assert form.outer.has_conjugate
        ba.check(form.outer, form.A.shape[0], tol=1e-10)
    if "f" in case.roles:  # one of these is what a gap is built on
        assert function.composition() or function.hessian() or function.elementwise()


@every(lambda function: function.has_grad and function.composition())
def test_curvature_at_a_slope_is_the_second_derivative(case):
    outer, A = case.function.composition()
    v = A(draws()[0] / 20)
    second = (outer.grad(v + 1e-6) - outer.grad(v - 1e-6)) / 2e-6
    np.testing.assert_allclose(second, outer.curvature_at_slope(outer.grad(v)) + 0 * v, atol=1e-7)


@every()
@pytest.mark.parametrize("stretch", [2.5, d], ids=["number", "vector"])
def test_rescaled(case, stretch):
    function = case.function
    if (rescaled := function.rescaled(stretch)) is None:
        assert np.ndim(stretch) and not function.is_separable
        return
    assert rescaled.has_prox == function.has_prox
    assert rescaled.has_conjugate == function.has_conjugate
    for v in points(rescaled):
        assert rescaled(v) == pytest.approx(case.value(stretch * v), rel=1e-11, abs=1e-11)
        assert not function.has_prox or case.holds(stretch * v)
    ba.check(rescaled, N, tol=1e-10)
