"""What functions and operators share: constants computed on demand, and an identity."""

import copy
import inspect
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any, ClassVar, Generic, Self, TypeVar

import numpy as np
from scipy import sparse

T = TypeVar("T")


class derived(Generic[T]):
    """A property that an assignment overrides, so that a user's own claim can be told from ours."""

    def __init__(self, compute: Callable[[Any], T]) -> None:
        self._compute, self.__doc__ = compute, compute.__doc__

    def __get__(self, instance: Any, owner: type | None = None) -> T:
        return self if instance is None else self._compute(instance)  # type: ignore[return-value]


class Part:
    """Data lives in plain attributes, and whatever is derived from it in cached properties.

    A subclass that replaces a `formula` method of a finished class is other mathematics, and none
    of its parent's claims holds for it. A faster twin says `same_formula=True` among its bases.
    """

    formula: ClassVar[tuple[str, ...]] = ()
    redefines: ClassVar[type | None] = None  # the finished class whose formula was replaced
    hashed: ClassVar[tuple[str, ...]] = ()  # derived values that stored fingerprints include
    exported: ClassVar[tuple[str, ...]]  # the attributes from which another program can rebuild it

    def __init_subclass__(cls, same_formula: bool = False) -> None:
        parents = [base for base in cls.__mro__[1:] if issubclass(base, Part)]
        parent = next((base for base in parents if not inspect.isabstract(base)), Part)
        if cls.redefines is None and not same_formula:
            is_changed = (
                getattr(cls, name) is not getattr(parent, name) for name in parent.formula
            )
            cls.redefines = parent if any(is_changed) else None

    def fresh(self) -> Self:
        """The same data, shared, with nothing derived from it yet."""
        twin = copy.copy(self)
        vars(twin).clear()
        vars(twin).update({name: _fresh(value) for name, value in self._data().items()})
        return twin

    def replaced(self, **data: Any) -> Self:
        """A fresh copy with some of the data replaced, unchecked."""
        twin = self.fresh()
        vars(twin).update(data)
        return twin

    def ingredients(self) -> dict[str, Any] | None:
        """The `exported` attributes. None unless the class lists them itself."""
        names = vars(type(self)).get("exported")
        return None if names is None else {name: getattr(self, name) for name in names}

    def content(self) -> Iterator[bytes]:
        """Bytes that differ whenever the mathematics does. Caches and results are keyed by them.

        So an option that is added later is an attribute of the class until it is given.
        """
        yield type(self).__name__.encode()
        data = self._data() | {name: getattr(self, name) for name in self.hashed}
        for name in sorted(data):
            if not name.startswith("_"):
                yield from _content(data[name])

    def _data(self) -> dict[str, Any]:
        return {
            name: value
            for name, value in vars(self).items()
            if not isinstance(getattr(type(self), name, None), cached_property)
        }


def _fresh(value: Any) -> Any:
    if isinstance(value, list):
        return [_fresh(item) for item in value]
    return value.fresh() if isinstance(value, Part) else value


def _content(value: Any) -> Iterator[bytes]:
    if isinstance(value, Part):
        yield from value.content()
    elif isinstance(value, list):
        yield f"[{len(value)}]".encode()
        for item in value:
            yield from _content(item)
    elif sparse.issparse(value):
        yield from _content(value.shape)
        for item in (value.data, value.indices, value.indptr):
            yield from _content(item)
    elif isinstance(value, np.ndarray):
        yield repr(value.shape).encode()
        yield value.tobytes()
    else:
        yield repr(value).encode()
