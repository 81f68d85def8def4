"""`steps="theory"` for every method: the steps of each iteration, from the method's analysis.

`catalogue` says for each whether the rule is published, second-hand, derived or reconstructed.
"""

import math
from collections.abc import Iterator
from itertools import count

from benchmark_accel.methods.paper_steps import corollary, usable_smoothness
from benchmark_accel.methods.state import ExtendedSteps, Steps
from benchmark_accel.model.functions.sets import Equality
from benchmark_accel.model.problem import Problem

Plan = Steps | Iterator[Steps]  # constant steps, or new ones for each iteration


def paper(problem: Problem) -> Plan:
    return corollary(problem)[0]


def gradient(problem: Problem) -> Plan:
    return Steps(1 / usable_smoothness(problem))


def pddy(problem: Problem) -> Plan:
    K, mu = _norm(problem), problem.mu_f + problem.mu_g
    t = 1 / (problem.L_f or K)
    if problem.has_h and mu > 0 and problem.mu_h_conj > 0:
        balanced = math.sqrt(2 * problem.mu_h_conj / mu) / K
        t = min(t, balanced) if problem.L_f else balanced
    return Steps(t, 1 / (t * K**2))


def condat_vu(problem: Problem, forward_cost: float = 1.0) -> Plan:
    K, mu = _norm(problem), problem.mu_f + problem.mu_g
    if not problem.has_h:
        return Steps(0.99 / (forward_cost * usable_smoothness(problem)))
    if mu > 0 and problem.mu_h_conj > 0:
        s = math.sqrt(mu / problem.mu_h_conj) / K
    else:
        s = (problem.L_f or K) / K**2
    return Steps(0.99 / (forward_cost * problem.L_f + s * K**2), s)


def pdtr(problem: Problem) -> Plan:
    return condat_vu(problem, forward_cost=2.0)


def frb(problem: Problem) -> Plan:
    t = 0.49 / (problem.L_f + problem.has_h * problem.K_norm or 1.0)
    return Steps(t, t)


def chambolle_pock(problem: Problem) -> Plan:
    """Algorithm 3, 2 or 1 of its authors, according to what is strongly convex."""
    K, mu_g, mu_h = _norm(problem), problem.mu_g, problem.mu_h_conj
    if mu_g == 0 or not problem.has_h:
        return Steps(0.99 / K, 0.99 / K)
    if mu_h > 0:
        theta = 1 / (1 + 2 * math.sqrt(mu_g * mu_h) / K)
        return ExtendedSteps(math.sqrt(mu_h / mu_g) / K, math.sqrt(mu_g / mu_h) / K, theta=theta)

    def shrinking(t: float) -> Iterator[Steps]:
        while True:
            theta = 1 / math.sqrt(1 + 2 * mu_g * t)
            yield ExtendedSteps(t, 1 / (t * K**2), theta=theta)
            t *= theta

    return shrinking(1 / mu_g)


def driggs(problem: Problem) -> Plan:
    """Reconstructed. The warm-up of the rule for μ_g > 0 alone is left out."""
    L, K, mu_g, mu_h = problem.L_f, _norm(problem), problem.mu_g, problem.mu_h_conj
    if mu_g > 0 and mu_h > 0:
        a = math.sqrt(mu_g / max(L + K**2 / mu_h, mu_g))
        return ExtendedSteps(a / mu_g, a / mu_h or None, a, theta=1 / (1 + a))

    def strongly_convex() -> Iterator[Steps]:
        for n in count(4 * math.sqrt(max(L, mu_g) / mu_g)):
            yield ExtendedSteps(4 / (mu_g * n), mu_g * n / (8 * K**2), 2 / n, theta=(n - 1) / n)

    def convex() -> Iterator[Steps]:
        s_old = 0.0
        for k in count():
            s = (k + 1) / (math.sqrt(2) * K * (k + 1) + 4 * L)
            yield ExtendedSteps(s, s, 2 / (k + 2), theta=s_old / s)
            s_old = s

    return strongly_convex() if mu_g > 0 else convex()


def kovalev(problem: Problem) -> Plan:
    return _kovalev(problem, _chi(problem), problem.K_norm**2)


def opapc(problem: Problem) -> Plan:
    """The rule of the 2022 paper, in which 19/15 bounds the Chebyshev polynomial."""
    return _kovalev(problem, 19 / 15, 19 / 15)


def apda(problem: Problem) -> Plan:
    if problem.mu_h_conj > 0:
        return chambolle_pock(problem)
    K, L, mu, chi = problem.K_norm, problem.L_g, problem.mu_g, _chi(problem)
    t, s = 1 / (2 * math.sqrt(L * mu * chi)), math.sqrt(L * mu * chi) / K**2
    beta = min(1 / L, 1 / (2 * s * K**2))
    return ExtendedSteps(t, s, theta=max(1 / (1 + t * mu), 1 - K**2 / chi * beta * s), beta=beta)


def apapc_condat(problem: Problem) -> Plan:
    """Reconstructed; the authors' constants may differ."""
    K, mu, is_smooth = _norm(problem), problem.mu_g, problem.mu_h_conj > 0
    L = max(problem.L_f, mu)
    gamma = 1 / ((max(L, K**2 / problem.mu_h_conj) if is_smooth else 2 * L) or K)
    chi = 1.0 if is_smooth else _chi(problem)

    def steps(A: float) -> Steps:
        return Steps(A * gamma, 1 / (A * gamma * K**2), 1 / A)

    def growing(A: float = 1.0) -> Iterator[Steps]:
        while True:
            yield steps(A)
            if is_smooth:
                A = math.sqrt(A * A + A)
            else:
                A = min(A * math.sqrt(1 + 2 / (chi * (4 + A))), (1 + math.sqrt(1 + 4 * A * A)) / 2)

    if mu == 0:
        return growing()
    if is_smooth:
        return steps(max(1.0, 1 / math.sqrt(gamma * mu)))
    return steps(max(1.0, 2 * math.sqrt(problem.L_f / mu / chi)))


def _kovalev(problem: Problem, chi: float, K_squared: float) -> Steps:
    a = min(1.0, math.sqrt(chi * problem.mu_f / problem.L_f) / 2)
    t = 1 / (4 * a * problem.L_f)
    return Steps(t, 1 / (t * K_squared), a)


def _norm(problem: Problem) -> float:
    return problem.K_norm if problem.has_h else 1.0


def _chi(problem: Problem) -> float:
    lam = problem.lambda_min_plus if isinstance(problem.h, Equality) else problem.lambda_min
    if lam == 0:
        raise ValueError("its theory needs a positive bound on λ_min(KK*), and none was found")
    return problem.K_norm**2 / lam
