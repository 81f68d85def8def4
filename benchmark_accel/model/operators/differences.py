"""Differences between neighbours on a line or a grid."""

import math
from functools import cached_property, reduce
from typing import Any

import numpy as np
from scipy import sparse

from benchmark_accel.model.checks import Parameter, Vector, floats, integer
from benchmark_accel.model.diagonalised import Diagonalised
from benchmark_accel.model.linsolve import DENSE_ENTRIES
from benchmark_accel.model.operators.base import EXACT_NORM_SIDE, Edges, Operator
from benchmark_accel.model.operators.chains import Chain, along, window_matrix
from benchmark_accel.model.operators.grids import CosineOperator, grid_shape, laplacian_spectrum
from benchmark_accel.model.spectrum import largest_eigenvalue

HIGHEST_ORDER = 40  # the coefficients grow like 2^order, and round-off with them


class Difference(Operator):
    """The differences of neighbours in a signal: row i gives x[i+1] − x[i].

    Args:
        n: The length of x.
        order: How often the differences are taken. The output has n − order entries.
    """

    order, n_blocks, has_resolvent = 1, 1, True

    def __init__(self, n: int, order: int = 1) -> None:
        n, order = integer("n", n, 2), integer("order", order, 1)
        if order >= n:
            raise ValueError(f"order must be less than n = {n}, not {order}")
        if order > HIGHEST_ORDER:
            raise ValueError(f"order must be at most {HIGHEST_ORDER}, not {order}")
        if order > 1:
            self.order = order
        self.image_shape, self.shape = (n,), (n - order, n)

    def __repr__(self) -> str:
        return f"Difference({self.shape[1]}" + (f", order={self.order})" if self.order > 1 else ")")

    @property
    def is_chain_difference(self) -> bool:  # type: ignore[override]
        return self.order == 1

    @cached_property
    def edges(self) -> Edges | None:
        nodes = np.arange(self.shape[1])
        return Edges(nodes[:-1], nodes[1:], 1.0) if self.order == 1 else None

    def __call__(self, x: Vector) -> Vector:
        x = floats(x)
        return x[1:] - x[:-1] if self.order == 1 else np.diff(x, self.order)

    def adjoint(self, y: Vector) -> Vector:
        y = floats(y)
        for _ in range(self.order):
            x = np.empty(y.size + 1)
            x[0], x[-1] = -y[0], y[-1]
            np.subtract(y[:-1], y[1:], x[1:-1])
            y = x
        return y

    def matrix(self) -> Any:
        return window_matrix(self._row, np.arange(self.shape[1]), self.shape[1])

    def magnitudes(self, x: Vector) -> Vector:
        return np.convolve(np.abs(x), np.abs(self._row), "valid")

    def adjoint_magnitudes(self, y: Vector) -> Vector:
        return np.convolve(np.abs(y), np.abs(self._row))

    def row_norms(self, columns: Parameter = 1.0) -> Vector:
        return np.convolve(np.full(self.shape[1], columns**2), self._row**2, "valid") ** 0.5

    def weighted_column_norms(self, rows: Parameter) -> Vector:
        return np.convolve(np.full(self.shape[0], rows**2), self._row**2) ** 0.5

    @cached_property
    def diagonalised_gram(self) -> Diagonalised | None:
        return None if self.order > 1 else Diagonalised("cosine", laplacian_spectrum(self.shape[1]))

    @cached_property
    def null_space(self) -> Any:
        """The polynomials of a degree below the order, orthogonal and each of length √n."""
        n = self.shape[1]
        basis = np.ones((n, self.order))
        for degree in range(1, self.order):
            lower, raised = basis[:, :degree], basis[:, degree - 1] * np.linspace(-1, 1, n)
            raised -= lower @ (raised @ lower) / n
            basis[:, degree] = raised / np.sqrt(np.mean(raised**2))
        return basis

    def solve_adjoint(self, v: Vector) -> Vector:
        for _ in range(self.order):
            v = -np.cumsum(floats(v)[:-1])
        return v

    @cached_property
    def norm(self) -> float:
        """Of a long chain, the product of its first differences' norms, which is all but exact."""
        if self.order > 1 and self.shape[0] <= EXACT_NORM_SIDE:
            return super().norm
        return math.prod(2 * math.cos(math.pi / (2 * n)) for n in self._lengths)

    def _least_square(self, skip_zero: bool) -> float:
        """The least singular value falls like n^−order, below round-off. Its inverse is clear."""
        if self.order == 1:
            return super()._least_square(skip_zero)
        scale = math.prod(2 * math.sin(math.pi / (2 * n)) for n in self._lengths)  # a lower bound
        if scale < 1e-70:
            return scale**2

        def inverse_gram(y: Vector) -> Vector:
            x = scale * y
            for _ in range(self.order):
                x = np.concatenate([[0.0], np.cumsum(x)])
            x -= self.null_space @ (x @ self.null_space) / x.size
            return scale * self.solve_adjoint(x)

        return scale**2 / min(largest_eigenvalue(inverse_gram, self.shape[0]) * (1 + 1e-6), 1.0)

    @property
    def _lengths(self) -> range:
        return range(self.shape[1], self.shape[0], -1)

    @cached_property
    def _row(self) -> Vector:
        return np.array([(-1.0) ** k * math.comb(self.order, k) for k in range(self.order, -1, -1)])


class Gradient(CosineOperator):
    """The differences of neighbouring pixels, as in total variation.

    The output has one block for each axis, as large as the array. It holds the forward differences
    along that axis, and zero at the axis's last index.

    Args:
        shape: The shape of the array that x holds, such as (height, width).
        axes: Those along which differences are taken, by default all. (0, 1) suits a colour image.
        coupled: Splits each block into one for each channel (each place on the other axes), so that
            `L21` takes one norm over all the channels of a pixel.
    """

    chosen_axes: tuple[int, ...] | None = None  # None if they are all, in order
    coupled = False

    def __init__(self, shape: Any, axes: Any = None, *, coupled: bool = False) -> None:
        self.image_shape = grid_shape(shape)
        if axes is not None and (chosen := _axes(axes, len(self.image_shape))) != self.axes:
            self.chosen_axes = chosen
        if coupled and self._channel_axes:
            self.coupled = True
        size = math.prod(self.image_shape)
        self.shape = (len(self.axes) * size, size)

    def __repr__(self) -> str:
        options = f", axes={self.axes}" * bool(self.chosen_axes) + ", coupled=True" * self.coupled
        return f"Gradient({self.image_shape}{options})"

    @property
    def axes(self) -> tuple[int, ...]:
        return self.chosen_axes or tuple(range(len(self.image_shape)))

    @property
    def n_blocks(self) -> int:  # type: ignore[override]
        return len(self.axes) * (self._n_channels if self.coupled else 1)

    @property
    def gradient_shape(self) -> tuple[int, ...] | None:
        return None if self.chosen_axes else self.image_shape

    @cached_property
    def edges(self) -> Edges:
        index = np.int32 if self.shape[1] < 2**31 else int
        nodes = np.arange(self.shape[1], dtype=index).reshape(self.image_shape)
        tails, heads = np.empty((2, self.shape[0]), index)
        self._blocks(tails)[:] = self._blocks(heads)[:] = nodes
        for block, (head, tail) in zip(self._blocks(heads), self._shifts, strict=True):
            block[head] = nodes[tail]
        return Edges(tails, heads, 1.0)

    @property
    def output_shape(self) -> tuple[int, ...]:
        block = tuple(self.image_shape[axis] for axis in self._layout)
        return block if len(self.axes) == 1 else (len(self.axes), *block)

    def __call__(self, x: Vector) -> Vector:
        image, y = floats(x).reshape(self.image_shape), np.zeros(self.shape[0])
        for block, (head, tail) in zip(self._blocks(y), self._shifts, strict=True):
            np.subtract(image[tail], image[head], out=block[head])
        return y

    def adjoint(self, y: Vector) -> Vector:
        image = np.zeros(self.image_shape)
        for block, (head, tail) in zip(self._blocks(floats(y)), self._shifts, strict=True):
            image[tail] += block[head]
            image[head] -= block[head]
        return image.ravel()

    def matrix(self) -> Any:
        index = np.int32 if self.shape[0] < 2**30 else int
        entries = np.arange(self.shape[1], dtype=index).reshape(self.image_shape)
        rows = self._blocks(np.arange(self.shape[0], dtype=index))
        places = np.hstack(
            [
                [block[head].ravel(), entries[head].ravel(), entries[tail].ravel()]
                for block, (head, tail) in zip(rows, self._shifts, strict=True)
            ]
        )
        signs = np.repeat([-1.0, 1.0], places.shape[1])
        return sparse.csr_array((signs, (np.tile(places[0], 2), places[1:].ravel())), self.shape)

    @cached_property
    def chains(self) -> list[Chain] | None:
        if self._layout != sorted(self._layout):
            return super().chains
        chains, size = [], self.shape[1]
        for block, axis in enumerate(self.axes):
            n = self.image_shape[axis]
            matrix = window_matrix(np.array([-1.0, 1.0]), np.arange(n), n, n)
            chains.append(Chain(size, (along(matrix, self.image_shape, axis),), row=block * size))
        return chains

    def magnitudes(self, x: Vector) -> Vector:
        """Neighbours are taken to be alike, here and in the norms of rows and columns."""
        return self._in_each_block(2 * np.abs(x))

    def adjoint_magnitudes(self, y: Vector) -> Vector:
        return 2 * self._over_blocks(np.abs(y))

    def row_norms(self, columns: Parameter = 1.0) -> Vector:
        return self._in_each_block(np.full(self.shape[1], math.sqrt(2) * np.abs(columns)))

    def weighted_column_norms(self, rows: Parameter) -> Vector:
        return self._over_blocks(np.full(self.shape[0], 2 * rows**2)) ** 0.5

    @cached_property
    def column_norms(self) -> Vector:
        return np.full(self.shape[1], math.sqrt(2 * len(self.axes)))

    @cached_property
    def gram_spectrum(self) -> Vector:
        sides = enumerate(self.image_shape)
        return reduce(np.add.outer, (laplacian_spectrum(n) * (i in self.axes) for i, n in sides))

    @cached_property
    def norm(self) -> float:
        return math.sqrt(sum(laplacian_spectrum(self.image_shape[axis])[-1] for axis in self.axes))

    @cached_property
    def null_space(self) -> Any:
        """The constant of each channel."""
        count = self._n_channels
        if count > 1 and count * self.shape[1] > DENSE_ENTRIES:
            return None
        sides = [1 if axis in self.axes else n for axis, n in enumerate(self.image_shape)]
        units = np.eye(count).reshape(*sides, count)
        return np.broadcast_to(units, (*self.image_shape, count)).reshape(-1, count).copy()

    @cached_property
    def _channel_axes(self) -> list[int]:
        return [axis for axis in range(len(self.image_shape)) if axis not in self.axes]

    @property
    def _n_channels(self) -> int:
        return math.prod(self.image_shape[axis] for axis in self._channel_axes)

    @cached_property
    def _layout(self) -> list[int]:
        """The order of the array's axes within a block of the output."""
        if self.coupled:
            return self._channel_axes + sorted(self.axes)
        return list(range(len(self.image_shape)))

    @cached_property
    def _shifts(self) -> list[tuple[Any, Any]]:
        """For each axis, the indices of all but the last, and all but the first, entries."""
        leads = ((slice(None),) * axis for axis in self.axes)
        return [((*lead, slice(None, -1)), (*lead, slice(1, None))) for lead in leads]

    def _blocks(self, y: Any) -> Any:
        """A view of y, with one array like the image for each axis."""
        if not self.coupled:
            return y.reshape(-1, *self.image_shape)
        blocks = y.reshape(-1, *(self.image_shape[axis] for axis in self._layout))
        return blocks.transpose(0, *(1 + np.argsort(self._layout)))

    def _in_each_block(self, x: Vector) -> Vector:
        return np.tile(x.reshape(self.image_shape).transpose(self._layout).ravel(), len(self.axes))

    def _over_blocks(self, y: Vector) -> Vector:
        return self._blocks(y).sum(axis=0).ravel()


def _axes(axes: Any, ndim: int) -> tuple[int, ...]:
    given = [integer("each of axes", axis, -ndim) for axis in np.ravel(axes).tolist()]
    chosen = tuple(axis % ndim for axis in given)
    if not given or max(given) >= ndim or len(set(chosen)) < len(chosen):
        raise ValueError(f"axes must be different axes of a shape with {ndim}, not {axes!r}")
    return chosen
