"""What a reader of regression data returns."""

from typing import Any, NamedTuple

import numpy as np


class Samples(NamedTuple):
    """Features A (dense or sparse) and a target. A file may add K, and c for Kx = c."""

    A: Any
    target: np.ndarray
    K: Any = None
    c: np.ndarray | None = None
