"""What functions and operators share: constants computed on demand, and an identity."""

import copy
from collections.abc import Iterator
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy import sparse


class Part:
    """Data lives in plain attributes, and whatever is derived from it in cached properties."""

    def fresh(self) -> Self:
        """The same data, shared, with nothing derived from it yet."""
        twin = copy.copy(self)
        vars(twin).clear()
        vars(twin).update({k: v.fresh() if isinstance(v, Part) else v for k, v in self._data()})
        return twin

    def content(self) -> Iterator[bytes]:
        """Bytes that differ whenever the mathematics does."""
        yield type(self).__name__.encode()
        for _, value in self._data():
            yield from _content(value)

    def _data(self) -> list[tuple[str, Any]]:
        return [
            (name, value)
            for name, value in sorted(vars(self).items())
            if not isinstance(getattr(type(self), name, None), cached_property)
        ]


def _content(value: Any) -> Iterator[bytes]:
    if isinstance(value, Part):
        yield from value.content()
    elif sparse.issparse(value):
        for item in (value.shape, value.data, value.indices, value.indptr):
            yield from _content(item)
    elif isinstance(value, np.ndarray):
        yield repr(value.shape).encode()
        yield value.tobytes()
    else:
        yield repr(value).encode()
