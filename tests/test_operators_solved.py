"""Problems on the operators are solved as stated: by us, by the kernels and by the libraries."""

import numpy as np
import pytest
from clarabel_optimum import clarabel_optimum
from test_competitors import ACCEPTED, installed
from test_competitors_refusals import check_every_form

import benchmark_accel as ba

rng = np.random.default_rng(0)
SHAPE, N = (4, 6), 24
B, A = rng.standard_normal(N), rng.standard_normal((30, N))
KEEP, KERNEL = rng.random(SHAPE) < 0.6, np.array([[0.6, 0.1], [0.0, 0.3]])
G, BLUR, TV = ba.Gradient(SHAPE), ba.GaussianBlur(SHAPE, 0.6), ba.L21(0.3)
U, V, W = (ba.Mask(np.arange(3 * N) // N == k) for k in range(3))
DOWN, ACROSS = ba.Gradient(SHAPE, 0), ba.Gradient(SHAPE, 1)

# Most look like a problem that a kernel or a specialist takes. Each is (A, g, h, K).
CASES = {
    "second differences": (A, ba.L1(0.1), ba.L1(0.5), ba.Difference(N, 2)),
    "a multiple of differences": (A, ba.L1(0.1), ba.L1(0.5), 3 * ba.Difference(N)),
    "trend with gaps": (ba.Mask(KEEP.ravel()), None, ba.L1(0.5), ba.Difference(N, 3)),
    "graph": (None, None, ba.L1(0.3), ba.Incidence(rng.integers(0, N, (30, 2)), N)),
    "one axis": (None, None, TV, DOWN),
    "swapped axes": (None, None, TV, ba.Gradient(SHAPE, (1, 0))),
    "colour": (None, None, TV, ba.Gradient((4, 3, 2), (0, 1))),
    "coupled channels": (None, None, TV, ba.Gradient((12, 2), 0, coupled=True)),
    "a multiple of a gradient": (BLUR, None, TV, G / 2),
    "a multiple of a blur": (2 * BLUR, None, TV, G),
    "a lopsided blur": (ba.Convolution(KERNEL, SHAPE), ba.Box(-1, 1), TV, G),
    "inpainting": (ba.Mask(KEEP), None, TV, G),
    "MRI": (ba.Mask(KEEP) @ ba.Fourier(SHAPE), None, TV, G),
    "moduli": (None, None, TV, ba.Fourier(SHAPE)),
    "two terms": (None, None, [TV, ba.L1(0.1)], [G, None]),
    "TGV": (
        U,
        None,
        [TV, TV],
        [
            ba.Stack([DOWN @ U - V, ACROSS @ U - W]),
            ba.Stack([DOWN @ V, ACROSS @ W, (ACROSS @ V + DOWN @ W) / 2**0.5]),
        ],
    ),
}
SLOW = ("trend with gaps", "TGV")  # the libraries' fixed steps need some 30,000 iterations


def stated(case):
    operator, *terms = CASES[case]
    b = B if operator is None else operator @ np.resize(B, operator.shape[1])
    return ba.Problem(ba.LeastSquares(operator, b), *terms)


def optimum(problem):
    """By Clarabel, on matrices that are written out from the products alone."""
    operator, b = problem.f.least_squares()
    data, K = (np.array([M(e) for e in np.eye(problem.dim)]).T for M in (operator, problem.K))
    return clarabel_optimum(problem.with_terms(f=ba.LeastSquares(data, b), K=K))[0]


@pytest.mark.parametrize("case", CASES)
def test_solve_and_the_translation_reach_the_optimum(case):
    problem = stated(case)
    expected = optimum(problem)
    assert clarabel_optimum(problem)[0] == pytest.approx(expected, rel=1e-7)
    for backend in ("auto", "numpy"):
        result = ba.solve(problem, backend=backend)
        assert result.converged and problem.value(result.x) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("library", ACCEPTED)
@pytest.mark.parametrize("case", [case for case in CASES if case not in SLOW])
def test_a_library_refuses_or_solves_the_stated_problem(case, library):
    rival, problem = installed(library), stated(case)
    if rival.refusal(problem):
        with pytest.raises(ValueError, match=library.name):
            rival.solve(problem, "tolerance", 1e-9)
    else:
        check_every_form(rival, problem)
