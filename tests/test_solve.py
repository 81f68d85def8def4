"""The loop: its statuses and limits, what it prints and counts, and what may not change a run."""

import gc
import time
from dataclasses import asdict
from itertools import count
from pathlib import Path

import numpy as np
import pytest
from scipy import linalg

import benchmark_accel as ba
from benchmark_accel import instances
from benchmark_accel.methods.finishers import FINISHERS
from benchmark_accel.methods.method import method
from benchmark_accel.methods.rewriting import WITHOUT_H
from benchmark_accel.methods.state import State
from benchmark_accel.model.counting import Counts
from benchmark_accel.plan import make_plan
from benchmark_accel.run import Run
from benchmark_accel.schedule import LONGEST_FIRST_WAIT, CheckSchedule

RNG = np.random.default_rng(0)
A = RNG.standard_normal((60, 40)) * np.geomspace(1, 0.2, 40)
B = A @ np.repeat([0.0, 1.0, 0.0, -2.0], 10) + RNG.standard_normal(60)
TALL = RNG.standard_normal((1000, 40))
PROBLEMS = {
    "lasso": ba.Problem(ba.LeastSquares(A, B), ba.L1(1.0)),
    "fused": ba.Problem(ba.LeastSquares(A, B), ba.L1(0.1), ba.L1(1.0), ba.Difference(40)),
    "logistic": ba.Problem(ba.Logistic(A, np.sign(B)), ba.L1(0.5), ba.Huber(1, 1), A[:5]),
    "tall": ba.Problem(
        ba.Logistic(TALL, np.sign(TALL[:, 0] + TALL[::-1, 1])), ba.L1(9.0), ba.L1(9.0), A[:5]
    ),
    "denoising": instances.tv_denoising(size=104).problem,
    "deblurring": instances.tv_deblurring(size=20).problem,
    "boxed": instances.tv_deblurring(size=20, box=True).problem,
}
FINISHED_BY = {"lasso": "active-set", "fused": "active-set"}
FINISHED_BY |= {"deblurring": "swept-admm", "boxed": "swept-admm"}


@pytest.fixture
def ticking(monkeypatch):
    """A clock that gains a second whenever it is read."""
    clock = count().__next__
    monkeypatch.setitem(ba.solve.__globals__, "perf_counter", clock)
    monkeypatch.setattr("benchmark_accel.loop.perf_counter", clock)


@pytest.mark.parametrize("name", PROBLEMS)
def test_limits_a_callback_and_printing_do_not_change_the_run(name):
    problem = PROBLEMS[name]
    plain = ba.solve(problem, tol=1e-4)
    assert plain.status == "converged"
    assert plain.method == ("acv-plus" if name == "tall" else "acv-1")
    assert plain.finished_by == FINISHED_BY.get(name, plain.method)
    assert plain.polished == (name in FINISHED_BY)
    assert plain.value == pytest.approx(problem.value(plain.x), rel=1e-12)
    seen = []
    for options in (
        {"max_iter": 999},
        {"max_iter": plain.n_iter},
        {"time_limit": 1e3},
        {"callback": seen.append},
        {"verbose": True},
    ):
        other = ba.solve(problem, tol=1e-4, **options)
        np.testing.assert_array_equal(other.x, plain.x)
        assert (other.n_iter, other.n_grad, other.message) == (
            plain.n_iter,
            plain.n_grad,
            plain.message,
        )
    assert len(seen) == plain.n_iter and seen[0].x.dtype == float


@pytest.mark.parametrize("method", ["acv-1", "acv-plus"])
def test_a_run_that_has_come_to_rest_is_checked_before_it_is_due(method, monkeypatch):
    b = TALL @ np.linspace(-1, 1, 40)
    problem = ba.Problem(ba.LeastSquares(TALL, b), ba.Box(-0.5, 0.5))
    early, seen = ba.solve(problem, method), []
    assert ba.solve(problem, method, callback=seen.append).n_iter == early.n_iter == len(seen)
    monkeypatch.setattr("benchmark_accel.schedule.REST", 0)
    assert early.converged and early.n_iter < 0.7 * ba.solve(problem, method).n_iter


def test_plain_least_squares_by_newton_needs_no_norm():
    rng = np.random.default_rng(0)
    A, b = rng.standard_normal((400, 200)), rng.standard_normal(400)
    problem = ba.Problem(ba.LeastSquares(A, b))
    result = ba.solve(problem, "working-set")
    assert result.converged and "norm" not in vars(problem.f.A)
    assert result.value == pytest.approx(np.linalg.lstsq(A, b)[1][0] / 2, rel=1e-6)


def test_two_checks_in_quick_succession_show_no_stall(monkeypatch):
    def record(schedule, n_iter, *_):
        schedule.due = n_iter + 2

    rng = np.random.default_rng(0)
    image = np.kron(rng.random((4, 4)), np.ones((10, 10)))
    noisy = (image + 0.1 * rng.standard_normal(image.shape)).ravel()
    problem = ba.Problem(ba.LeastSquares(None, noisy), None, ba.L21(0.2), ba.Gradient(image.shape))
    monkeypatch.setattr(CheckSchedule, "record", record)
    monkeypatch.setattr(CheckSchedule, "rest", 0.0)
    checked = ba.solve(problem, "acv-1", tol=1e-9, max_iter=300, polish=False)
    unchecked = ba.solve(problem, "acv-1", tol=0, max_iter=300, polish=False)
    np.testing.assert_allclose(checked.x, unchecked.x, rtol=0, atol=1e-12)


def test_a_first_finite_error_is_no_sign_of_a_stall():
    schedule = CheckSchedule(PROBLEMS["fused"], Run(PROBLEMS["fused"], "acv-1"), 1e-6)
    forecasts = []
    for n_iter, error in [(50, np.inf), (100, np.inf), (200, 0.1), (400, 0.01)]:
        schedule.record(n_iter, error, 0)
        forecasts.append(schedule.expected_end)
    assert forecasts[:3] == [0, np.inf, 0] and 400 < forecasts[3] < np.inf


def test_a_check_that_comes_too_early_delays_no_other():
    schedule = CheckSchedule(PROBLEMS["fused"], Run(PROBLEMS["fused"], "acv-1"), 1e-6)
    schedule.record(schedule.due - 10, 1.0, 0)
    assert schedule.due == LONGEST_FIRST_WAIT
    schedule.record(schedule.due, 0.5, 0)
    assert schedule.due > LONGEST_FIRST_WAIT + 10


@pytest.mark.parametrize("method", ["acv-1", "acv-2", "apdtr-1", "acv-plus"])
def test_the_kernel_takes_over_from_the_first_iterations_in_numpy(method):
    mixed = Run(PROBLEMS["fused"], method, tol=1e-6)
    compiled = Run(PROBLEMS["fused"], method, tol=1e-6, polish=False)
    assert "after 5 iterations in NumPy" in str(mixed.plan) and "NumPy" not in str(compiled.plan)
    mixed.advance(5)
    assert "_stepper" not in vars(mixed)
    mixed.advance(35)
    compiled.advance(40)
    np.testing.assert_allclose(mixed.x, compiled.x, rtol=0, atol=1e-10)
    assert mixed.counts == compiled.counts


@pytest.mark.parametrize("steps", ["auto", "theory"])
@pytest.mark.parametrize("name", [name for name, m in ba.METHODS.items() if m.family])
def test_the_iterates_do_not_depend_on_the_pieces_in_which_a_run_advances(name, steps):
    regime = "two-operator" if ba.METHODS[name].restrictions == "h = 0" else "constrained"
    problem = instances.simulated(regime, dim=12).problem
    whole, pieces = Run(problem, name, steps), Run(problem, name, steps)
    whole.advance(36)
    for n in range(9):
        pieces.advance(n)
    np.testing.assert_array_equal(np.append(whole.x, whole.y), np.append(pieces.x, pieces.y))
    assert whole.counts == pieces.counts


@pytest.mark.parametrize(
    ("status", "start", "problem", "options"),
    [
        ("max_iter", "max_iter reached", PROBLEMS["fused"], {"max_iter": 3}),
        ("time_limit", "time_limit reached", PROBLEMS["fused"], {"time_limit": 0}),
        ("stopped", "stopped by the callback", PROBLEMS["boxed"], {"callback": lambda _: True}),
        ("diverged", "diverged", PROBLEMS["lasso"], {"steps": ba.Steps(10, eta_z=1)}),
        ("unbounded", "unbounded", ba.Problem(ba.Linear([-1.0, 1.0]), ba.Box(0)), {}),
        ("infeasible", "infeasible", ba.Problem(g=ba.Box(0, 1), h=ba.Box(2, 3), dim=2), {}),
    ],
)
def test_the_status_says_why_a_run_ended(status, start, problem, options):
    result = ba.solve(problem, **options)
    assert (result.status, result.converged, result.finished_by) == (status, False, result.method)
    assert result.message.startswith(start) and np.isfinite(result.x).all()


@pytest.mark.parametrize("backend", ["numpy", "compiled"])
def test_time_limit_ends_a_run_that_nothing_else_would(backend):
    options = {"tol": 0, "max_iter": 10**15, "backend": backend, "time_limit": 0.05}
    result = ba.solve(PROBLEMS["fused"], steps="grid-3", **options)
    assert result.status == "time_limit" and result.seconds >= 0.05


def test_time_limit_is_heard_between_slow_iterations():
    class Slow:
        smoothness, dim, value = PROBLEMS["lasso"].L_f, 40, PROBLEMS["lasso"].f.value

        def grad(self, v):
            time.sleep(0.01)
            return PROBLEMS["lasso"].f.grad(v)

    result = ba.solve(ba.Problem(Slow()), tol=0, time_limit=0.2)
    assert result.status == "time_limit" and result.n_iter <= 20


@pytest.mark.parametrize("name", FINISHED_BY)
def test_time_limit_interrupts_a_finisher(name, ticking):
    whole = ba.solve(PROBLEMS[name], tol=1e-8)
    cuts = [ba.solve(PROBLEMS[name], tol=1e-8, time_limit=ticks) for ticks in range(30)]
    within = [cut for cut in cuts if 0 < cut.n_solve < whole.n_solve - 1]
    assert within and all(cut.n_iter == whole.n_iter for cut in within)
    for cut in (cut for cut in within if not cut.converged):
        assert cut.status == "time_limit" and cut.value - whole.value <= cut.gap
    assert not within[0].converged


@pytest.mark.parametrize("limit", [-1, np.nan, "1"])
def test_a_bad_time_limit_is_named(limit):
    with pytest.raises(ValueError, match="time_limit"):
        ba.solve(PROBLEMS["lasso"], time_limit=limit)


def test_verbose_prints_the_plan_and_a_short_table(capsys):
    ba.solve(PROBLEMS["denoising"], tol=1e-3)
    assert capsys.readouterr().out == ""
    result = ba.solve(PROBLEMS["denoising"], tol=1e-4, verbose=True)
    plan, table = capsys.readouterr().out.split("\n\n")
    assert all(
        word in plan for word in ("acv-1", "moves into g", "compiled", "single", "gap stalls")
    )
    head, *rows, message = table.splitlines()
    assert "iteration" in head and message == result.message and 2 <= len(rows) <= 12
    n_iter, source, value, *_ = rows[-1].split()
    assert (int(n_iter), source, float(value)) == (
        result.n_iter,
        "acv-1",
        pytest.approx(result.value),
    )
    assert "swept-admm" in str(make_plan(PROBLEMS["boxed"], "acv-1", tol=1e-4))


def test_a_result_prints_as_a_few_lines():
    text = repr(ba.solve(PROBLEMS["fused"]))
    assert all(word in text for word in ("converged", "acv-1", "active-set", "(40,)"))
    assert len(text.splitlines()) <= 12


@pytest.mark.parametrize("form", ["acv-1", "acv-2", "apdtr-1", "apdtr-2"])
@pytest.mark.parametrize("name", PROBLEMS)
def test_kernels_report_the_calls_that_numpy_makes(name, form):
    plain, fast = (Run(PROBLEMS[name], form, backend=b) for b in ("numpy", "compiled"))
    plain.advance(23), fast.advance(23)
    assert plain.counts == fast.counts and fast.n_grad == 23


@pytest.mark.parametrize("name", FINISHED_BY)
def test_a_compiled_finisher_follows_its_definition_and_reports_its_calls(name):
    problem, outcomes = PROBLEMS[name], []
    run = Run(problem, "acv-1", tol=1e-5)
    run.advance(5)
    for finisher in (FINISHERS[FINISHED_BY[name]](problem, 1e-5), run.plan.new_finisher()):
        with (counts := Counts()):
            for _ in finisher.attempt(run.x, 5):
                pass
            outcomes.append((*finisher.offer()[:2], asdict(counts)))
        assert counts.n_solve >= finisher.n_iter > 2
    (x, y, calls), twin = outcomes
    np.testing.assert_allclose(np.append(*twin[:2]), np.append(x, y), atol=1e-8)
    assert calls == twin[2]


def test_the_counts_are_the_calls_that_a_users_functions_get():
    calls = {"grad": 0, "prox": 0}

    class Watched:
        def __init__(self, function):
            self.function, self.value, self.smoothness = (
                function,
                function.value,
                function.smoothness,
            )

        def __getattr__(self, name):
            if name not in calls:
                raise AttributeError(name)
            return lambda *v: (
                calls.update({name: calls[name] + 1}) or getattr(self.function, name)(*v)
            )

    fused = PROBLEMS["fused"]
    problem = fused.with_terms(f=Watched(fused.f), g=Watched(fused.g), h=Watched(fused.h))
    seen = []
    result = ba.solve(problem, tol=0, max_iter=30, callback=lambda _: seen.append(dict(calls)))
    assert (result.n_grad, result.n_prox, result.n_matvec, result.n_solve) == (30, 60, 60, 0)
    assert {name: seen[-1][name] - seen[0][name] for name in calls} == {"grad": 29, "prox": 58}


def test_calls_are_counted_wherever_a_term_has_moved():
    ridge = PROBLEMS["fused"].with_terms(g=ba.SquaredL2(1.0))
    by_prox = ba.solve(ridge, "cp", tol=0, max_iter=10)
    assert (by_prox.n_grad, by_prox.n_solve, by_prox.n_prox) == (10, 10, 20)
    for backend in ("numpy", "compiled"):
        smooth = ba.solve(PROBLEMS["logistic"], "apgd", tol=0, max_iter=10, backend=backend)
        assert (smooth.n_grad, smooth.n_matvec, smooth.n_prox) == (10, 20, 10)


@pytest.fixture
def new_method():
    """All that its file would hold. It samples, searches a line and keeps a factor."""
    starts = []

    @method(
        "new",
        "New",
        source="none",
        provenance="derived",
        theory=lambda _: ba.Steps(1.0),
        problem_class=WITHOUT_H,
    )
    def new(problem, start, steps, *, seed=0):
        """Newton's method for least squares, from a random step length."""
        f, rng, (x, y, _, grad, _) = problem.f, np.random.default_rng(seed), start
        factor = linalg.cho_factor(f.least_squares().A.gram)
        starts.append(seed)
        while True:
            move, t = linalg.cho_solve(factor, grad), 4 * rng.random()
            while f.value(x - t * move) > f.value(x):
                t /= 2
            x = x - t * move
            grad = f.grad(x)
            yield State(x, y, x, grad)

    yield starts
    del ba.METHODS["new"]


def test_a_new_method_needs_only_its_iteration_and_keeps_its_state(new_method):
    problem = ba.Problem(ba.LeastSquares(A, B))
    result = ba.solve(problem, "new", tol=1e-12, callback=lambda _: None, seed=3)
    assert result.converged and result.method == "new" and result.n_grad == result.n_iter > 1
    np.testing.assert_allclose(result.x, np.linalg.lstsq(A, B)[0], atol=1e-5)
    assert new_method == [3]
    with pytest.raises(TypeError, match="'seed' is no argument of solve, and no option of auto"):
        ba.solve(problem, seed=3)


@pytest.mark.parametrize("A", [None, ba.GaussianBlur((9, 12), 1.0)])
def test_x_has_the_shape_of_the_data(A):
    image, seen = RNG.random((9, 12)), []
    shaped, flat = (
        ba.Problem(ba.LeastSquares(A, b), None, ba.L21(0.1), ba.Gradient((9, 12)))
        for b in (image, image.ravel())
    )
    expected = ba.solve(flat, x0=image.ravel())
    assert expected.x.shape == (108,)
    for x0 in (image, image.ravel()):
        result = ba.solve(shaped, x0=x0, callback=seen.append)
        np.testing.assert_array_equal(result.x, expected.x.reshape(9, 12))
    assert seen[0].x.shape == (9, 12) and result.y.shape == (216,)
    with pytest.raises(ValueError, match="x0 must be flat or of shape"):
        ba.solve(shaped, x0=image.T)


def test_the_manuals_method_file_works(monkeypatch):
    page = (Path(__file__).parents[1] / "docs" / "architecture.md").read_text("utf-8")
    monkeypatch.setitem(ba.METHODS, "relaxed-pgd", None)  # so that it is taken out again
    exec(page.split("```py\n")[1].split("```")[0], {})
    slow, fast = (ba.solve(PROBLEMS["lasso"], "relaxed-pgd", relaxation=r) for r in (0.1, 1.4))
    assert fast.value == pytest.approx(ba.solve(PROBLEMS["lasso"]).value, rel=1e-6)
    assert fast.converged and fast.n_grad < slow.n_grad


@pytest.mark.parametrize("method", ["auto", "acv-1", "acv-plus", "pddy"])
def test_its_arrays_are_freed_without_a_collection(method):
    def held():
        return sum(isinstance(each, Run) for each in gc.get_objects())

    problem = ba.Problem(ba.LeastSquares(None, np.arange(9.0)), h=ba.L2(1.0), K=ba.Difference(9))
    ba.solve(problem, method)  # compiling leaves cycles of its own
    gc.collect()
    gc.disable()
    try:
        before = held()
        ba.solve(problem, method)
        assert held() == before
    finally:
        gc.enable()
