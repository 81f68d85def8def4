"""Holds an ordinary benchopt solver to the same rules as ours, with no change to its file."""

from typing import Any

import numpy as np

from benchmark_accel.harness.benchopt_private import give_objective, objective_of
from benchmark_accel.harness.recorder import Recorder
from benchmark_accel.harness.runs import FairSolver
from benchmark_accel.harness.solvers import RestartSolver
from benchmark_accel.model.problem import Problem


def stand_in(solver: Any) -> FairSolver:
    """A solver of ours that drives an ordinary one, which has been given its objective."""
    watched = solver.sampling_strategy in ("callback", "run_once")
    return (_WatchedStandIn if watched else _RestartedStandIn)(solver)


class _StandIn(FairSolver):
    _recorder: Recorder

    def __init__(self, solver: Any) -> None:
        super().__init__()
        self.solver = solver
        give_objective(self, objective_of(solver))

    def compile(self) -> None:
        self.solver.warm_up()

    def solve(self, problem: Problem, stop_val: Any) -> np.ndarray:
        # benchopt leaves `set_objective` untimed. It is where set-up goes, so here it counts.
        self.solver.set_objective(problem=problem)
        with self._recorder.paused():
            self.solver.pre_run_hook(stop_val)
        self.solver.run(stop_val)
        return self._iterate()

    def _iterate(self) -> np.ndarray:
        return self.solver.get_result()["x"]


class _WatchedStandIn(_StandIn):
    def _trace(self, recorder: Recorder) -> None:
        self._recorder = recorder
        started = False

        def keep_going() -> bool:
            # benchopt's solvers call back once before their first iteration.
            nonlocal started
            if started and recorder.count():
                recorder.sample(self._iterate())
            started = True
            return True

        problem = self._fresh_problem()
        stop_val = keep_going if self.solver.sampling_strategy == "callback" else 1
        recorder.start_clock()
        x = self.solve(problem, stop_val)
        recorder.count()
        recorder.sample(x)


class _RestartedStandIn(_StandIn, RestartSolver):
    def _trace(self, recorder: Recorder) -> None:
        self._recorder = recorder
        self.budget_kind = self.solver.sampling_strategy or "iteration"
        super()._trace(recorder)
