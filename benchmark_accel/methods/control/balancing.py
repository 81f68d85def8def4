"""`steps="auto"`: our own heuristic, not the paper's. docs/steps.md derives it.

The diagonal terms of the paper's Ψ are smallest when the weights ω and ρ equal certain ratios of
distances to the solution. The movement over the last epoch stands in for those distances.
"""

import math

from benchmark_accel.methods.control.arithmetic import PLAIN, Arithmetic
from benchmark_accel.methods.control.families import StepFamily, Weights
from benchmark_accel.methods.control.rules import StepRule
from benchmark_accel.methods.state import State
from benchmark_accel.model.checks import Vector
from benchmark_accel.model.problem import Problem
from benchmark_accel.model.units import typical_curvature

SHORTEST_EPOCH, EPOCH_SHARE = 5, 0.2
# Epoch j changes a weight by at most the factor LARGEST_CHANGE^(DECAY^j). The product of these
# factors is finite, so the steps converge and the theory of constant steps applies in the end.
LARGEST_CHANGE, DECAY = 100.0, 0.96
# Least ω/ρ and ρ/ω. The first shortens η_x by a fifth at most, and damps the oscillation of y.
LEAST_DUAL, LEAST_MOMENTUM = 0.25, 0.02
TETHER = 10.0
ROUND_OFF = 1e-13


def next_epoch(k: float) -> int:
    """The end of the epoch that starts at iteration k."""
    return int(k) + max(SHORTEST_EPOCH, int(EPOCH_SHARE * k))


class Balancing(StepRule):
    def __init__(
        self, problem: Problem, family: StepFamily, start: State, by: Arithmetic = PLAIN
    ) -> None:
        self._problem, self._family, self._sums = problem, family, by.sums
        self.start_afresh(start, 0)

    def start_afresh(self, start: State, k: int) -> None:
        """Forget the k iterations that led to this state."""
        problem = self._problem
        self._start = self._anchor = start
        self._curvature = curvature = typical_curvature(problem, start.x)
        shared = problem.has_h and problem.L_f > 0
        self._weights = Weights(*[curvature / 2 if shared else curvature] * 2)
        self.largest_change = self._largest_release = LARGEST_CHANGE
        self._born, self.due = k, k + SHORTEST_EPOCH
        self._dx, self._size = math.inf, 0.0  # the last epoch's move of x, and the length of x
        self.steps = self._family.steps(problem, self._weights)

    def update(self, state: State) -> None:
        targets = self._targets(self._anchor, state)
        self._weights = self._admissible(*map(self._halfway, self._weights, targets))
        self.steps = self._family.steps(self._problem, self._weights)
        self._anchor = state
        self.largest_change **= DECAY
        self.due = self._born + next_epoch(self._age)

    def is_at_rest(self, share: float) -> bool:
        return self._dx < share * self._size

    def lengthen_step(self, until: int, of_y: bool) -> None:
        """Lower ω, so that entries of x that creep along flat directions can arrive.

        Or raise it, for entries of y that creep because their entry of Kx is tiny.
        """
        (dual, momentum), factor = self._weights, self._largest_release
        changed = (dual * factor, momentum) if of_y else (dual / factor, momentum / min(factor, 5))
        self._weights = self._admissible(*changed)
        self.steps = self._family.steps(self._problem, self._weights)
        self._largest_release **= DECAY
        self.due = max(self.due, until)

    def follow_smoothness(self) -> None:
        """Keep the weights, now that the problem's L_f has changed."""
        self.steps = self._family.steps(self._problem, self._weights)

    @property
    def _age(self) -> float:
        return self.due - self._born

    def _targets(self, old: State, new: State) -> Weights:
        """A weight keeps its value where the movement is round-off, and so says nothing."""
        problem, (dual, momentum) = self._problem, self._weights
        curvature = problem.mu_g
        if problem.L_f and 0 < (dz := self._movement(old.z, new.z)[0]) < math.inf:
            ((bend, _),) = self._sums((new.grad, old.grad, new.z, old.z))
            curvature += max(0.0, bend / dz / dz)
            momentum = math.sqrt(problem.L_f) * math.sqrt(curvature)
        dx, dy = self._movements(old, new)
        self._dx = dx
        if not dx and dy <= ROUND_OFF * dual * self._age * self._size:
            dy = 0.0  # y has only summed the round-off in Kx
        if 0 < dx + dy < math.inf:
            dual = self._tethered(dy / dx, curvature * self._age, new) if dx else math.inf
        return Weights(dual, momentum)

    def _tethered(self, dual: float, justified: float, state: State) -> float:
        """A large ω slows x and hastens y, which asks for a larger ω still. This ends that spiral.

        ω may grow like curvature·k, as in accelerated Chambolle–Pock, or else to a multiple of
        the ratio over the whole run.
        """
        if dual <= justified:
            return dual
        dx, dy = self._movements(self._start, state)
        dx = min(dx, self._size)  # a far start says nothing about the solution's size
        return min(dual, max(justified, TETHER * dy / dx)) if dx else dual

    def _movements(self, old: State, new: State) -> tuple[float, float]:
        """‖Δx‖ and ‖K‖‖Δy‖."""
        K, (dx, self._size) = self._problem.K, self._movement(old.x, new.x)
        if getattr(K, "is_preconditioned", False):  # y is not in the metric of the iteration
            return dx, self._movement(K.adjoint(old.y), K.adjoint(new.y))[0]
        return dx, K.norm * self._movement(old.y, new.y)[0] if self._problem.has_h else 0.0

    def _halfway(self, weight: float, target: float) -> float:
        limit = self.largest_change
        return weight * min(max(math.sqrt(target / weight), 1 / limit), limit)

    def _admissible(self, dual: float, momentum: float) -> Weights:
        problem, family = self._problem, self._family
        # k iterations cannot make use of a longer η_x, and x would swing ever wider under it.
        least = self._curvature / (TETHER * self._age)
        dual, momentum = max(dual, least), max(momentum, least)
        if problem.has_h and problem.mu_h_conj > 0:  # a longer η_y would only lose digits of y
            dual = min(dual, 100 * problem.K_norm**2 / problem.mu_h_conj)
        if problem.L_f and problem.has_h and family.has_momentum:
            dual, momentum = max(dual, LEAST_DUAL * momentum), max(momentum, LEAST_MOMENTUM * dual)
        return Weights(max(dual, family.least_dual * problem.L_f), min(momentum, problem.L_f or 1))

    def _movement(self, old: Vector, new: Vector) -> tuple[float, float]:
        """‖new − old‖, or 0 if that is round-off; and ‖new‖."""
        ((moved, size),) = self._sums((new, old, new, old))
        return 0.0 if moved <= ROUND_OFF**2 * size else math.sqrt(moved), math.sqrt(size)
