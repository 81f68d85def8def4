"""How a problem of a suite is declared."""

from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np

from benchmark_accel import Problem
from benchmark_accel.model.checks import Vector

Means = Literal["solve", "clarabel"]


class Scatter(NamedTuple):
    points: np.ndarray  # one row of two coordinates for each value
    values: Vector


Panel = np.ndarray | Scatter  # a vector or a few rows are curves, and a larger array is an image


class Posed(NamedTuple):
    """A problem, a picture of its data, and how to picture its x.

    `observed` is the degraded image, if x is a grey image and the data are one too.
    """

    problem: Problem
    data: Panel
    view: Callable[[Vector], Panel] = np.asarray
    observed: np.ndarray | None = None


class Recipe(NamedTuple):
    pose: Callable[..., Posed]  # takes the arrays of the source
    kind: str
    source: str | None
    means: Means  # by which the optimum is derived


RECIPES: dict[str, Recipe] = {}


def problem(kind: str, source: str | None, means: Means = "solve") -> Callable[..., object]:
    """Lists a function's problem under its name. It is in `small` if the name ends so."""

    def listed(pose: Callable[..., Posed]) -> Callable[..., Posed]:
        RECIPES[pose.__name__.replace("_", "-")] = Recipe(pose, kind, source, means)
        return pose

    return listed


def random_numbers() -> np.random.RandomState:
    """NumPy promises that this stream never changes, which it does not for `default_rng`."""
    return np.random.RandomState(0)


def grey(picture: np.ndarray) -> np.ndarray:
    return picture.mean(axis=2) / 255


def binned(array: np.ndarray, *factors: int) -> np.ndarray:
    """The means of blocks with these sides. What is left over along an axis is dropped."""
    for axis, factor in enumerate(factors):
        length = array.shape[axis] // factor
        shape = (*array.shape[:axis], length, factor, *array.shape[axis + 1 :])
        array = array.take(range(length * factor), axis).reshape(shape).mean(axis + 1)
    return array


def standardised(A: np.ndarray) -> np.ndarray:
    """Columns of mean 0 and variance 1. None may be constant."""
    return (A - A.mean(axis=0)) / A.std(axis=0)


def noise_level(differences: Vector) -> float:
    """The deviation of Gaussian noise, from the median size of differences between neighbours."""
    return float(np.median(np.abs(differences))) / (0.6745 * 2**0.5)
