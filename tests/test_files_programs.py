"""LPs and QPs in MPS, QPS and MATLAB files, against optima that are worked out by hand."""

import gzip
import sys
from importlib.util import find_spec

import numpy as np
import pytest
from benchopt_runs import run_here
from scipy import io, sparse

import benchmark_accel as ba
from benchmark_accel.harness.scaffold import write_benchmark
from benchmark_accel.instances.files import from_file
from benchmark_accel.instances.reference import reference_optimum

needs_highs = pytest.mark.skipif(not find_spec("highspy"), reason="needs the extra mps")

# max x + 2y + 7 with x + y ≤ 4, 1 ≤ x ≤ 3 and 0 ≤ y ≤ 2.5, which is 13.5 at (1.5, 2.5).
LP = """\
* a comment
NAME          SMALL
OBJSENSE
    MAX
ROWS
 N  gain
 L  total
 E  band
COLUMNS
    x         gain      1.0            total     1.0
    x         band      1.0
    y         gain      2.0            total     1.0
RHS
    rhs       total     4.0            gain      -7.0
    rhs       band      3.0
RANGES
    range     band      -2.0
BOUNDS
 UP bound     y         2.5
ENDATA
"""
# With −x² − xy − y² added, it is 7.25 at (1, 0.5).
TRIANGLE = "QUADOBJ\n    x x -2\n    x y -1\n    y y -2\nENDATA"
QP = LP.replace("ENDATA", TRIANGLE)


def read(tmp_path, text, name="program.mps", **options):
    data = text.encode()
    (tmp_path / name).write_bytes(gzip.compress(data) if name.endswith(".gz") else data)
    instance, account = from_file(tmp_path / name, **options)
    return instance.problem, account


def assert_solves_to(problem, optimum, x):
    result = ba.solve(problem, tol=1e-9)
    assert result.converged and result.x == pytest.approx(x, abs=1e-4)
    assert problem.value(result.x) == pytest.approx(optimum, rel=1e-8)
    assert result.gap is None or problem.value(result.x) - result.gap <= optimum + 1e-12


@needs_highs
@pytest.mark.parametrize("name", ["a.mps", "a.MPS.gz", "afiro"])
def test_an_lp_keeps_its_sense_constant_ranges_and_bounds(tmp_path, name):
    problem, account = read(tmp_path, LP, name)
    assert "an LP (variables: 2, equalities: 0, inequalities: 2)" in account
    assert "negated" in account and "constant -7" in account
    assert (problem.g.lower.tolist(), problem.g.upper.tolist()) == ([0, 0], [np.inf, 2.5])
    assert (problem.h.lower.tolist(), problem.h.upper.tolist()) == ([-np.inf, 1], [4, 3])
    assert_solves_to(problem, -13.5, [1.5, 2.5])


@needs_highs
@pytest.mark.parametrize(
    "text",
    [
        QP,
        QP.replace("QUADOBJ", "QMATRIX").replace("    y y", "    y x -1\n    y y"),
        QP.replace("OBJSENSE\n    MAX", " OBJSENSE MAXIMIZE\nOBJNAME\n    gain"),
        "\ufeff" + QP.replace("\n", "\r\n"),
        QP.replace("ROWS\n N  gain", "ROWS\n N  gain\n N  spare"),
    ],
    ids=["triangle", "whole matrix", "sense on one line", "Windows", "free row"],
)
def test_spellings_of_one_qp(tmp_path, text):
    problem, _ = read(tmp_path, text, "a.qps")
    assert problem.value([2, 3]) == -(2 + 6 + 7 - 4 - 6 - 9)
    assert_solves_to(problem, -7.25, [1, 0.5])


@needs_highs
def test_fixed_columns_may_have_spaces_in_names(tmp_path):
    text = LP.replace("total", "a sum").replace("y      ", "y  too ")
    assert_solves_to(read(tmp_path, text)[0], -13.5, [1.5, 2.5])
    for old, new, cause in (("4.0", "abc", "abc"), (" UP", " BV", "integer")):
        with pytest.raises(ValueError, match=cause):
            read(tmp_path, text.replace(old, new))


@needs_highs
def test_small_and_large_entries_are_kept_or_reported(tmp_path):
    for entry in (1e-11, 1e16):
        problem, _ = read(tmp_path, LP.replace("band      1.0", f"band      {entry}"))
        assert problem.K([1, 0])[1] == entry
    assert "dropped" in read(tmp_path, LP.replace("band      1.0", "band      1e-13"))[1]


@needs_highs
@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (" UP bound     y         2.5", " BV bound     y", "integer.*'y'"),
        ("    y         gain", "    M 'MARKER' 'INTORG'\n    y         gain", "integer.*'y'"),
        (" UP", " SC", "semi-continuous"),
        ("y         2.5", "y         -3", "variable 'y' must lie between 0 and -3"),
        ("x         band", "x         bend", "bend.*not defined"),
        ("x         band", "x         total", "duplicate"),
        ("4.0", "4,5", "4,5"),
        ("    MAX", "    UP", "OBJSENSE must be"),
        ("ROWS\n", "OBJNAME gain\nROWS\n N  other\n", "'gain' must be the first"),
        ("ENDATA\n", "", "not a valid LP or QP"),
        ("ENDATA", TRIANGLE.replace("-2", "2"), "not a convex"),
        ("ENDATA", TRIANGLE.replace("    y y", "    y x -1\n    y y"), "duplicate"),
        ("ENDATA", TRIANGLE.replace("QUADOBJ", "QCMATRIX total"), "Quadratic rows"),
    ],
)
def test_a_faulty_mps_file_is_refused_with_the_cause(tmp_path, old, new, cause, capfd):
    with pytest.raises(ValueError, match=f"program.mps: .*{cause}"):
        read(tmp_path, LP.replace(old, new))
    assert capfd.readouterr() == ("", "")


def test_without_highs_the_message_says_what_to_install(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "highspy", None)
    with pytest.raises(ValueError, match="pip install .highspy"):
        read(tmp_path, LP)


def test_a_table_with_the_words_of_mps_is_still_a_table(tmp_path):
    assert "3 samples" in read(tmp_path, "NAME ROWS\n1 2\n3 5\n4 1\n", "t.txt", target="rows")[1]


def arrays(**changes):
    """min x² + y² + 200x − 100 with x + y ≥ 3 and x ≥ 2, which is 305 at (2, 1)."""
    return {
        "P": sparse.csc_array(2 * np.eye(2)),
        "q": np.array([[200], [0]], np.uint8),
        "r": np.int16(-100),
        "A": sparse.csc_array([[1.0, 1], [1, -1], [1, 0], [0, 1]]),
        "l": np.array([[3], [-1e20], [2], [-9.99999999999999e19]]),
        "u": np.full((4, 1), 1e20),
        "m": np.uint8(4),
        "n": np.uint8(2),
    } | changes


def read_arrays(tmp_path, held, **options):
    io.savemat(tmp_path / "program.mat", held)
    return from_file(tmp_path / "program.mat", **options)[0].problem


def test_the_last_rows_of_a_maros_meszaros_file_are_bounds(tmp_path):
    problem = read_arrays(tmp_path, arrays())
    assert problem.g.lower.tolist() == [2, -np.inf] and problem.K.dense().tolist() == [[1, 1]]
    assert_solves_to(problem, 305, [2, 1])
    reference = reference_optimum(problem)
    assert abs(reference.value - 305) <= 305 * max(reference.error_bound, 1e-15) <= 1e-6
    assert not reference.is_estimate


def test_a_qp_is_confirmed_without_cvxpy(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "cvxpy", None)
    reference = reference_optimum(read_arrays(tmp_path, arrays(P=[[2, 1], [1, 2]])))
    assert reference.proof == "confirmed" and reference.value == pytest.approx(307, rel=1e-10)


def test_other_shapes_of_program(tmp_path):
    held = arrays()
    flipped = arrays(A=held["A"].toarray()[::-1], l=held["l"][::-1])
    assert not read_arrays(tmp_path, flipped).has_g
    assert_solves_to(read_arrays(tmp_path, flipped), 305, [2, 1])

    only_bounds = arrays(A=np.eye(2), l=[2, 1], u=[np.inf, 5], m=2)
    assert not read_arrays(tmp_path, only_bounds).has_h
    assert_solves_to(read_arrays(tmp_path, only_bounds), 305, [2, 1])

    np.savez(tmp_path / "a.npz", P=2 * np.eye(2), q=[0, 0], A=[[1, 1]], l=[4], u=[4])
    problem = from_file(tmp_path / "a.npz")[0].problem
    assert problem.regime == "constrained"
    assert_solves_to(problem, 8, [2, 2])


@pytest.mark.parametrize(
    ("changes", "options", "cause"),
    [
        ({"P": [[2, 1], [0, 2]]}, {}, "symmetric"),
        ({"P": np.eye(3)}, {}, "P has shape"),
        ({"q": [1, np.nan]}, {}, "q must hold real"),
        ({"l": [1, 2]}, {}, "l must hold 4"),
        ({"u": [2, 9, 9, 9]}, {}, "row 1 must lie between 3 and 2"),
        ({"n": 5}, {}, "n is 5"),
        ({"lb": [0, 0]}, {}, "ignore='lb'"),
        ({}, {"reg": 0.1}, "reg cannot be set"),
        ({}, {"problem": "lasso"}, "problem cannot be set"),
    ],
)
def test_faulty_arrays_are_refused_with_the_cause(tmp_path, changes, options, cause):
    with pytest.raises(ValueError, match=cause):
        read_arrays(tmp_path, arrays(**changes), **options)


def test_benchopt_runs_a_program(tmp_path):
    write_benchmark(tmp_path / "benchmark")
    io.savemat(tmp_path / "benchmark" / "qp.mat", arrays())
    arguments = "-d", "file[path=qp.mat]", "-s", "ACV-I", "--timeout", 60
    end = run_here(tmp_path / "benchmark", *arguments).iloc[-1]
    assert end.objective_status == "converged" and end.objective_value == pytest.approx(305)
