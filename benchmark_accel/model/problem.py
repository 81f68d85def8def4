"""The problem min f(x) + g(x) + h(Kx), its constants and its regime."""

import hashlib
import math
from typing import Any

import numpy as np

from benchmark_accel.model.checks import Vector, integer, real_vector
from benchmark_accel.model.feasibility import worst_violation
from benchmark_accel.model.functions.base import Function
from benchmark_accel.model.functions.user import as_function
from benchmark_accel.model.operators import Identity, Operator, as_operator
from benchmark_accel.model.part import Part
from benchmark_accel.model.split import can_split, split


class Problem(Part):
    """min f(x) + g(x) + h(Kx), with f smooth and g and h proximable.

    Any term may be left out, and K defaults to the identity. `dim` is needed only if neither a
    term nor `solve`'s x0 gives the length of x. Constants are computed when first asked for.
    """

    def __init__(
        self, f: Any = None, g: Any = None, h: Any = None, K: Any = None, *, dim: int | None = None
    ) -> None:
        self.f: Function = as_function("f", f)
        self.g: Function = as_function("g", g)
        self.h: Function = as_function("h", h)
        self._check_roles()
        size = None if dim is None else integer("dim", dim, 1)
        if K is None:
            K = Identity(size or self.f.dim or self.g.dim or self.h.dim or 0)
        self.K: Operator = as_operator("K", K)
        self.g, self.h = self.g.adapted_to(Identity(self.K.shape[1])), self.h.adapted_to(self.K)
        if size not in (None, self.K.shape[1]):
            raise ValueError(f"dim is {size}, but the number of columns of K is {self.K.shape[1]}")
        if self.is_sized:
            self._check_sizes()

    @property
    def is_sized(self) -> bool:
        return self.K.shape[1] > 0

    @property
    def dim(self) -> int:
        if not self.is_sized:
            raise ValueError("no term gives the length of x: pass dim to Problem, or x0 to solve")
        return self.K.shape[1]

    @property
    def dual_dim(self) -> int:
        return self.K.shape[0]

    @property
    def has_f(self) -> bool:
        return not self.f.is_zero

    @property
    def has_g(self) -> bool:
        return not self.g.is_zero

    @property
    def has_h(self) -> bool:
        return not self.h.is_zero

    @property
    def L_f(self) -> float:
        return self.f.smoothness

    @property
    def mu_f(self) -> float:
        return self.f.strong_convexity

    @property
    def L_g(self) -> float:
        return self.g.smoothness

    @property
    def mu_g(self) -> float:
        return self.g.strong_convexity

    @property
    def mu_h_conj(self) -> float:
        """μ_h*, the strong convexity of h's conjugate: positive exactly when h is smooth."""
        return 1 / self.h.smoothness if self.h.smoothness else math.inf

    @property
    def K_norm(self) -> float:
        return self.K.norm

    @property
    def lambda_min(self) -> float:
        """λ_min(KK*)."""
        return self.K.lambda_min

    @property
    def lambda_min_plus(self) -> float:
        """The smallest non-zero eigenvalue of KK*."""
        return self.K.lambda_min_plus

    @property
    def regime(self) -> str | None:
        """ "two-operator", "smooth", "nonsmooth" or "constrained"; None if no theorem applies."""
        if self.failed_assumptions():
            return None
        if not self.has_h:
            return "two-operator"
        if self.mu_h_conj > 0:
            return "smooth"
        return "nonsmooth" if self.h.equality() is None else "constrained"

    def failed_assumptions(self) -> list[str]:
        """What keeps the problem out of the paper's regimes. Moving μ_f into g is allowed."""
        failed = []
        if self.mu_g == 0 and self.mu_f == 0:
            failed.append("μ_g > 0 fails: neither g nor f is strongly convex")
        if self.mu_h_conj == 0:
            if math.isinf(self.L_g):
                failed.append("h is not smooth (μ_h* = 0), so g must be smooth, and it is not")
            if self.h.equality() is not None:
                if self.lambda_min_plus == 0:
                    failed.append("no positive lower bound on λ⁺_min(KK*) was found")
            elif self.lambda_min == 0:
                failed.append("h is not smooth (μ_h* = 0), so λ_min(KK*) > 0 is needed, and fails")
        return failed

    def value(self, x: Any) -> float:
        """F(x) with constraints counted as 0; `infeasibility` reports on those."""
        x = self._point(x)
        return self.f.value(x) + self.g.value(x) + (self.h.value(self.K(x)) if self.has_h else 0.0)

    def infeasibility(self, x: Any, typical_length: float = 0.0) -> float:
        """The worst violation of a constraint, each on its own scale; see `feasibility`."""
        return worst_violation(self.split(), self._point(x), typical_length)

    def fingerprint(self) -> str:
        """A hash of the problem's data. What is known only by its action is hashed by probes."""
        digest = hashlib.sha256()
        for chunk in self.content():
            digest.update(chunk)
        rng = np.random.default_rng(0)
        for function, size in ((self.f, self.dim), (self.g, self.dim), (self.h, self.dual_dim)):
            if function.is_opaque:
                for v in np.outer([1e-6, 1e-2, 1.0, 1e2, 1e6], rng.standard_normal(size)):
                    probe = function.prox(v, 1.0) if function.has_prox else v
                    probe = function.grad(v) if probe is v and function.has_grad else probe
                    digest.update(np.append(probe, function.value(v)).tobytes())
        return digest.hexdigest()[:32]

    def with_terms(self, **terms: Any) -> "Problem":
        """A problem with some of f, g, h and K replaced."""
        return Problem(**{"f": self.f, "g": self.g, "h": self.h, "K": self.K, **terms})

    def split(self) -> "Problem":
        """The same problem with every sum that has no exact prox spread over f, g and h."""
        return split(self)

    def _point(self, x: Any) -> Vector:
        if isinstance(x, np.ndarray) and x.dtype == float and x.shape == (self.K.shape[1],):
            return x
        return real_vector("x", x, self.dim if self.is_sized else None)

    def _check_roles(self) -> None:
        if not self.f.has_grad:
            raise ValueError(
                "f must be smooth, with a grad method; a nonsmooth function goes in g or h"
            )
        for name, function in (("g", self.g), ("h", self.h)):
            if not can_split(function, may_join_f=name == "g"):
                raise ValueError(f"{name} must have a prox; a function without one goes in f")

    def _check_sizes(self) -> None:
        is_identity = self.K.is_identity
        columns = "x has length" if is_identity else "the number of columns of K is"
        self.f.check_size("f", self.dim, columns)
        self.g.check_size("g", self.dim, columns)
        rows = "x has length" if is_identity else "the number of rows of K is"
        self.h.check_size("h", self.dual_dim, rows)
