"""One benchopt run of well and badly behaved solvers, and what its result file must say."""

import io
import json
from contextlib import redirect_stdout

import numpy as np
import pytest
from benchopt_runs import SMALL, add_solver, last_rows, run_here

from benchmark_accel.harness.scaffold import write_benchmark
from benchmark_accel.instances import fused_lasso

ACV = "ACV-I[backend=numpy,chebyshev=False,steps=auto]"
WRAPPED = ("restarter", "plain-callback", "plain-restart")
PAUSE = 0.02

PLAIN = """
        sampling_strategy = {strategy!r}
        def set_objective(self, problem):
            time.sleep({pause})
            self.problem, self.x = problem, np.zeros(problem.dim)
        def run(self, stop):
            from benchmark_accel.run import Run
            run = Run(self.problem, "acv-1", backend="numpy")
            {loop}
        def warm_up(self):
            if self.sampling_strategy != "tolerance":
                self.run_once()
        def get_result(self):
            return {{"x": self.x}}
"""
# In the order in which they run: the vandal goes first, so that the others would feel it.
SOLVERS = {
    "vandal": (
        "IterationSolver",
        """
        def iterate(self, problem):
            problem.f.b.setflags(write=True)
            problem.f.b[:] = 0
            yield np.zeros(problem.dim)""",
    ),
    "crasher": (
        "IterationSolver",
        """
        def iterate(self, problem):
            yield from [np.zeros(problem.dim)] * 3
            raise RuntimeError("out of luck")""",
    ),
    "exploder": (
        "IterationSolver",
        """
        def iterate(self, problem):
            yield from [np.ones(problem.dim), np.full(problem.dim, np.nan)]""",
    ),
    "misshapen": ("IterationSolver", "        def iterate(self, problem): yield np.zeros(3)"),
    "absent": (
        "IterationSolver",
        """
        requires = ["a_library_that_does_not_exist"]
        def iterate(self, problem): yield""",
    ),
    "sleeper": (
        "CallbackSolver",
        """
        def solve(self, problem, report):
            while True:
                time.sleep(0.3)
                try:
                    report(np.zeros(problem.dim))
                except Exception:
                    pass""",
    ),
    "restarter": (
        "RestartSolver",
        f"""
        def solve(self, problem, budget):
            import numba, threadpoolctl
            assert not hasattr(problem.f, "left_behind") and "norm" not in vars(problem.f.A)
            problem.f.left_behind = True
            assert {{pool["num_threads"] for pool in threadpoolctl.threadpool_info()}} == {{1}}
            assert numba.get_num_threads() == 1
            time.sleep({PAUSE})
            x = ba.solve(problem, tol=0, max_iter=budget, backend="numpy").x
            problem.f.A.norm
            assert "norm" in vars(problem.f.A)
            return x""",
    ),
    "compiler": (
        "IterationSolver",
        """
        def compile(self): time.sleep(1.1)
        def iterate(self, problem): yield from [np.zeros(problem.dim)] * 3""",
    ),
    "plain-callback": (
        "BaseSolver",
        PLAIN.format(
            strategy="callback", pause=PAUSE, loop="while stop(): run.advance(1); self.x = run.x"
        ),
    ),
    "plain-restart": (
        "BaseSolver",
        PLAIN.format(strategy=None, pause=PAUSE, loop="run.advance(stop); self.x = run.x"),
    ),
    "plain-once": (
        "BaseSolver",
        PLAIN.format(strategy="run_once", pause=0, loop="run.advance(500); self.x = run.x"),
    ),
    "plain-crasher": ("BaseSolver", PLAIN.format(strategy="tolerance", pause=0, loop="1 / 0")),
}


@pytest.fixture(scope="module")
def benchmark(tmp_path_factory):
    folder = tmp_path_factory.mktemp("mixed")
    write_benchmark(folder)
    for name, (base, body) in SOLVERS.items():
        add_solver(folder, name, base, body)
    return folder


@pytest.fixture(scope="module")
def outcome(benchmark):
    selection = [word for name in (*SOLVERS, "ACV-I", "APGD") for word in ("-s", name)]
    with redirect_stdout(io.StringIO()) as printed:
        results = run_here(benchmark, "-d", SMALL, "--timeout", 1, "-n", 200, *selection)
    return results, printed.getvalue()


@pytest.fixture(scope="module")
def results(outcome):
    return outcome[0]


def rows_of(results, solver):
    return results[results.solver_name == solver]


@pytest.mark.parametrize(
    ("solver", "status", "n_rows", "note"),
    [
        ("crasher", "crashed", 4, "RuntimeError: out of luck"),
        ("plain-crasher", "crashed", 1, "ZeroDivisionError"),
        ("misshapen", "crashed", 1, "10 real numbers"),
        ("exploder", "diverged", 2, "inf"),
        ("absent", "not installed", 1, "a_library_that_does_not_exist"),
        ("APGD[backend=numpy,steps=auto]", "skipped", 1, "h"),
    ],
)
def test_a_failure_keeps_its_curve_and_prints_its_reason(outcome, solver, status, n_rows, note):
    results, printed = outcome
    rows = rows_of(results, solver)
    assert list(rows.objective_status) == ["running"] * (n_rows - 1) + [status]
    reason = rows.objective_note.iloc[-1]
    assert note in reason
    assert reason in printed
    assert "backend=numpy" not in solver or set(rows.objective_backend) == {"numpy"}


def test_all_start_at_zero_and_every_value_is_finite(results):
    problem = fused_lasso(design="diabetes", reg=0.01).problem
    starts = results[results.stop_val == 0]
    assert len(starts) == len(SOLVERS) + 2
    np.testing.assert_allclose(starts.objective_value, problem.value(np.zeros(problem.dim)))
    assert np.isfinite(results[["objective_value", "objective_error", "time"]]).all(axis=None)


@pytest.fixture(scope="module")
def optimum():
    cp = pytest.importorskip("cvxpy")
    problem = fused_lasso(design="diabetes", reg=0.01).problem
    x = cp.Variable(problem.dim)
    fit = cp.sum_squares(problem.f.A.matrix() @ x - problem.f.b) / 2
    penalty = problem.g.value(np.eye(problem.dim)[0]) * (cp.norm1(x) + cp.norm1(cp.diff(x)))
    return cp.Problem(cp.Minimize(fit + penalty)).solve("CLARABEL")


@pytest.mark.parametrize("solver", [ACV, *WRAPPED, "plain-once"])
def test_every_kind_of_solver_reaches_the_true_optimum_after_the_vandal(results, optimum, solver):
    ends = last_rows(results)
    assert ends.objective_status["vandal"] == "stalled"
    assert ends.objective_status[solver] == "converged"
    assert ends.objective_value[solver] == pytest.approx(optimum, rel=1e-7)


def test_the_same_iteration_gives_the_same_curve_however_it_is_wrapped(results):
    curves = results.pivot(index="stop_val", columns="solver_name", values="objective_value")
    for solver in WRAPPED:
        shared = curves[[ACV, solver]].dropna()
        assert len(shared) > 4
        np.testing.assert_allclose(shared[solver], shared[ACV], rtol=1e-12)


def test_points_are_a_tenth_apart(results):
    n = rows_of(results, ACV).stop_val.to_numpy()
    assert (n[1:] <= np.maximum(n[:-1] + 1, 1.1 * n[:-1])).all()


def test_the_budget_counts_set_up_but_not_compilation(results):
    # A sleep lasts at least as long as asked, however loaded the machine is.
    for solver in WRAPPED:
        assert (rows_of(results, solver).time.iloc[1:] >= PAUSE).all()
    ends = last_rows(results)
    assert ends.objective_status["sleeper"] == "timeout"
    assert ends.stop_val["sleeper"] <= 4
    assert ends.objective_status["compiler"] == "stalled"


def test_uncounted_oracles_are_missing_not_zero(results):
    ends = last_rows(results)
    assert ends.objective_n_grad[["restarter", "plain-callback", "compiler"]].isna().all()
    assert ends.objective_n_grad[ACV] >= ends.stop_val[ACV]


def test_the_last_row_records_the_conditions(results):
    environment = json.loads(last_rows(results).objective_environment[ACV])
    assert (environment["threads"], environment["timeout"], environment["seed"]) == (1, 1, 0)
    assert environment["packages"]["numpy"] == np.__version__
