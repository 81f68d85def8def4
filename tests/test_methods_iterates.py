"""Methods that must coincide, compared iterate by iterate; and each method's own convergence."""

import numpy as np
import pytest
from random_problems import random_problem
from scipy.sparse.linalg import LinearOperator

import benchmark_accel as ba
from benchmark_accel import instances
from benchmark_accel.methods import GRID
from benchmark_accel.methods.state import State
from benchmark_accel.run import Run

FORMS = ("acv-1", "acv-2", "apdtr-1", "apdtr-2")
RNG = np.random.default_rng(0)
LOGISTIC = ba.Logistic(RNG.standard_normal((30, 8)), RNG.choice([-1, 1], 30))
FUSED = ba.Problem(LOGISTIC, ba.L1(0.3), ba.L1(0.2), ba.Difference(8))


def iterates(problem, method, steps, **options):
    seen = []
    start = np.linspace(-1, 1, problem.dim)
    ba.solve(problem, method, steps, 0, 40, start, callback=seen.append, **options)
    assert [iterate.n_iter for iterate in seen] == list(range(1, 41))
    return np.array([np.append(iterate.x, iterate.y) for iterate in seen])


@pytest.mark.parametrize("backend", ["numpy", "compiled"])
@pytest.mark.parametrize("form", "12")
def test_unit_momentum_step_turns_acv_into_condat_vu(form, backend):
    accelerated = iterates(FUSED, f"acv-{form}", ba.Steps(0.02, 2, 1), backend=backend)
    plain = iterates(FUSED, f"cv-{form}", ba.Steps(0.02, 2))
    np.testing.assert_allclose(accelerated, plain, atol=1e-13)
    assert not np.allclose(iterates(FUSED, f"acv-{form}", ba.Steps(0.02, 2, 0.5)), plain)


@pytest.mark.parametrize("form", FORMS)
def test_without_h_the_forms_are_apgd_and_apge(form):
    problem, parent = ba.Problem(LOGISTIC, ba.L1(0.3)), "apgd" if "acv" in form else "apge"
    x, steps = np.linspace(-1, 1, 8), ba.Steps(0.2, 1, 0.2)
    in_full = ba.METHODS[form].iterate(problem, State(x, 0 * x, x, LOGISTIC.grad(x)), [steps] * 40)
    expected = [np.append(state.x, state.y) for state in in_full]
    for method, own in ((form, steps), (parent, ba.Steps(0.2, eta_z=0.2))):
        found = iterates(problem, method, own, backend="numpy")
        np.testing.assert_allclose(found, expected, atol=1e-14)


@pytest.mark.parametrize("method", ["acv-1", "apdtr-1", "cv-1", "pdtr-1", "pd3o"])
def test_without_f_form_one_is_chambolle_pock_half_an_iteration_later(method):
    problem = ba.Problem(g=ba.ElasticNet(0.1, 0.1), h=ba.L1(0.2), K=ba.Difference(8))
    steps = ba.Steps(0.1, 0.5)
    theirs = iterates(problem, "cp", steps)
    ours = iterates(problem, method, steps, y0=theirs[0, 8:])
    np.testing.assert_allclose(ours[:, :8], theirs[:, :8], atol=1e-14)


def assert_back_ends_agree(problem, method, steps):
    rng = np.random.default_rng(1)
    start = {"x0": rng.standard_normal(problem.dim), "y0": rng.standard_normal(problem.dual_dim)}
    plain, fast = (Run(problem, method, steps, backend=b, **start) for b in ("numpy", "compiled"))
    for n in (1, 2, 19):
        plain.advance(n), fast.advance(n)
        for ours, theirs in ((fast.x, plain.x), (fast.y, plain.y)):
            np.testing.assert_allclose(ours, theirs, atol=1e-10 * max(1, np.abs(theirs).max()))


def test_compiled_iterates_match_numpy_on_random_problems():
    compiled = 0
    for seed in range(200):
        problem, _ = random_problem(seed)
        if Run(problem, "acv-1").backend == "compiled":
            compiled += 1
            assert_back_ends_agree(problem, FORMS[seed % 4], "grid-3")
    assert compiled > 100


@pytest.mark.parametrize("method", FORMS)
@pytest.mark.parametrize("shape", [(2, 2), (3, 17), (21, 5), (70, 9)])
def test_compiled_iterates_match_numpy_on_images(method, shape):
    b = np.random.default_rng(0).random(shape).ravel()
    for A in (None, ba.GaussianBlur(shape, 1.2)):
        for g, h in (
            (None, ba.L21(0.1)),
            (ba.Box(0.2, 0.7), ba.L1(0.1)),
            (ba.L1(0.1), ba.Huber(1, 0.3)),
        ):
            problem = ba.Problem(ba.LeastSquares(A, b), g, h, ba.Gradient(shape))
            for steps in ("auto", ba.Steps(0.5, 0.1, 0.7)):
                assert_back_ends_agree(problem, method, steps)


@pytest.mark.parametrize("method", ["acv-1", "acv-2"])
@pytest.mark.parametrize("count", [2, 3])
@pytest.mark.parametrize("A", [None, ba.GaussianBlur((400, 8), 1.0)])
def test_an_image_on_several_threads_gets_the_same_iterates(A, method, count, monkeypatch):
    b = np.random.default_rng(0).random(400 * 8)
    problem = ba.Problem(ba.LeastSquares(A, b), None, ba.L21(5.0), ba.Gradient((400, 8)))
    whole, split = (Run(problem, method, "grid-3") for _ in range(2))
    whole.advance(1), whole.advance(70)
    monkeypatch.setattr("benchmark_accel.kernels.image_steppers.strip_count", lambda *_: count)
    split.advance(1), split.advance(70)
    np.testing.assert_allclose(np.append(split.x, split.y), np.append(whole.x, whole.y), atol=1e-14)


# The methods for particular structures, and those that set their own steps, have other test files.
STEPPED = {name: method for name, method in ba.METHODS.items() if method.family}

ONE_OF_EACH = [  # gradient and product in an iteration
    name
    for name, method in STEPPED.items()
    if method.restrictions not in ("h = 0", "f = 0")
    and method.without_smoothness != "copes"
    and "seed" not in method.options
]


def planted(regime):
    return instances.simulated(regime, dim=12, f_condition=20, k_condition=5, coupling=5)


@pytest.mark.parametrize("steps", ["auto", "theory"])
@pytest.mark.parametrize("method", STEPPED)
def test_each_method_finds_the_planted_solution_or_names_one_that_does(method, steps):
    solved = 0
    for regime in ("two-operator", "smooth", "nonsmooth", "constrained"):
        instance = planted(regime)
        if ba.METHODS[method].refusal(instance.problem, steps):
            with pytest.raises(ValueError, match=f"{method} cannot .* needs .*acv-1 can"):
                ba.solve(instance.problem, method, steps)
            continue
        result = ba.solve(instance.problem, method, steps, tol=1e-5, max_iter=20_000, polish=False)
        assert result.converged, (regime, result.message)
        np.testing.assert_allclose(result.x, instance.x_star, atol=0.02)
        solved += 1
    assert solved


@pytest.mark.parametrize("method", STEPPED.values(), ids=STEPPED)
def test_automatic_and_grid_steps_meet_the_convergence_condition(method):
    problem = planted("two-operator" if method.restrictions == "h = 0" else "constrained").problem
    for steps in ("auto", *GRID) if method.has_grid else ("auto",):
        global_L_f = {"local_smoothness": False} if method.additions else {}
        run = Run(problem, method.name, steps, backend="numpy", **global_L_f)
        for _ in range(10):
            assert method.family.violation(run.problem, run.steps) is None
            run.advance(7)


def test_automatic_steps_settle():
    run = Run(instances.tv_denoising(size=8).problem, "acv-1")
    run.advance(100_000)
    settled = run.steps
    run.advance(100_000)
    assert run.steps == settled


@pytest.mark.parametrize(
    ("method", "chebyshev"),
    [(name, False) for name in ONE_OF_EACH] + [(name, True) for name in FORMS],
)
def test_reported_oracle_counts_are_the_calls_made(method, chebyshev):
    calls = {"A": 0, "K": 0}

    def counting(name, matrix):
        def product(M):
            return lambda v: calls.update({name: calls[name] + 1}) or M @ v

        return LinearOperator(matrix.shape, product(matrix), product(matrix.T), dtype=float)

    plain = planted("constrained").problem
    f = ba.LeastSquares(counting("A", plain.f.A.matrix()), plain.f.b)
    run = Run(
        plain.with_terms(f=f, K=counting("K", plain.K.matrix())),
        method,
        "theory",
        chebyshev=chebyshev,
    )
    calls.update(A=0, K=0)  # the set-up is left out
    run.advance(10)
    assert (calls["A"], calls["K"]) == (2 * run.n_grad, run.n_matvec)
    assert run.n_grad == 10 and (run.n_matvec <= 21) != (chebyshev or method == "opapc")


@pytest.mark.parametrize("method", FORMS)
def test_chebyshev_needs_fewer_gradients_and_returns_the_multiplier(method):
    instance = instances.simulated("constrained", dim=20, f_condition=10, k_condition=2500)
    plain, fast = (
        ba.solve(instance.problem, method, "theory", 1e-9, chebyshev=c) for c in (False, True)
    )
    assert plain.converged and fast.converged and fast.n_grad < plain.n_grad / 4
    np.testing.assert_allclose(fast.y, instance.y_star, atol=1e-5)


@pytest.mark.parametrize(
    ("terms", "cause"),
    [
        ({"g": ba.L1(1)}, "μ_g > 0 fails"),
        ({"g": ba.ElasticNet(1, 1), "h": ba.L1(1)}, "g must be smooth"),
        ({"g": ba.SquaredL2(1), "h": ba.L1(1), "K": np.ones((2, 8))}, "λ_min"),
    ],
)
def test_theory_names_the_assumption_that_fails(terms, cause):
    with pytest.raises(ValueError, match=f"{cause}.*steps='auto'"):
        ba.solve(ba.Problem(LOGISTIC, **terms), steps="theory")


def test_theory_moves_strong_convexity_from_f_to_g():
    problem = ba.Problem(ba.LeastSquares(np.diag([1.0, 3.0]), [4, 4]), ba.L1(1))
    run = Run(problem, "apgd", "theory")
    assert (run.problem.L_f, run.problem.mu_g) == pytest.approx((8, 1))
    assert run.steps.eta_x == run.steps.eta_z == pytest.approx(8**-0.5)
    np.testing.assert_allclose(ba.solve(problem, "apgd", "theory", 1e-13).x, [3, 11 / 9], rtol=1e-5)
