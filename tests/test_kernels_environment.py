"""The compiled back end beside forks, signals, damaged cache files and NUMBA_DISABLE_JIT."""

import gc
import os
import signal
import subprocess
import sys
import weakref
from pathlib import Path

import numpy as np
import pytest
from scipy.sparse.linalg import aslinearoperator
from threadpoolctl import threadpool_info, threadpool_limits

import benchmark_accel as ba
from benchmark_accel import instances
from benchmark_accel.kernels.layouts import laid_out
from benchmark_accel.kernels.serial_blas import is_blas_in_the_way, serial_blas
from benchmark_accel.model.operators.chains import Along

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs fork and interval timers")


def kinds(size):
    """A problem for each kernel and each finisher."""
    rng = np.random.default_rng(0)
    A = rng.standard_normal((6 * size, 4 * size))
    f = ba.LeastSquares(A, A @ np.repeat([0.0, 1.0, 0.0, -1.0], size) + rng.random(len(A)))
    return {
        "lasso": ba.Problem(f, ba.L1(1.0)),
        "fused": ba.Problem(f, ba.L1(1.0), ba.L1(1.0), ba.Difference(4 * size)),
        "logistic": ba.Problem(ba.Logistic(A, np.sign(f.b)), ba.L1(1.0)),
        "denoising": instances.tv_denoising(size=size).problem,
        "deblurring": instances.tv_deblurring(size=size).problem,
        "boxed": instances.tv_deblurring(size=size, box=True).problem,
    }


def python(code, **variables):
    paths = os.pathsep.join(map(str, (Path(ba.__file__).parents[1], Path(__file__).parent)))
    env = os.environ | {"PYTHONPATH": paths} | variables
    return subprocess.check_output([sys.executable, "-c", code], env=env, text=True, timeout=600)


def test_every_kind_of_solve_works_without_the_jit():
    code = """
import pytest, benchmark_accel as ba
from benchmark_accel.kernels import compile_kernels
from test_kernels_environment import kinds
compile_kernels()
for problem in (*kinds(10).values(), kinds(101)["denoising"]):
    result = ba.solve(problem, tol=1e-3)
    assert result.converged and result.backend == "numpy", result
with pytest.raises(ValueError, match="compiled back end"):
    ba.solve(problem, backend="compiled")
"""
    python(code, NUMBA_DISABLE_JIT="1")


def flip_a_byte(content):
    middle = len(content) // 2
    return content[:middle] + bytes([content[middle] ^ 0xFF]) + content[middle + 1 :]


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("damage", [lambda _: b"", lambda whole: whole[:-40], flip_a_byte])
def test_a_damaged_cache_file_is_replaced(damage, suffix, tmp_path, monkeypatch):
    from benchmark_accel.kernels.jit import kernel

    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))

    def cache_hits():
        double = kernel(lambda v: 2 * v)
        assert double(4) == 8
        return len(double.stats.cache_hits)

    assert (cache_hits(), cache_hits()) == (0, 1)
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(damage(file.read_bytes()))
    assert (cache_hits(), cache_hits()) == (0, 1)


@posix_only
def test_a_child_forked_after_a_threaded_solve_can_use_threads():
    code = """
import os, threading, numba, numpy as np, benchmark_accel as ba
b = np.random.default_rng(0).random(400 * 300)
problem = ba.Problem(ba.LeastSquares(None, b), h=ba.L21(0.1), K=ba.Gradient((400, 300)))
x = ba.solve(problem, tol=0, max_iter=20).x
assert threading.active_count() > 1
if os.fork() == 0:
    total = numba.njit(lambda v: (v + v).sum(), parallel=True)(np.ones(1000))
    os._exit(total != 2000 or not np.array_equal(ba.solve(problem, tol=0, max_iter=20).x, x))
print(os.wait()[1])
"""
    assert python(code, NUMBA_NUM_THREADS="2") == "0\n"


@posix_only
@pytest.mark.parametrize("kind", ["lasso", "fused", "logistic", "denoising", "deblurring", "boxed"])
def test_ctrl_c_is_a_keyboard_interrupt_wherever_it_arrives(kind):
    problem = kinds(40)[kind]
    ba.solve(problem)  # compiles
    gc.collect()  # Python ignores an interrupt inside the finalisers of what the compiler left
    seconds = min(ba.solve(problem).seconds, 0.02)
    previous = signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        for delay in np.linspace(0.02, 1, 30) * seconds:
            with pytest.raises(KeyboardInterrupt):
                signal.setitimer(signal.ITIMER_REAL, delay)
                for _ in range(1000):
                    ba.solve(problem)
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous)


def test_a_layout_is_kept_as_long_as_its_operator_and_no_longer():
    factor = Along(np.ones((3, 4)))
    layout = laid_out(factor)
    assert laid_out(factor) is layout and laid_out(factor.transposed) is not layout
    values = weakref.ref(layout.arrays[0])
    del factor, layout
    assert values() is None


def blas_threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


def test_the_blas_gets_its_threads_back_when_the_last_solve_ends():
    with threadpool_limits(2, "blas"):
        given, first, second = blas_threads(), serial_blas(), serial_blas()
        first.__enter__(), second.__enter__(), first.__exit__(None, None, None)
        assert blas_threads() == {1}
        second.__exit__(KeyboardInterrupt, KeyboardInterrupt(), None)
        assert blas_threads() == given


def test_the_blas_keeps_its_threads_where_it_has_a_dense_product_to_make():
    image = instances.tv_denoising(size=110).problem
    f = ba.LeastSquares(np.ones((2, image.dim)) @ ba.GaussianBlur((110, 110), 1.0), np.ones(2))
    assert is_blas_in_the_way(image) and not is_blas_in_the_way(image.with_terms(f=f))


@pytest.mark.parametrize(
    ("shape", "wrap", "is_serial"),
    [
        ((200, 100), np.asarray, True),
        ((200, 50), aslinearoperator, False),  # which may be of any size inside
        ((1100, 1000), np.asarray, False),
    ],
)
def test_the_blas_has_one_thread_during_a_small_solve(shape, wrap, is_serial):
    A, seen = np.random.default_rng(0).standard_normal(shape), []
    problem = ba.Problem(ba.LeastSquares(wrap(A), A[:, 0]), ba.L1(1.0))
    with threadpool_limits(2, "blas"):
        given = blas_threads()
        ba.solve(problem, "fista", max_iter=1, callback=lambda _: seen.append(blas_threads()))
        assert seen == [{1} if is_serial else given] and blas_threads() == given


def test_a_users_operator_keeps_the_threads_of_numpy_but_not_those_of_scipy():
    def threads():
        pools = [pool for pool in threadpool_info() if pool["user_api"] == "blas"]
        return {Path(pool["filepath"]).parent.name: pool["num_threads"] for pool in pools}

    A, seen = np.random.default_rng(0).standard_normal((200, 100)), []
    problem = ba.Problem(ba.LeastSquares(aslinearoperator(A), A[:, 0]), ba.L1(1.0))
    with threadpool_limits(2, "blas"):
        if "scipy.libs" not in (given := threads()):
            pytest.skip("SciPy has no BLAS of its own")
        ba.solve(problem, "fista", max_iter=1, callback=lambda _: seen.append(threads()))
        assert seen == [given | {"scipy.libs": 1}] and threads() == given
