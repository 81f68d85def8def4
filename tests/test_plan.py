"""What the plan makes of sums, stacks and new parameters, against CVXPY and closed forms."""

import numpy as np
import pytest
from scipy.sparse.linalg import aslinearoperator

import benchmark_accel as ba
from benchmark_accel.plan import make_plan
from benchmark_accel.run import Run

cp = pytest.importorskip("cvxpy")
RNG = np.random.default_rng(0)
A, D = RNG.standard_normal((30, 12)), ba.Difference(12).matrix().toarray()
B = A @ np.repeat([0.0, 1.0, -1.0], 4) + 0.3 * RNG.standard_normal(30)
SQUARES = ba.LeastSquares(A, B)


def optimum(penalty):
    x = cp.Variable(12)
    objective = cp.Minimize(cp.sum_squares(A @ x - B) / 2 + penalty(x))
    return cp.Problem(objective).solve(solver="CLARABEL")


@pytest.mark.parametrize("method", ["acv-1", "apdtr-2", "pddy", "cv-1"])
def test_a_sum_with_no_prox_is_split_and_y_is_that_of_the_given_h(method):
    g = ba.GroupL2(2, np.arange(12) // 4) + ba.GroupL2(3, np.arange(12) % 3)
    problem = ba.Problem(SQUARES, g, ba.L1(1) + ba.TV1D(0.5) + ba.L2(2), D)
    assert "split" in str(make_plan(problem, method))
    seen = []
    result = ba.solve(problem, method, tol=1e-8, y0=np.ones(11), callback=seen.append)

    def penalty(x):
        groups = [2 * cp.norm(x[i : i + 4]) + 3 * cp.norm(x[i // 4 :: 3]) for i in (0, 4, 8)]
        return sum(groups) + cp.norm1(D @ x) + cp.tv(D @ x) / 2 + 2 * cp.norm(D @ x)

    assert result.converged and result.value == pytest.approx(optimum(penalty), rel=1e-7)
    assert result.y.shape == seen[0].y.shape == (11,)
    # h is a norm, so its subgradient y at Kx has ⟨y, Kx⟩ = h(Kx).
    assert result.y @ D @ result.x == pytest.approx(problem.h.value(D @ result.x), rel=1e-4)


class Norm:
    """A user's h that is not separable."""

    def __init__(self, weight):
        self.value, self.prox = ba.L2(weight).value, ba.L2(weight).prox


def two_blocks(unit, store):
    h, K = [Norm(4 / unit), ba.L1(2.0)], [store(unit * np.eye(12)), store(D)]
    return ba.Problem(SQUARES, None, h, K)


@pytest.mark.parametrize("store", [np.asarray, aslinearoperator])
@pytest.mark.parametrize("unit", [1e-5, 1e5])
def test_the_scale_of_a_block_does_not_matter(unit, store):
    best = optimum(lambda x: 4 * cp.norm(x) + 2 * cp.norm1(D @ x))
    problem = two_blocks(unit, store)
    run = Run(problem, "acv-1")
    run.advance(200)
    assert problem.value(run.x) == pytest.approx(best, rel=1e-7)
    np.testing.assert_allclose(problem.K.adjoint(run.y), -SQUARES.grad(run.x), atol=1e-5)
    assert "equal norms" in str(run.plan)
    assert "equal norms" not in str(make_plan(problem, "acv-1", ba.Steps(1, 1, 1)))


@pytest.mark.parametrize("method", ["acv-1", "apgd", "cp", "apapc-condat"])
@pytest.mark.parametrize("role", "fgh")
def test_a_linear_term_is_not_lost_in_a_rewriting(role, method):
    c, b = np.array([1.0, -2.0, 3.0]), np.array([0.5, 0.5, 1.0])
    other = "g" if role == "f" else "f"
    problem = ba.Problem(**{role: ba.Linear(c), other: ba.LeastSquares(None, b)})
    np.testing.assert_allclose(ba.solve(problem, method, tol=1e-12).x, b - c, atol=1e-4)


class Shifted(ba.L1):
    def value(self, v):
        return super().value(v - 1)

    def prox(self, v, step):
        return 1 + super().prox(v - 1, step)


class Doubled(ba.Gradient):
    def __call__(self, x):
        return 2 * super().__call__(x)

    def adjoint(self, y):
        return 2 * super().adjoint(y)


def variants():
    """Problems that differ by one parameter from one that a kernel or a finisher takes."""
    weights, shape, image = RNG.random(30), (9, 10), RNG.random(90)
    blurred, tv, K = (
        ba.LeastSquares(ba.GaussianBlur(shape, 1), image),
        ba.L21(0.05),
        ba.Gradient(shape),
    )
    yield ba.Problem(ba.LeastSquares(A, B, weights), ba.L1(1))
    for penalty in (ba.L1(1, center=0.3), Shifted(1), 3 * ba.L1(1), ba.L1(1) + ba.Box(0)):
        yield ba.Problem(SQUARES, penalty)
        yield ba.Problem(SQUARES, ba.L1(1), penalty, ba.Difference(12))
    yield ba.Problem(SQUARES, ba.L1(1) + ba.Linear(np.ones(12)))
    yield ba.Problem(SQUARES, ba.L1(1), ba.L1(1), 2 * ba.Difference(12))
    yield ba.Problem(SQUARES, ba.L1(1), ba.L1(1), ba.Difference(12, order=2))
    yield ba.Problem(ba.LeastSquares(ba.Convolution(np.tri(3) / 6, shape), image), None, tv, K)
    for f in (blurred, ba.LeastSquares(None, image)):
        yield ba.Problem(3 * f, None, tv, K)
        yield ba.Problem(ba.LeastSquares(f.A, image, 0.5 + image), None, tv, K)
        yield ba.Problem(f, None, 2 * tv, K)
        yield ba.Problem(f, ba.SquaredL2(0.1), tv, ba.Gradient(shape, axes=(1,)))
        yield ba.Problem(f, None, tv, Doubled(shape))
        yield ba.Problem(f, ba.Box(0.4, 0.6) + ba.L1(0.1), tv, K)
        yield ba.Problem(f, 2 * ba.Box(0.4, 0.6), tv, K)


@pytest.mark.parametrize("problem", list(variants()))
def test_no_shortcut_solves_a_neighbouring_problem(problem):
    fast, plain = (Run(problem, "acv-1", "grid-3", backend=b) for b in ("auto", "numpy"))
    fast.advance(20), plain.advance(20)
    np.testing.assert_allclose(fast.x, plain.x, atol=1e-10)
    fast, plain = (ba.solve(problem, tol=1e-5, backend=b) for b in ("auto", "numpy"))
    assert fast.converged and fast.value == pytest.approx(problem.value(fast.x), rel=1e-10)
    assert fast.value == pytest.approx(plain.value, rel=2e-5)
    assert fast.polished == bool(make_plan(problem, "acv-1", tol=1e-5).finisher)


@pytest.mark.parametrize("module", ["mine", "benchmark_accel.mine"])
def test_what_a_subclass_overrides_decides_its_plan_and_its_module_does_not(module):
    def plan(base):
        kind = type("Mine", (base,), {"__module__": module})
        return make_plan(ba.Problem(SQUARES, kind(1)), "acv-1", tol=1e-6)

    same, other = plan(ba.L1), plan(Shifted)
    assert (same.backend, same.finisher.name) == ("compiled", "active-set")
    assert (other.backend, other.finisher) == ("numpy", None)
