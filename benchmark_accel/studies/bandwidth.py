"""How near the denoising kernel comes to the speed of a plain copy."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from time import perf_counter
from typing import Any

import numba
import numpy as np

from benchmark_accel.instances import tv_denoising
from benchmark_accel.run import Run

# An iteration has to read b, x and both halves of y, and write all but b.
BYTES_MOVED, BYTES_HELD = 56, 32
PASSES, ROUNDS = 40, 5


def bandwidth_row(size: int | None) -> dict[str, Any]:
    problem = tv_denoising("china", size).problem
    run = Run(problem, "acv-1")
    run.advance(200)  # past the first epochs, whose frequent step updates are not the kernel
    threads = numba.get_num_threads()
    source = np.ones(problem.dim * BYTES_HELD // 16)
    target = np.ones_like(source)

    def copy_repeatedly(to: np.ndarray, values: np.ndarray) -> None:
        for _ in range(PASSES):
            np.copyto(to, values)

    with ThreadPoolExecutor(threads) as pool:
        parts = np.array_split(target, threads), np.array_split(source, threads)
        tasks: list[Callable[[], object]] = [
            lambda: run.advance(PASSES),
            lambda: copy_repeatedly(target, source),
            lambda: list(pool.map(copy_repeatedly, *parts)),
        ]
        rounds = [[_seconds(task) / PASSES for task in tasks] for _ in range(ROUNDS)]
    kernel, serial_copy, threaded_copy = np.median(rounds, axis=0)
    kernel_rate = BYTES_MOVED * problem.dim / kernel
    copy_rate = BYTES_HELD * problem.dim / min(serial_copy, threaded_copy)
    return {
        "pixels": problem.dim,
        "back end": run.backend,
        "ns per pixel": 1e9 * kernel / problem.dim,
        "kernel GB/s": kernel_rate / 1e9,
        "copy GB/s": copy_rate / 1e9,
        "fraction of copy": kernel_rate / copy_rate,
    }


def _seconds(task: Callable[[], object]) -> float:
    start = perf_counter()
    task()
    return perf_counter() - start
