"""Numba's options, and a disk cache that notices an edit to any kernel."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba

from benchmark_accel.storage import source_digest

_DIGEST = source_digest(Path(__file__).parent)
# Neither set assumes finite numbers, so a run that diverges still shows inf or NaN.
_FUSED, _REORDERED = {"contract"}, {"contract", "reassoc", "nsz"}


def kernel(function: Callable[..., Any], fastmath: set[str] = _FUSED) -> Any:
    # Numba checks only the function's own file, not the files of what it calls.
    function.__qualname__ += f"_{_DIGEST}"
    options: dict[str, Any] = {"fastmath": fastmath, "error_model": "numpy", "nogil": True}
    try:  # if the package's folder is read-only, Numba uses the user's cache folder
        return numba.njit(function, cache=True, **options)
    except RuntimeError:  # which is read-only too
        return numba.njit(function, **options)


def reduction(function: Callable[..., Any]) -> Any:
    """A kernel whose sums may be reordered, which lets them be vectorised."""
    return kernel(function, _REORDERED)
