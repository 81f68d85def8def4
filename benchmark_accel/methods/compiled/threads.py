"""Runs kernels side by side. They release the interpreter's lock."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any

import numba


def thread_count(most: int) -> int:
    """Up to `most`, within Numba's limit on threads."""
    return min(most, numba.get_num_threads()) if most > 1 else 1


def on_threads(task: Callable[..., Any], *arguments: Sequence[Any]) -> list[Any]:
    """As `map`, with the first call on this thread."""
    first, *rest = zip(*arguments, strict=False)
    others = [_pool(os.getpid()).submit(task, *call) for call in rest]
    return [task(*first), *(other.result() for other in others)]


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """Kept, because a new thread starts on its parent's core. Threads do not survive a fork."""
    return ThreadPoolExecutor()
