"""The problem min f(x) + g(x) + h(Kx), its constants and its regime."""

import hashlib
import math
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from benchmark_accel.model.checks import Vector, integer, real_array, real_vector
from benchmark_accel.model.feasibility import worst_violation
from benchmark_accel.model.functions.base import Function
from benchmark_accel.model.functions.user import as_function
from benchmark_accel.model.fusion import Fusion, recognise
from benchmark_accel.model.operators import Identity, Stack
from benchmark_accel.model.part import Part
from benchmark_accel.model.split import can_split, split
from benchmark_accel.model.terms import paired, shape_of_x, stacked
from benchmark_accel.model.units import Units


class Problem(Part):
    """The problem min f(x) + g(x) + h(Kx), for convex f, g and h. Any term may be left out.

    Its constants are computed when first asked for.

    Args:
        f: A smooth function, such as `LeastSquares`. Methods use its gradient.
        g: A penalty or a constraint on x, such as `L1` or `Box`. Methods use its prox.
        h: A penalty or a constraint on Kx. The lists h=[h1, h2] and K=[K1, K2] state h1(K1x) +
            h2(K2x).
        K: A matrix or an operator. None is the identity, also within a list.
        dim: The length of x. It is needed only if neither a term nor `solve`'s x0 gives it.
    """

    moved_curvature = 0.0  # about L_f, where a rewriting has made f a block of h

    def __init__(
        self, f: Any = None, g: Any = None, h: Any = None, K: Any = None, *, dim: int | None = None
    ) -> None:
        self.f: Function = as_function("f", f)
        self.g: Function = as_function("g", g)
        size = None if dim is None else integer("dim", dim, 1)
        terms = paired(h, K, size or self.f.dim or self.g.dim)
        self.h, self.K = stacked(terms)
        self.g = self.g.adapted_to(Identity(self.K.shape[1]))
        self._check_roles()
        if size not in (None, self.K.shape[1]):
            raise ValueError(f"dim is {size}, but the number of columns of K is {self.K.shape[1]}")
        if self.is_sized:
            self._check_sizes()
        self._shape = shape_of_x(self.f, self.g, terms)

    def __repr__(self) -> str:
        terms = {"f": self.f, "g": self.g, "h": self.h}
        lines = [f"{name}={term!r}" for name, term in terms.items() if not term.is_zero]
        if self.h.blocks() and isinstance(self.K, Stack):
            lines.append("K=[" + ",\n       ".join(map(repr, self.K.parts)) + "]")
        elif self.has_h and not self.K.is_identity:
            lines.append(f"K={self.K!r}")
        if self.is_sized:
            lines.append(f"dim={self.dim}")
        note = f"  # x has the shape {self._shape}" if self._shape else ""
        body = ",\n    ".join(lines)
        return f"Problem(\n    {body},{note}\n)" if lines else "Problem()"

    @property
    def is_sized(self) -> bool:
        """Whether the length of x is known."""
        return self.K.shape[1] > 0

    @property
    def dim(self) -> int:
        """The length of x."""
        if not self.is_sized:
            raise ValueError("no term gives the length of x: pass dim to Problem, or x0 to solve")
        return self.K.shape[1]

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of x, which is flat unless the data was given as an image or a volume."""
        return self._shape or (self.dim,)

    @property
    def dual_dim(self) -> int:
        """The length of Kx, and so of the dual variable y."""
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
    def is_opaque(self) -> bool:
        """Whether any term is a user's own code, which must be called and cannot be replaced."""
        return self.f.is_opaque or self.g.is_opaque or self.h.is_opaque or self.K.is_opaque

    @property
    def L_f(self) -> float:
        """A Lipschitz constant of ∇f, or inf if there is none."""
        return self.f.smoothness

    @property
    def mu_f(self) -> float:
        """μ_f, the strong convexity of f, or 0."""
        return self.f.strong_convexity

    @property
    def L_g(self) -> float:
        """A Lipschitz constant of ∇g, or inf if g is not smooth."""
        return self.g.smoothness

    @property
    def mu_g(self) -> float:
        """μ_g, the strong convexity of g, or 0."""
        return self.g.strong_convexity

    @property
    def mu_h_conj(self) -> float:
        """μ_h*, the strong convexity of h's conjugate. It is positive exactly when h is smooth."""
        return 1 / self.h.smoothness if self.h.smoothness else math.inf

    @property
    def K_norm(self) -> float:
        """‖K‖, the largest singular value of K, or a bound a little above it."""
        return self.K.norm

    @property
    def lambda_min(self) -> float:
        """The smallest eigenvalue of KK*, or a bound below it."""
        return self.K.lambda_min

    @property
    def lambda_min_plus(self) -> float:
        """The smallest non-zero eigenvalue of KK*."""
        return self.K.lambda_min_plus

    @property
    def regime(self) -> str | None:
        """Which case of the paper's theorems covers the problem, or None if none does.

        It is "two-operator" (no h), "smooth" or "nonsmooth" (as h is), or "constrained" (Kx = b).
        """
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

    @cached_property
    def units(self) -> Units:
        return Units(self)

    @cached_property
    def fusion(self) -> Fusion | None:
        """The problem as denoising by total variation on a graph, if it is that."""
        return recognise(self)

    def value(self, x: Any) -> float:
        """F(x) with constraints counted as 0; `infeasibility` reports on those."""
        x = self.flat(x)
        return self.f.value(x) + self.g.value(x) + (self.h.value(self.K(x)) if self.has_h else 0.0)

    def infeasibility(self, x: Any, typical_length: float = 0.0) -> float:
        """The worst violation of a constraint, relative to that constraint's size, or 0."""
        return worst_violation(self.split(), self.flat(x), typical_length)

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
        problem = Problem(**{"f": self.f, "g": self.g, "h": self.h, "K": self.K, **terms})
        if problem.K.shape[1] == self.K.shape[1]:
            problem._shape = problem._shape or self._shape
        return problem

    def split(self) -> "Problem":
        """The same problem with every sum that has no exact prox spread over f, g and h."""
        return split(self)

    def flat(self, x: Any, name: str = "x") -> Vector:
        """A point that is given flat or in `shape`, as the flat vector that the oracles take."""
        if isinstance(x, np.ndarray) and x.dtype == float and x.shape == (self.K.shape[1],):
            return x
        if self._shape and not sparse.issparse(x):
            x = real_array(name, x)
            if x.shape != self._shape and x.size != max(x.shape, default=1):
                raise ValueError(f"{name} must be flat or of shape {self._shape}, not {x.shape}")
            x = x.ravel()
        return real_vector(name, x, self.dim if self.is_sized else None)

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
