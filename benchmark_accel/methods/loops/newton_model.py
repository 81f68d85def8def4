"""The quadratic model of a loss on some columns of A, and its minimisation with the penalty."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from benchmark_accel.methods.loops import coordinates
from benchmark_accel.model.checks import Parameter, Vector, is_zero
from benchmark_accel.model.counting import record

SPELL = 1e8  # entries read by the sweeps on one model, so that Ctrl-C is heard
FEWEST_SWEEPS, MOST_SWEEPS = 2 * coordinates.MEMORY, 1000
LARGEST_FACE, MOST_ENTRIES = 1500, 2e7  # of a dense system, and of the columns that give it
BLAS_SPEED = 20  # multiplications in a product of matrices, in the time that a sweep has for one
RIDGE = 1e-10  # relative; keeps a singular face solvable
WIDE, ROUNDS = 1.5, 8  # free entries for each row; and solves on such a face


class Design:
    """A by columns. Those of a dense A are copied when they are first needed."""

    def __init__(self, matrix: Any) -> None:
        (self._height, width), self._is_sparse = matrix.shape, sparse.issparse(matrix)
        if self._is_sparse:
            self._matrix, squares = matrix.tocsc(), np.empty(width)
            self._by_rows = matrix.tocsr().T if self._height < width else None
            coordinates.squared_lengths(self._matrix.indptr, self._matrix.data, squares)
        else:
            self._matrix, squares = matrix, np.einsum("ij,ij->j", matrix, matrix)
            self._copies, self._is_copied = np.empty((width, self._height)), np.zeros(width, bool)
        self.sizes = np.where(squares > 0, squares, 1.0) ** 0.5
        self._credit = 0.0  # the work of the sweeps since the last exact solve
        record(work=matrix.size)
        # Compiled now, and not at whichever late step first needs it.
        coordinates.walk(np.empty((0, 5)), np.empty((0, 0)), np.empty(0), np.empty(0))

    def adjoint(self, u: Vector) -> Vector:
        record(n_grad=0.5)
        if not self._is_sparse:
            return u @ self._matrix
        if self._by_rows is not None:  # the end of each short column would be a surprise to the CPU
            return self._by_rows @ u
        matrix, product = self._matrix, np.empty(self.sizes.size)
        coordinates.multiply(matrix.indptr, matrix.indices, matrix.data, u, product)
        return product

    def minimise(
        self,
        chosen: Any,
        roots: Parameter,
        terms: Vector,
        grad: Vector,
        x: Vector,
        reduction: float,
    ) -> tuple[Vector, Vector]:
        """w and B(w − x), where B is the chosen columns with each row times its root.

        The sweeps go on until their steps have shrunk by `reduction`. Whenever they have cost as
        much as an exact solve for the entries that no kink holds, one is made.
        """
        columns, stiffness = self._columns(chosen, roots), np.empty(x.size)
        coordinates.squared_lengths(columns[0], columns[2], stiffness)
        stiffness[stiffness + terms[:, 1] == 0] = 1.0  # an empty column
        w, image, size = x.copy(), np.zeros(self._height), columns[2].size + 10 * x.size + 1
        model = columns, terms, stiffness, grad, w, image
        made, left = coordinates.descend(*model, 0.0, 1)
        goal, most = reduction**2 * left, min(max(SPELL / size, FEWEST_SWEEPS), MOST_SWEEPS)
        may_go_by_rows = bool(((terms[:, 0] == 0) | (terms[:, 1] > 0)).any())
        while left > goal and made < most:
            free = np.flatnonzero(
                (w > terms[:, 3]) & (w < terms[:, 4]) & ((w != 0) | (terms[:, 0] == 0))
            )
            by_rows = may_go_by_rows and free.size > WIDE * self._height
            price = self._solve_work(free.size, by_rows) / BLAS_SPEED + 1e5
            if self._credit >= price:
                may_go_by_rows &= self._solve_face(free, by_rows, *model) or not by_rows
                self._credit = 0.0
            wanted = min(max((price - self._credit) / size, FEWEST_SWEEPS), most)
            sweeps, left = coordinates.descend(*model, goal, int(wanted))
            made, self._credit = made + sweeps, self._credit + sweeps * size
        record(n_prox_g=made, work=(2.2 * made + 2) * columns[2].size)
        return w, image

    def _columns(self, chosen: Any, roots: Parameter) -> tuple[Any, Any, Vector]:
        matrix = self._matrix
        if not self._is_sparse:
            coordinates.copy_columns(matrix, chosen[~self._is_copied[chosen]], self._copies)
            self._is_copied[chosen] = True
            block = self._copies if chosen.size == len(self._copies) else self._copies[chosen]
            if not is_zero(roots - 1):
                block = np.multiply(block, roots, out=None if block is self._copies else block)
            return np.arange(chosen.size + 1) * self._height, None, block.ravel()
        starts = np.zeros(chosen.size + 1, int)
        np.cumsum(matrix.indptr[chosen + 1] - matrix.indptr[chosen], out=starts[1:])
        index = np.uint32 if self._height < 2**32 else np.uint64
        columns = starts, np.empty(starts[-1], index), np.empty(starts[-1])
        coordinates.gather(matrix.indptr, matrix.indices, matrix.data, chosen, roots, columns)
        return columns

    def _solve_work(self, count: int, by_rows: bool) -> float:
        side, entries = self._height if by_rows else count, count * self._height
        fits = 0 < side <= LARGEST_FACE and entries <= MOST_ENTRIES
        return (side / 2 + 20) * entries + 2 * side**3 if fits else np.inf

    def _solve_face(
        self,
        free: Any,
        by_rows: bool,
        columns: Any,
        terms: Vector,
        stiffness: Vector,
        grad: Vector,
        w: Vector,
        image: Vector,
    ) -> bool:
        """Whether the model has fallen."""
        starts, rows, values = columns
        if rows is None:
            block = values.reshape(w.size, -1)[free]
        else:
            block = sparse.csr_array((values, rows, starts), (w.size, image.size))[free].toarray()
        own, levels, target = terms[free], w[free], w.copy()
        l1, l2, slope = own.T[:3]
        pull = slope - l1 * np.sign(levels) - l2 * levels - grad[free] - block @ image
        solve = _by_rows if by_rows else _by_columns
        target[free] = solve(block, l2 + RIDGE * stiffness[free], pull, own, levels)
        return coordinates.try_move(columns, terms, grad, w, image, target)


def _by_columns(block: Vector, ridge: Vector, pull: Vector, terms: Vector, w: Vector) -> Vector:
    """Follows Newton's step for the Hessian BBᵀ + diag(ridge), and bends at each kink."""
    hessian = block @ block.T
    hessian.flat[:: w.size + 1] += ridge
    # From Cholesky's factor: an inverse by LU is too far from symmetric for `walk` to update.
    root, has_failed = lapack.dpotrf(hessian.T, overwrite_a=True)
    if has_failed:  # the curvatures have underflowed
        return w
    half = lapack.dpotri(root, overwrite_c=True)[0]
    inverse = np.add(half.T, half, order="C")  # the other half is zero
    inverse.flat[:: w.size + 1] /= 2
    stopped = coordinates.walk(terms, inverse, inverse @ pull, w)
    record(n_solve=1, work=w.size**2 * (block.shape[1] / 2 + w.size + stopped))
    return w


def _by_rows(block: Vector, ridge: Vector, pull: Vector, terms: Vector, w: Vector) -> Vector:
    """The same step by Woodbury's identity, with one equation for each row of A.

    Entries that would pass a kink stay at it, and the others are solved for again.
    """
    (low, high), height = coordinates.stretches(w, terms), block.shape[1]
    roots, target, is_free = ridge**-0.5, w.copy(), np.ones(w.size, bool)
    block = block * roots[:, None]
    system, pull = block.T @ block + np.eye(height), pull * roots
    record(work=block.size * height / 2)
    for _ in range(ROUNDS):
        _, answer, has_failed = lapack.dposv(system, pull @ block)
        if has_failed:
            break
        wanted = w + roots * (pull - block @ answer)
        np.clip(wanted, low, high, out=target, where=is_free)
        passed = np.flatnonzero(is_free & (target != wanted))
        record(n_solve=1, work=height**2 * (height / 6 + passed.size / 2) + 3 * block.size)
        if not passed.size:
            break
        stopped, is_free[passed] = block[passed], False
        system -= stopped.T @ stopped
        pull = is_free * (pull - block @ (((target - w) / roots)[passed] @ stopped))
    return target
