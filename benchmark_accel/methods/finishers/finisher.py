"""What a finisher is. Its point counts only if the judge confirms it."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any, ClassVar

from benchmark_accel.model.checks import Vector
from benchmark_accel.model.problem import Problem

Offer = tuple[Vector, Vector, Vector | None]  # x, y, and where to linearise f if not at x


def correlation(f: Any) -> Vector:
    """A*b of least squares, from f itself where it keeps that."""
    if hasattr(f, "correlation"):
        return f.correlation
    A, b = f.least_squares()
    return A.adjoint(b)


class Finisher(ABC):
    """Makes an attempt when the method has made `due` iterations. `n_iter` counts its own."""

    name: ClassVar[str]
    title: ClassVar[str]  # in a sentence
    restrictions: ClassVar[str]
    due: float

    def __init__(self, problem: Problem, tol: float, single_until: int = 0) -> None:
        """Its first `single_until` iterations may be in single precision."""
        self._problem, self._tol, self._single_until = problem, tol, single_until
        self.n_iter = 0

    @staticmethod
    @abstractmethod
    def applies(problem: Problem) -> bool: ...

    @staticmethod
    @abstractmethod
    def example() -> Problem:
        """A small problem on which every step of it runs."""

    @abstractmethod
    def attempt(self, iterate: Vector, n_iter: int) -> Iterator[None]:
        """Work from the method's iterate. It pauses often, and the caller may then give it up."""

    @property
    @abstractmethod
    def x(self) -> Vector:
        """Its best point, once an attempt has paused."""

    @abstractmethod
    def offer(self) -> Offer | None:
        """What the last attempt has for the judge."""
