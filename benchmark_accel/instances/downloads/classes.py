"""Targets of ±1 from classes, whose numbers mean nothing to a regression."""

from typing import Any

import numpy as np


def signs(is_positive: Any) -> np.ndarray:
    return np.where(np.ravel(is_positive), 1.0, -1.0)


def two_sided(labels: Any) -> np.ndarray:
    """+1 for the later of two classes in sorted order, or for the commonest of more."""
    classes, indices, counts = np.unique(labels, return_inverse=True, return_counts=True)
    if classes.size < 2:
        raise ValueError("the target has only one class")
    return signs(indices == (1 if classes.size == 2 else counts.argmax()))
