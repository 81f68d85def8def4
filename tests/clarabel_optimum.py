"""The independent optimum that the library is tested against."""

import warnings

import pytest

from benchmark_accel.competitors.conic import conic_model


def clarabel_optimum(problem):
    """(F*, x*); F* is inf if the problem is infeasible, and None if Clarabel is unsure."""
    cp = pytest.importorskip("cvxpy")
    model, x = conic_model(problem)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for tol in (1e-11, 1e-9):
            try:
                model.solve(solver="CLARABEL", tol_gap_abs=tol, tol_gap_rel=tol, tol_feas=tol)
            except cp.SolverError:
                continue
            if model.status in ("optimal", "infeasible"):
                return model.value, x.value
    return None, None
