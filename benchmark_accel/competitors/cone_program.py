"""A cone program, built from affine expressions and handed to Clarabel with no modelling layer."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import clarabel
import numpy as np
from scipy import sparse

from benchmark_accel.model.checks import Parameter, Vector

TOLERANCE = 1e-12
USABLE = ("Solved", "AlmostSolved")


@dataclass(frozen=True)
class Affine:
    """The vector Mw + c. M lacks the columns of the variables that were made after it."""

    M: Any
    c: Vector

    __array_ufunc__ = None  # so that NumPy leaves `array * affine` to us

    def __len__(self) -> int:
        return len(self.c)

    def __getitem__(self, rows: Any) -> "Affine":
        return Affine(self.M[rows], self.c[rows])

    def __rmul__(self, factor: Parameter) -> "Affine":
        return Affine(sparse.diags_array(factor * np.ones(len(self))) @ self.M, factor * self.c)

    def __add__(self, other: "Affine | Parameter") -> "Affine":
        if not isinstance(other, Affine):
            return Affine(self.M, self.c + other)
        width = max(self.M.shape[1], other.M.shape[1])
        return Affine(self.matrix(width) + other.matrix(width), self.c + other.c)

    def __sub__(self, other: "Affine | Parameter") -> "Affine":
        return self + -1.0 * other

    def mapped(self, matrix: Any) -> "Affine":
        return Affine(sparse.csr_array(matrix) @ self.M, matrix @ self.c)

    def matrix(self, width: int) -> Any:
        return sparse.csr_array((self.M.data, self.M.indices, self.M.indptr), (len(self), width))


class Solution(NamedTuple):
    w: Vector
    dual_value: float
    doubt: float  # how far the residuals may have moved the primal and dual values


class ConeProgram:
    """min Σ (curvatureᵢ/2)wᵢ² + priceᵢwᵢ + quadratics + constant, with affine maps in cones."""

    def __init__(self) -> None:
        self.constant = 0.0
        self._curvature = self._price = np.zeros(0)
        self._rows = [self.variable(0)]  # there may be no constraint at all
        self._cones: list[Any] = []
        self._forms: list[tuple[Affine, Any, Vector]] = []

    @property
    def nonzeros(self) -> int:
        return sum(rows.M.nnz for rows in self._rows) + sum(P.nnz for _, P, _ in self._forms)

    def variable(self, size: int, curvature: Parameter = 0.0, price: Parameter = 0.0) -> Affine:
        first = self._price.size
        self._curvature = np.append(self._curvature, curvature * np.ones(size))
        self._price = np.append(self._price, price * np.ones(size))
        return Affine(sparse.eye_array(size, first + size, k=first, format="csr"), np.zeros(size))

    def quadratic(self, v: Affine, P: Any, q: Vector) -> None:
        """Adds ½vᵀPv + qᵀv to the objective."""
        self._forms.append((v, sparse.csr_array(P), P @ v.c + q))
        self.constant += float(v.c @ (P @ v.c / 2 + q))

    def zero(self, v: Affine) -> None:
        self._require(v, [clarabel.ZeroConeT(len(v))])

    def nonnegative(self, v: Affine) -> None:
        self._require(v, [clarabel.NonnegativeConeT(len(v))])

    def norm_at_most(self, blocks: list[Affine], t: Affine) -> None:
        """Entry by entry, the Euclidean norm across the blocks is at most t."""
        cone = clarabel.SecondOrderConeT(1 + len(blocks))
        self._require(self._interleaved([t, *blocks]), [cone] * len(t))

    def exp_at_most(self, v: Affine, t: Affine) -> None:
        rows = self._interleaved([v, 0.0 * v + 1.0, t])
        self._require(rows, [clarabel.ExponentialConeT()] * len(t))

    def solve(self, unit: float, seconds: float) -> Solution | None:
        """None if Clarabel fails. `unit` is the rough size of the optimum."""
        settings = clarabel.DefaultSettings()
        settings.verbose, settings.max_threads, settings.time_limit = False, 1, seconds
        settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = TOLERANCE
        P, q = sparse.diags_array(self._curvature / unit, format="csc"), self._price / unit
        for v, hessian, slope in self._forms:
            M = v.matrix(q.size)
            P, q = P + M.T @ hessian @ M / unit, q + M.T @ slope / unit
        rows = self._stacked(self._rows)
        A, b = sparse.csc_array(-rows.M), rows.c
        found = clarabel.DefaultSolver(
            sparse.triu(P, format="csc"), q, A, b, self._cones, settings
        ).solve()
        if str(found.status) not in USABLE:
            return None
        w, s, z = map(np.array, (found.x, found.s, found.z))
        doubt = np.abs(w) @ np.abs(P @ w + q + A.T @ z) + np.abs(z) @ np.abs(A @ w + s - b)
        return Solution(w, unit * found.obj_val_dual + self.constant, float(unit * doubt))

    def _require(self, v: Affine, cones: list[Any]) -> None:
        if len(v):
            self._rows.append(v)
            self._cones += cones

    def _stacked(self, parts: list[Affine]) -> Affine:
        matrices = [part.matrix(self._price.size) for part in parts]
        return Affine(sparse.vstack(matrices, "csr"), np.concatenate([part.c for part in parts]))

    def _interleaved(self, parts: list[Affine]) -> Affine:
        rows = self._stacked(parts)
        return rows[np.arange(len(rows)).reshape(len(parts), -1).T.ravel()]
