"""Each outside library, in each of its forms, is given the problem that we solve."""

import os
import subprocess
import sys
from functools import cache
from unittest.mock import Mock

import numpy as np
import pytest
from scipy import sparse

import benchmark_accel as ba
from benchmark_accel import instances
from benchmark_accel.competitors.conic import Clarabel, Osqp, Scs
from benchmark_accel.competitors.copt_library import Copt
from benchmark_accel.competitors.data_prox import exact_prox
from benchmark_accel.competitors.lasso_libraries import Celer, ScikitLearn, Skglm
from benchmark_accel.competitors.py_proximal import PyProximal
from benchmark_accel.competitors.scikit_image import ScikitImage
from benchmark_accel.instances.designs import Design
from benchmark_accel.instances.reference import reference_optimum

RNG = np.random.default_rng(0)
WIDE = RNG.standard_normal((8, 30)) * (RNG.random((8, 30)) < 0.5)
CASES = {
    "lasso": lambda: instances.lasso("wine", 0.05),
    "elastic net, zero column": lambda: instances.lasso(
        Design(WIDE.T * np.arange(8), WIDE[1]), 0.05, l2=0.1
    ),
    "sparse lasso": lambda: instances.lasso(Design(sparse.csr_array(WIDE), np.arange(8.0)), 0.2),
    "logistic": lambda: instances.lasso("wine", 0.1, loss="logistic"),
    "logistic net": lambda: instances.lasso("wine", 0.1, l2=0.01, loss="logistic"),
    "fused": lambda: instances.fused_lasso("wine", 0.02, l2=0.01),
    "huber": lambda: instances.huber_tv("wine", 0.05, l2=0.01),
    "constrained": lambda: instances.constrained("wine", redundant=1, l2=0.01),
    "denoising": lambda: instances.tv_denoising(size=6, weight=0.03),
    "deblurring": lambda: instances.tv_deblurring(size=6, blur=0.6, weight=0.01, box=True),
}
REGRESSIONS = list(CASES)[:5]
ACCEPTED = {
    ScikitLearn: REGRESSIONS,
    Celer: REGRESSIONS[:4],
    Skglm: REGRESSIONS,
    ScikitImage: ["denoising"],
    PyProximal: CASES,
    Copt: CASES,
    Clarabel: CASES,
    Osqp: [*REGRESSIONS[:3], "fused", "huber", "constrained"],
    Scs: CASES,
}


@cache
def problem_of(case):
    return CASES[case]().problem


def error(problem, x):
    excess = reference_optimum(problem).suboptimality(problem.value(x))
    return max(abs(excess), problem.infeasibility(x))


def installed(library):
    if not library().is_installed():
        pytest.skip(f"{library.name} is not installed")
    return library()


def check_every_form(rival, case):
    problem = problem_of(case)
    checksum = problem.fingerprint()
    for form in rival.forms(problem):
        kind = rival.budget_kinds(form)[0]
        budgets = (100, 1000, 10_000) if kind == "iteration" else (1e-9,)
        errors = (error(problem, rival.solve(problem, kind, b, form).x) for b in budgets)
        assert any(e <= 1e-6 for e in errors), (case, form)
    assert problem.fresh().fingerprint() == checksum


@pytest.mark.filterwarnings("error::FutureWarning:sklearn")
@pytest.mark.parametrize(
    ("library", "case"),
    [(library, case) for library in ACCEPTED if library is not Skglm for case in ACCEPTED[library]],
)
def test_every_form_reaches_the_reference_optimum(library, case):
    check_every_form(installed(library), case)


def test_every_form_of_skglm_reaches_the_reference_optimum():
    """Interpreted, in a process of its own: compiling all its forms takes most of a minute."""
    installed(Skglm)
    for case in ACCEPTED[Skglm]:
        reference_optimum(problem_of(case))  # which that process then finds in the cache
    code = (
        "import skglm.penalties.separable as penalties; from test_competitors import *\n"
        "penalties.bool_ = bool  # Numba's own type means nothing to NumPy\n"
        "for case in ACCEPTED[Skglm]: check_every_form(Skglm(), case)"
    )
    environment = {**os.environ, "NUMBA_DISABLE_JIT": "1", "PYTHONPATH": os.pathsep.join(sys.path)}
    subprocess.run([sys.executable, "-c", code], env=environment, check=True)


@pytest.mark.parametrize("library", ACCEPTED)
def test_a_problem_outside_a_librarys_class_is_refused(library):
    accepted = [case for case in CASES if library().refusal(problem_of(case)) is None]
    assert accepted == list(ACCEPTED[library])
    with pytest.raises(ValueError, match="has no form 'newton'"):
        library().solve(problem_of(accepted[0]), "iteration", 1, "newton")


@pytest.mark.parametrize("library", [PyProximal, Copt])
def test_steps_follow_the_units_and_the_grid(library):
    rival = installed(library)
    plain, scaled = (
        instances.fused_lasso(Design(WIDE * unit, np.arange(8.0))).problem for unit in (1, 1e3)
    )
    for form in rival.forms(plain):
        x = rival.solve(plain, "iteration", 20, form).x
        np.testing.assert_allclose(1e3 * rival.solve(scaled, "iteration", 20, form).x, x, atol=1e-4)
        moved = not np.array_equal(rival.solve(plain, "iteration", 20, form, position=0).x, x)
        assert moved == rival.has_free_step(form)


@pytest.mark.parametrize(
    "A", [None, WIDE, WIDE.T, sparse.csr_array(WIDE), ba.GaussianBlur((5, 7), 1.5)]
)
def test_exact_prox_is_stationary(A):
    rng = np.random.default_rng(1)
    f = ba.LeastSquares(A, rng.standard_normal(4 if A is None else A.shape[0]))
    v, prox = rng.standard_normal(f.A.shape[1]), exact_prox(f)
    for tau in (0.3, 7.0):
        x = prox(v, tau)
        np.testing.assert_allclose(x + tau * f.grad(x), v, atol=1e-10)


@pytest.mark.parametrize("box", [False, True])
def test_the_single_precision_admm_is_never_widened(box):
    problem = instances.tv_deblurring(size=12, box=box).problem
    single, double = (
        PyProximal().solve(problem, "iteration", 20, f).x for f in ("admm-float32", "admm")
    )
    assert single.dtype == np.float32
    np.testing.assert_allclose(single, double, atol=1e-4)


@pytest.mark.parametrize("case", ["lasso", "logistic"])
def test_copts_fista_pays_for_one_gradient_and_one_prox_an_iteration(case, monkeypatch):
    rival, problem = installed(Copt), problem_of(case).fresh()
    x = z = np.zeros(problem.dim)
    t, step = 1.0, 1 / problem.L_f
    for _ in range(19):  # copt shows its start as the first iterate
        last, x = x, problem.g.prox(z - step * problem.f.grad(z), step)
        t_next = (1 + np.sqrt(1 + 4 * t**2)) / 2
        z, t = x + (t - 1) / t_next * (x - last), t_next
    grad, prox = Mock(wraps=problem.f.grad), Mock(wraps=problem.g.prox)
    monkeypatch.setattr(type(problem.f), "grad", grad)
    monkeypatch.setattr(type(problem.g), "prox", prox)
    np.testing.assert_allclose(rival.solve(problem, "iteration", 20, "fista").x, x, atol=1e-12)
    assert (grad.call_count, prox.call_count) == (20, 19)


@pytest.mark.parametrize("library", [Skglm, Celer])
def test_working_set_solvers_are_sampled_by_tolerance(library):
    for case in ACCEPTED[library]:
        kinds = {library().budget_kinds(form)[0] for form in library().forms(problem_of(case))}
        assert kinds == {"tolerance"}


@pytest.mark.parametrize(("version", "form"), [("1.9.1", "liblinear"), ("1.10.dev0", "newton-cd")])
def test_liblinear_is_used_only_until_scikit_learn_deprecates_it(version, form, monkeypatch):
    monkeypatch.setattr("sklearn.__version__", version)
    assert ScikitLearn().forms(problem_of("logistic"))[0] == form
