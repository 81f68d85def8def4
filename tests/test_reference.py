"""The reference optimum is right even when our own solver, or an old cache, is wrong."""

import json
import math
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from clarabel_optimum import clarabel_optimum
from random_problems import random_problem

import benchmark_accel as ba
from benchmark_accel import instances
from benchmark_accel.competitors import second_opinion as second
from benchmark_accel.instances import reference
from benchmark_accel.instances.reference import Claim, reconcile, reference_optimum

# Written by the release that used format 1, for the two problems below: never regenerate them.
FORMAT_1 = Path(__file__).parent / "fixtures" / "references"
YEARS = ba.Problem(f=ba.LeastSquares([[1, 2000], [1, 2001], [1, 2002]], [1e7, 1e7 + 1, 1e7]))
SHRINKAGE = ba.Problem(f=ba.LeastSquares(None, [0.0, 3, 1]), g=ba.L1(0.5))  # F* = 1.75


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("BENCHMARK_ACCEL_CACHE", str(tmp_path))
    return tmp_path / "reference"


def holds(found, optimum):
    return abs(found.suboptimality(optimum)) <= found.error_bound + 1e-15


def test_the_translation_for_clarabel_agrees_with_cvxpys():
    compared = 0
    for seed in range(60):
        problem, _ = random_problem(seed)
        optimum, _ = clarabel_optimum(problem)
        if optimum is not None and (opinion := second.second_opinion(problem, 1.0)):
            assert opinion.error < 1e-5 * max(optimum, 1), seed
            assert abs(problem.value(opinion.x) - optimum) <= opinion.error + 1e-8, seed
            compared += 1
    assert compared >= 55


@pytest.mark.parametrize(
    "make",
    [
        lambda: instances.lasso("wine", 0.1, loss="logistic"),
        lambda: instances.huber_tv("wine"),
        lambda: instances.constrained("wine", redundant=1, l2=0.01),
        lambda: instances.tv_deblurring(size=6, blur=0.6, weight=0.01, box=True),
    ],
)
def test_the_families_are_confirmed_without_cvxpy(make, monkeypatch):
    monkeypatch.setitem(sys.modules, "cvxpy", None)
    found = reference_optimum(make().problem)
    assert found.proof == "confirmed" and found.error_bound < 1e-9


def test_a_function_with_no_entry_goes_through_cvxpy_or_is_unconfirmed(cache, monkeypatch):
    pytest.importorskip("cvxpy")
    monkeypatch.delitem(second.TRANSLATIONS, "block norm")
    problem = instances.tv_denoising(size=6).problem
    assert reference_optimum(problem).proof == "confirmed"
    shutil.rmtree(cache)
    monkeypatch.setattr(second, "find_spec", lambda name: None)
    assert reference_optimum(problem).proof == "gap"


def test_a_problem_too_large_for_clarabel_is_unconfirmed(monkeypatch):
    monkeypatch.setattr(second, "MOST_UNKNOWNS", 2)
    assert reference_optimum(SHRINKAGE).proof == "gap"


def test_a_users_own_loss_is_only_estimated():
    class Loss:
        smoothness, dim = 1.0, 2
        A = np.array([[0.7, 0.3], [0.0, 0.2], [0.0, 0.0]])

        def value(self, x):
            return np.sqrt(1 + ((self.A @ x - 1) ** 2).sum())

        def grad(self, x):
            return self.A.T @ (self.A @ x - 1) / self.value(x)

    found = reference_optimum(ba.Problem(f=Loss()))
    assert found.proof == "estimated" and not found.is_certified and holds(found, 2**0.5)


def test_a_false_gap_of_ours_is_overruled_aloud(monkeypatch):
    monkeypatch.setattr(reference, "_our_claim", lambda _: Claim(1.8, 0.0, True, has_gap=True))
    for _ in ("computed", "cached"):
        with pytest.warns(UserWarning, match="disagree"):
            found = reference_optimum(SHRINKAGE)
        assert found.proof == "disputed" and holds(found, 1.75) and found.error_bound < 1e-9


def test_a_false_verdict_of_infeasibility_is_overruled_and_a_true_one_stands(monkeypatch):
    with pytest.raises(ValueError, match="infeasible"):
        reference_optimum(ba.Problem(g=ba.Box(0, 1), h=ba.Equality([5.0]), K=np.ones((1, 2))))

    def refuse(problem):
        raise reference.NoOptimum("infeasible")

    monkeypatch.setattr(reference, "_our_claim", refuse)
    with pytest.warns(UserWarning, match="disagree"):
        assert holds(reference_optimum(SHRINKAGE), 1.75)


def test_an_unbounded_problem_has_no_reference():
    with pytest.raises(ValueError, match="unbounded"):
        reference_optimum(ba.Problem(ba.Linear([1.0, -2.0]), ba.Box(0)))


def test_a_sum_with_no_prox_has_a_reference():
    g = ba.L2(1.0) + ba.Box(1, 2)  # least at (1, 1), where f is zero
    assert holds(reference_optimum(ba.Problem(ba.LeastSquares(None, [1.0, 1.0]), g)), 2**0.5)


@pytest.mark.parametrize(
    ("ours", "theirs", "proof", "value", "error"),
    [
        (Claim(1, 1e-12, True, True), Claim(1 + 1e-9, 1e-8), "confirmed", 1, 1e-12),
        (Claim(1, 1e-12, True, True), Claim(1.1, 0.5), "gap", 1, 1e-12),
        (Claim(1, 1e-12, True), Claim(1, 1e-10), "agreement", 1, 1e-10),
        (Claim(1, 1e-5, True, True), Claim(1, 1e-11), "agreement", 1, 1e-11),
        (Claim(1, 0, True, True), Claim(1 - 2**-40, 0), "agreement", 1, 2**-40),
        (Claim(2, math.inf, True), Claim(1, 1e-11), "estimated", 1, 1e-11),
        (Claim(1, 1e-12, True, True), Claim(2, 1e-11), "disputed", 1, 1e-12),
        (Claim(1, 1e-12, False, True), Claim(1.5, 0, True), "disputed", 1, 0.5),
    ],
)
def test_two_claims_give_the_proof_that_they_support(ours, theirs, proof, value, error):
    found = reconcile(ours, theirs)
    assert (found.proof, found.value, found.error_bound) == (proof, value, error)


def test_a_true_entry_of_format_1_is_confirmed_and_spares_our_run(cache, monkeypatch):
    shutil.copytree(FORMAT_1, cache)
    monkeypatch.setattr(reference, "_our_claim", None)
    found = reference_optimum(SHRINKAGE)
    assert (found.value, found.proof) == (1.75, "confirmed") and found.error_bound < 1e-9
    assert json.loads((cache / f"{SHRINKAGE.fingerprint()}.json").read_text())["format"] == 2
    monkeypatch.setattr(reference, "second_opinion", None)
    assert reference_optimum(SHRINKAGE) == found


@pytest.mark.filterwarnings("ignore:our solver and Clarabel disagree")
def test_a_false_entry_of_format_1_is_replaced(cache):
    shutil.copytree(FORMAT_1, cache)
    stored = json.loads((cache / f"{YEARS.fingerprint()}.json").read_text())["value"]
    assert stored["value"] > 0.38 and stored["error_bound"] == 0
    found = reference_optimum(YEARS)
    assert holds(found, 1 / 3) and found.error_bound < 1e-6


def test_an_entry_of_format_1_that_clarabel_cannot_check_is_computed_again(cache, monkeypatch):
    shutil.copytree(FORMAT_1, cache)
    monkeypatch.setattr(second, "MOST_UNKNOWNS", 0)
    monkeypatch.setattr(reference, "_our_claim", lambda _: Claim(7.0, 0.0, True, has_gap=True))
    assert reference_optimum(SHRINKAGE).value == 7


def test_the_former_import_works_and_is_lazy():
    code = (
        "import sys, benchmark_accel.accuracy.reference as former\n"
        "assert 'benchmark_accel.instances' not in sys.modules\n"
        "from benchmark_accel.accuracy.reference import reference_optimum\n"
        "assert reference_optimum.__module__ == 'benchmark_accel.instances.reference'"
    )
    subprocess.run([sys.executable, "-c", code], check=True, cwd=Path(__file__).parents[1])
