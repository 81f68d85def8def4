"""Holds an ordinary benchopt solver to the same rules as ours, with no change to its file."""

from typing import Any

import numpy as np

from benchmark_accel.harness.recorder import Recorder
from benchmark_accel.harness.runs import FairSolver
from benchmark_accel.harness.solvers import RestartSolver
from benchmark_accel.harness.stopping import AccuracyCriterion
from benchmark_accel.model.problem import Problem


class InheritedCriterion(AccuracyCriterion):
    """The objective's criterion, which benchopt gives to any solver that has none."""

    def get_runner_instance(self, **run: Any) -> AccuracyCriterion:
        _take_over_next_run(run["solver"])
        return super().get_runner_instance(**run)


def _take_over_next_run(solver: Any) -> None:
    """Make benchopt's next `solver.run` a run of a stand-in that drives the solver."""

    own_class = type(solver)

    def run(_: Any, callback: Any) -> None:
        solver.__class__ = own_class
        watched = solver._solver_strategy in ("callback", "run_once")
        callback.solver = (_WatchedStandIn if watched else _RestartedStandIn)(solver)
        callback.solver.run(callback)

    # A subclass, because benchopt reads the strategy from the class.
    overrides = {
        "_solver_strategy": "callback",
        "_warm_up": lambda _: None,
        "pre_run_hook": lambda _, callback: None,
        "run": run,
    }
    solver.__class__ = type(own_class.__name__, (own_class,), overrides)


class _StandIn(FairSolver):
    def __init__(self, solver: Any) -> None:
        super().__init__()
        self.solver = solver
        self._objective, self._run_context = solver._objective, solver._run_context

    def compile(self) -> None:
        self.solver._warm_up()

    def solve(self, problem: Problem, stop_val: Any) -> np.ndarray:
        # benchopt leaves `set_objective` untimed. It is where set-up goes, so here it counts.
        self.solver.set_objective(problem=problem)
        self.solver.pre_run_hook(stop_val)
        self.solver.run(stop_val)
        return self._x()

    def _x(self) -> np.ndarray:
        return self.solver.get_result()["x"]


class _WatchedStandIn(_StandIn):
    def _trace(self, recorder: Recorder) -> None:
        started = False

        def keep_going() -> bool:
            # benchopt's solvers call back once before their first iteration.
            nonlocal started
            if started and recorder.count():
                recorder.sample(self._x())
            started = True
            return True

        problem = self._fresh_problem()
        stop_val = keep_going if self.solver._solver_strategy == "callback" else 1
        recorder.start_clock()
        x = self.solve(problem, stop_val)
        recorder.count()
        recorder.sample(x)


class _RestartedStandIn(_StandIn, RestartSolver):
    def __init__(self, solver: Any) -> None:
        super().__init__(solver)
        self.budget_kind = solver._solver_strategy
