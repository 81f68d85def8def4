"""What the arrays of a NumPy or MATLAB file mean: A, b, K and c, a table, or an image."""

from typing import Any

import numpy as np
from scipy import sparse

from benchmark_accel.readers.grey import grey_of, white_of
from benchmark_accel.readers.labels import signs_of_words
from benchmark_accel.readers.layout import Layout
from benchmark_accel.readers.limits import check_pixels, check_size
from benchmark_accel.readers.numerals import CellError
from benchmark_accel.readers.samples import Samples
from benchmark_accel.readers.sparse_parts import take_sparse

Arrays = dict[str, Any]  # by their names in lower case


def wanted_names(names: list[str], ignored: set[str]) -> dict[str, str]:
    """The names that are not ignored, each under its lower-case form."""
    wanted: dict[str, str] = {}
    for name in names:
        # Where a file holds both K and k, an exact name ignores just that one.
        if any(
            key == name or (key not in names and key.lower() == name.lower()) for key in ignored
        ):
            continue
        if (other := wanted.setdefault(name.lower(), name)) != name:
            raise ValueError(
                f"two arrays are named {other!r} and {name!r}; list one of them in ignore="
            )
    return wanted


def samples_of(
    arrays: Arrays, notes: list[str], target: str | int | None = None, ignore: str | None = None
) -> Samples:
    held = f"the file holds {', '.join(map(repr, arrays)) or 'nothing'}"
    A = _take_design(arrays)
    if A is not None and not arrays and (target is None or str(target).lstrip("-").isdigit()):
        if target is not None:
            return _split_table(A, notes, target, ignore)
        held += "; for a table pass a position such as target=-1, for an image problem=tv-denoising"
    target_name = str(target or ("b" if "b" in arrays else "y"))
    b = arrays.pop(target_name.lower(), None)
    if A is None or b is None:
        wanted = f"a target {target!r}" if target else "a target b (or y)"
        raise ValueError(f"needs a matrix A (or X) and {wanted}, but {held}")
    K, c = take_matrix(arrays, "K"), arrays.pop("c", None)
    if arrays:
        names = ",".join(arrays)
        raise ValueError(f"arrays other than A, b, K and c have no use; pass ignore={names!r}")
    if K is not None and K.shape[1] != A.shape[1]:
        raise ValueError(f"K has {K.shape[1]} columns, but A has {A.shape[1]}")
    if c is not None:
        if K is None:
            raise ValueError("c is the right-hand side of Kx = c, but there is no K")
        c = _numbers("c", _vector("c", c, K.shape[0], "K"))
    b = _target(target_name, _vector(target_name, b, A.shape[0], "A"), notes)
    A, K = checked_matrix("A", A), None if K is None else checked_matrix("K", K)
    return Samples(A, b, K, c)


def looks_like_image(arrays: Arrays) -> bool:
    """A lone array of 8- or 16-bit levels, of colours, or of numbers from 0 to 1."""
    if len(arrays) != 1 or arrays.keys() & {"a", "x"}:  # a design that lacks its target
        return False
    (array,) = arrays.values()
    if (
        sparse.issparse(array)
        or array.ndim < 2
        or array.dtype.kind not in "biuf"
        or array.size == 0
    ):
        return False
    return array.ndim == 3 or white_of(array) > 1 or bool(0 <= array.min() <= array.max() <= 1)


def image_of(arrays: Arrays, notes: list[str], whole: bool) -> np.ndarray:
    if len(arrays) != 1:
        held = ", ".join(map(repr, arrays)) or "nothing"
        raise ValueError(
            f"an image is one array, but the file holds {held}; list others in ignore="
        )
    ((name, array),) = arrays.items()
    if array.ndim != 2 and array.shape[2:] not in ((1,), (3,), (4,)):
        raise ValueError(
            "an image has the shape (height, width), or (height, width, 3 or 4) in colour, "
            f"not {array.shape}"
        )
    check_pixels(array.shape[0] * array.shape[1], whole)
    array = array.toarray() if sparse.issparse(array) else array
    levels, white = _numbers(name, array), white_of(array)
    if levels.shape[2:] == (4,):
        if not 0 <= levels[..., 3].min() <= levels[..., 3].max() <= white:
            raise ValueError(f"the fourth channel is an opacity, but is not from 0 to {white}")
        return grey_of(levels[..., :3], levels[..., 3], white, notes)
    return grey_of(levels, white, white, notes)


def _take_design(arrays: Arrays) -> Any:
    if "indptr" in arrays or {"format", "shape"} <= arrays.keys():
        return take_matrix(arrays, "")
    if len(arrays) == 1 and next(iter(arrays)) not in ("b", "y"):
        return take_matrix(arrays, next(iter(arrays)))
    return take_matrix(arrays, "A" if {"a", "a_data"} & arrays.keys() else "X")


def take_matrix(arrays: Arrays, name: str) -> Any:
    """Remove the dense or sparse matrix `name` from `arrays`; None if it is not there."""
    prefix = f"{name}_" if name else ""
    if name.lower() in arrays:
        matrix = arrays.pop(name.lower())
    elif (data := arrays.pop(f"{prefix.lower()}data", None)) is not None:
        matrix = take_sparse(arrays, prefix, _numbers(f"{prefix}data", data))
    else:
        return None
    if matrix.ndim != 2 or 0 in matrix.shape:
        raise ValueError(f"{name or 'A'} must be a matrix, not an array of shape {matrix.shape}")
    check_size(matrix.shape[0], "values")
    check_size(matrix.shape[1], "unknowns")
    return matrix


def _split_table(table: Any, notes: list[str], target: str | int, ignore: str | None) -> Samples:
    layout = Layout([""] * table.shape[1])
    column = layout.column(target)
    left_out = layout.left_out(column, ignore, notes)
    features = layout.features(left_out)
    notes.append(f"target {layout.label(column)}")
    if sparse.issparse(table):
        table = checked_matrix("table", table)
        return Samples(table[:, features], table[:, [column]].toarray().ravel())
    if table.dtype.kind == "f":
        table[:, sorted(left_out - {column})] = 0  # a column may be ignored for its NaNs
    table = checked_matrix("table", table)
    return Samples(np.ascontiguousarray(table[:, features]), table[:, column].copy())


def checked_matrix(name: str, matrix: Any) -> Any:
    """The matrix in float64, and as CSR if it is sparse."""
    if not sparse.issparse(matrix):
        return _numbers(name, matrix)
    matrix.data = _numbers(f"{name}.data", matrix.data)
    matrix = sparse.csr_array(matrix)
    matrix.sum_duplicates()
    return matrix


def _vector(name: str, array: Any, length: int, owner: str) -> np.ndarray:
    if [side for side in array.shape if side != 1] != ([length] if length != 1 else []):
        raise ValueError(f"{name} has shape {array.shape}, but {owner} has {length} rows")
    return (array.toarray() if sparse.issparse(array) else array).ravel()


def _target(name: str, array: np.ndarray, notes: list[str]) -> np.ndarray:
    if array.dtype.kind not in "US":
        return _numbers(name, array)
    try:
        return signs_of_words(array.astype(str).tolist(), notes)
    except CellError as error:
        raise ValueError(f"{name}[{error.index}]: {error}") from None


def _numbers(name: str, array: np.ndarray) -> np.ndarray:
    if array.dtype.kind not in "biuf":
        raise ValueError(f"{name} must hold real numbers, not {array.dtype}")
    array = np.asarray(array, dtype=float, order="C")
    finite = np.isfinite(array)
    if not finite.all():
        index = np.unravel_index(np.argmin(finite), array.shape)
        raise ValueError(f"{name}{[int(i) for i in index]} is {array[index]}, not a finite number")
    return array
