"""Users' numbers enter here: each becomes a private float64 copy, or a named error."""

from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Vector = NDArray[np.float64]
Parameter = Any  # one float for all entries, or a Vector
_SERIAL_SIZE, _FLOAT = 8192, np.dtype(np.float64)
_WHOLE = int, Integral  # the first is far quicker to test for


def real_array(name: str, value: Any, allow_infinite: bool = False) -> Vector:
    if np.ma.is_masked(value):
        raise ValueError(f"{name} has masked entries; fill or remove them")
    try:
        given = np.asarray(value)
        if given.dtype.kind == "O" and not any(isinstance(v, str | bytes) for v in given.flat):
            given = given.astype(complex)
            given = given if np.nan_to_num(given.imag).any() else given.real
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be an array of real numbers: {error}") from None
    if given.dtype.kind not in "biuf":
        found = "complex ones" if given.dtype.kind == "c" else f"values of type {given.dtype}"
        raise ValueError(f"{name} must hold real numbers, not {found}")
    array = np.array(given, dtype=np.float64, order="C")
    if not np.isfinite(array).all():
        if np.isnan(array).any():
            raise ValueError(f"{name} contains NaN")
        if not allow_infinite:
            raise ValueError(f"{name} contains inf")
    return array


def check_magnitude(name: str, array: Vector) -> None:
    """Products of four such numbers must not leave float64's range."""
    top = max(array.max(initial=0.0), -array.min(initial=0.0))
    if top and not 1e-70 <= top <= 1e70:
        raise ValueError(f"{name} has entries of size {top:.0e}; choose units nearer to 1")


def real_vector(
    name: str, value: Any, size: int | None = None, allow_infinite: bool = False
) -> Vector:
    """A flat vector. A single row or column counts as one."""
    if sparse.issparse(value) and max(value.shape) == np.prod(value.shape):
        value = value.toarray()
    array = real_array(name, value, allow_infinite)
    if array.size == 0:
        raise ValueError(f"{name} is empty")
    if array.size != max(array.shape, default=1):
        raise ValueError(f"{name} must be a flat vector, not of shape {array.shape}; ravel it")
    if size is not None and array.size != size:
        raise ValueError(f"{name} has {array.size} entries where {size} are needed")
    return array.ravel()


def raveled(name: str, value: Any, allow_infinite: bool = False) -> Vector:
    """A function's data as a flat vector. An image or a volume is read in C order."""
    if not sparse.issparse(value):
        value = real_array(name, value, allow_infinite).ravel()
    return real_vector(name, value, allow_infinite=allow_infinite)


def real_parameter(name: str, value: Any, allow_infinite: bool = False) -> Parameter:
    if isinstance(value, float | int) and abs(value) < 1e300:
        return float(value)
    vector = raveled(name, value, allow_infinite)
    return float(vector[0]) if np.ndim(value) == 0 else vector


def weight_parameter(name: str, value: Any) -> Parameter:
    weight = real_parameter(name, value)
    if (least := extremes(weight)[0]) < 0:
        raise ValueError(f"{name} must not be negative, but has the value {least:g}")
    return weight


def weight_number(name: str, value: Any) -> float:
    weight = weight_parameter(name, value)
    if np.size(weight) != 1:
        raise ValueError(f"{name} must be one number, not {np.size(weight)} of them")
    return float(np.max(weight))


def signs(name: str, value: Any) -> Vector:
    labels = raveled(name, value)
    if (other := labels[np.abs(labels) != 1]).size:
        raise ValueError(f"{name} must be -1 or +1, not {other[0]:g}; for 0/1 use 2*{name} - 1")
    return labels


def common_size(**parameters: Parameter) -> int | None:
    """The length of those parameters that are vectors, or None if none is."""
    sizes = {name: value.size for name, value in parameters.items() if getattr(value, "ndim", 0)}
    if len(set(sizes.values())) > 1:
        raise ValueError(f"the lengths disagree: {sizes}")
    return next(iter(sizes.values()), None)


def integer(name: str, value: Any, minimum: int) -> int:
    is_whole = value.is_integer() if isinstance(value, float) else isinstance(value, _WHOLE)
    if not is_whole or isinstance(value, bool) or int(value) < minimum:
        raise ValueError(f"{name} must be an integer of at least {minimum}, not {value!r}")
    return int(value)


def floats(v: Any, name: str = "the argument of a function or an operator") -> Vector:
    """`v` as float64, so that small integers cannot wrap. Free for what is float64 already."""
    array = np.asarray(v)
    if array.dtype is _FLOAT:
        return array
    if array.dtype.kind == "c":
        raise ValueError(f"{name} must hold real numbers, not complex ones")
    return array.astype(_FLOAT)


def is_zero(parameter: Parameter) -> bool:
    """`not np.any`, which takes microseconds even for one number."""
    return not (np.count_nonzero(parameter) if isinstance(parameter, np.ndarray) else parameter)


def extremes(parameter: Parameter) -> tuple[float, float]:
    """The least and the largest entry, at once for one number."""
    if isinstance(parameter, np.ndarray):
        return float(parameter.min()), float(parameter.max())
    return float(parameter), float(parameter)


def simplest(parameter: Parameter) -> Parameter:
    """One float if all entries are equal."""
    if not isinstance(parameter, np.ndarray):
        return float(parameter)
    first = parameter.flat[0]
    return float(first) if (parameter == first).all() else np.ascontiguousarray(parameter)


def length(v: Vector) -> float:
    return inner(v, v) ** 0.5


def squared_length(v: Vector) -> float:
    return inner(v, v)


def inner(a: Vector, b: Vector) -> float:
    # A long BLAS product wakes threads that then spin on the cores our kernels need.
    if a.size <= _SERIAL_SIZE:
        return float(a.dot(b))
    cut = a.size - a.size % _SERIAL_SIZE
    rows = (v[:cut].reshape(-1, _SERIAL_SIZE) for v in (a, b))
    return float(np.vecdot(*rows).sum() + a[cut:] @ b[cut:])
