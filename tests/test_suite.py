"""The frozen suites: their members, their identity, and their stored optima."""

import json
import re
from collections import Counter
from importlib.util import find_spec

import numpy as np
import pytest
import yaml
from benchopt_runs import ROOT, last_rows, run_here

import benchmark_accel as ba
from benchmark_accel.cli import main
from benchmark_accel.harness.scaffold import write_benchmark
from benchmark_accel.instances import reference, suite, suite_instance, suites
from benchmark_accel.instances.suites import NAMES, derivation, images, optima, pose, sources
from benchmark_accel.instances.suites.recipe import RECIPES
from benchmark_accel.instances.suites.signature import changed_parts, signature
from benchmark_accel.storage import cache_folder
from benchmark_accel.studies.suite import opapc

SMALL, STANDARD = suite("small"), suite("standard")
needs_cvxpy = pytest.mark.skipif(not find_spec("cvxpy"), reason="needs the extra `competitors`")


@pytest.fixture
def unbuilt():
    """Nothing that was built before the test, or spoiled by it, is kept."""
    caches = sources.load, suites._built, optima.read
    for cached in caches:
        cached.cache_clear()
    yield
    for cached in caches:
        cached.cache_clear()


def test_version_1_is_frozen():
    # Results cite the version. If this fails, make a new version rather than a new digest.
    identities = "".join(optima.stored(name).identity(name) for name in sorted(NAMES))
    digest = sources.checksum((np.frombuffer(identities.encode(), np.uint8),))
    assert (STANDARD.version, digest) == (1, "78e26e95c91cb397")
    assert set(optima.read(optima.PATH)) == set(NAMES)


def test_standard_is_large_and_varied():
    entries = [optima.stored(name) for name in STANDARD]
    assert len(entries) >= 24 and len({RECIPES[name].kind for name in STANDARD}) >= 12
    assert 2 * sum(entry.unknowns >= 1e4 for entry in entries) >= len(entries)
    assert sum(entry.unknowns >= 2e5 for entry in entries) >= 4
    assert 2 * sum(entry.terms == "fgh" for entry in entries) >= len(entries)
    regimes = Counter(entry.regime for entry in entries)
    assert min(regimes[r] for r in ("two-operator", "smooth", "nonsmooth", "constrained")) >= 2


def test_small_has_one_problem_of_each_kind_and_needs_only_the_core():
    kinds = sorted(RECIPES[name].kind for name in SMALL)
    assert kinds == sorted({RECIPES[name].kind for name in STANDARD})
    assert {sources.SOURCES[RECIPES[name].source].module for name in SMALL} == {"sklearn"}


def test_every_optimum_has_a_gap_and_the_manual_states_it():
    manual = (ROOT / "docs" / "problems.md").read_text("utf-8")
    for name in NAMES:
        entry = optima.stored(name)
        assert entry.proof in ("gap", "confirmed") and 0 < entry.error <= 1e-8
        assert re.search(rf"^\| {name} \|.*\| {entry.error:.1e} \| {entry.proof} \|$", manual, re.M)


@pytest.mark.parametrize("name", NAMES)
def test_a_problem_is_built_as_it_was_frozen(name):
    source = sources.SOURCES.get(RECIPES[name].source)
    if source and not find_spec(source.module):
        pytest.skip("needs the extra `data`")
    instance, entry = suite_instance(name), optima.stored(name)
    assert instance is suite_instance(name) and instance.problem.dim == entry.unknowns
    assert (instance.optimum, instance.optimum_error) == (entry.optimum, entry.error)
    if instance.observed is not None:
        assert instance.observed.size == np.prod(instance.image_shape) == entry.unknowns


@pytest.mark.parametrize("name", SMALL)
def test_our_solver_finds_the_optimum_that_clarabel_gave(name):
    instance = SMALL[name]
    problem = instance.problem.fresh()
    result = ba.solve(problem, tol=1e-5, max_iter=500_000, backend="numpy")
    assert result.converged and problem.regime == optima.stored(name).regime
    assert problem.value(result.x) == pytest.approx(instance.optimum, rel=1.01e-5)
    assert np.ptp(result.x) > 0


def test_a_suite_is_a_mapping_that_builds_nothing_until_asked(unbuilt):
    assert "ct" in STANDARD and "ct" not in SMALL and len(list(STANDARD)) == len(STANDARD)
    assert SMALL.get("ct") is None and "version 1" in repr(SMALL)
    assert sources.load.cache_info().currsize == 0
    with pytest.raises(ValueError, match="small.*standard"):
        suite("large")
    with pytest.raises(ValueError, match="ct-small"):
        suite_instance("CT")


def test_a_missing_package_gives_the_install_command(unbuilt, monkeypatch):
    monkeypatch.setattr(sources, "find_spec", lambda module: None)
    with pytest.raises(ValueError, match=r"ct: .*pydicom.*pip install .benchmark-accel\[data\]"):
        STANDARD["ct"]


def test_one_changed_number_in_the_data_is_named(unbuilt, monkeypatch):
    source = sources.SOURCES["digits"]

    def read(folder):
        pixels, digits = source.read(folder)
        pixels[-1, 9] += 1
        return pixels, digits

    monkeypatch.setitem(sources.SOURCES, "digits", source._replace(read=read))
    with pytest.raises(ValueError, match="tv-logistic-small: the data 'digits' has changed"):
        SMALL["tv-logistic-small"]


def test_a_changed_recipe_is_named(unbuilt, monkeypatch):
    monkeypatch.setattr(images, "DARK_COUNT", 1 + 1e-6)
    with pytest.raises(ValueError, match="poisson-deblurring-small is not .* h changed"):
        SMALL["poisson-deblurring-small"]


def test_identity_survives_round_off_but_not_a_changed_pixel():
    problem = pose("ct-small").problem
    frozen, A, b = signature(problem), problem.f.A.matrix().copy(), problem.f.b
    A.data *= 1 + 1e-15 * np.random.default_rng(0).standard_normal(A.nnz)
    rounded = problem.with_terms(f=ba.LeastSquares(A, b * (1 + 1e-15)))
    assert rounded.fingerprint() != problem.fingerprint()
    assert changed_parts(signature(rounded), frozen) == []
    brighter = problem.with_terms(f=ba.LeastSquares(A, b + A @ np.eye(problem.dim)[5] / 255))
    assert changed_parts(signature(brighter), frozen) == ["f"]
    assert changed_parts(signature(problem.with_terms(g=ba.Box(0, 2))), frozen) == ["g"]


def test_optima_of_another_format_are_refused(tmp_path):
    (path := tmp_path / "optima.json").write_text('{"format": 2, "version": 1}')
    with pytest.raises(ValueError, match="has format 2"):
        optima.read(path)


def test_projections_keep_the_mass_and_move_a_point_along_a_sine():
    point = np.zeros((16, 16))
    point[3, 12] = 1  # 4.5 above the centre, and 4.5 to its right
    sinogram = (images.projections(16, 6) @ point.ravel()).reshape(6, 24)
    angles = np.radians([15, 45, 75, 105, 135, 165])
    np.testing.assert_allclose(sinogram.sum(axis=1), 1)
    expected = 4.5 * (np.cos(angles) - np.sin(angles))
    np.testing.assert_allclose(sinogram @ (np.arange(24) - 11.5), expected, atol=1e-12)


def test_opapc_has_the_published_constants():
    problem = STANDARD["opapc"].problem
    assert problem.K.shape == (250, 1000) and problem.L_f / problem.mu_f == pytest.approx(1e4)
    singular_values = np.linalg.svd(problem.K.matrix(), compute_uv=False)
    assert singular_values[[0, -1]] ** 2 == pytest.approx([1, 1e-5])


def test_newton_confirms_the_optimum_of_opapc_and_the_race_is_at_equal_products():
    instance = STANDARD["opapc"]
    value = instance.problem.value(opapc.exact_solution(instance.problem))
    assert value == pytest.approx(instance.optimum, rel=instance.optimum_error)
    assert [row[:3] for row in opapc.race([2])] == [("OPAPC", 2, 1269), ("PAPC", 634, 1269)]


@pytest.mark.parametrize("name", ["denoising-small", "flow-small", "svm-small"])
def test_the_bound_of_a_rough_point_covers_its_true_error(name):
    instance = SMALL[name]
    result = ba.solve(instance.problem, tol=1e-3, backend="numpy")
    found = derivation.certified(instance.problem, result.x, result.y)
    assert 1e-9 < abs(found.value / instance.optimum - 1) <= found.error < 1e-2


@needs_cvxpy
def test_the_command_derives_an_optimum_and_refutes_a_wrong_one(
    unbuilt, tmp_path, monkeypatch, capsys
):
    command = ["suite", "svm-small", "flow-small", "--out", str(tmp_path / "out")]
    assert main(command) == 0
    assert (tmp_path / "out" / "optima.json").read_text() == optima.PATH.read_text()
    assert "| flow-small | network flow |" in (tmp_path / "out" / "suite.md").read_text("utf-8")

    next((cache_folder() / "suite").glob("svm-small-*")).write_bytes(b"PK damaged")
    content = json.loads(optima.PATH.read_text())
    content["problems"]["svm-small"]["optimum"] *= 1 + 1e-9
    monkeypatch.setattr(optima, "PATH", tmp_path / "wrong.json")
    optima.PATH.write_text(json.dumps(content))
    assert main(command) == 1
    assert "svm-small: the stored optimum is" in capsys.readouterr().err


@pytest.mark.parametrize("name", ["small", "standard"])
def test_a_config_lists_its_suite(name):
    config = yaml.safe_load((ROOT / "configs" / f"{name}.yml").read_text("utf-8"))
    assert config["dataset"] == [f"suite[name={member}]" for member in suite(name)]


def test_the_benchmark_measures_against_the_stored_optimum(tmp_path, monkeypatch):
    monkeypatch.delattr(reference, "reference_optimum")
    write_benchmark(benchmark := tmp_path / "benchmark")
    instance = SMALL["denoising-small"]
    rows = run_here(benchmark, "-d", "suite[name=denoising-small]", "-s", "ACV-I", "-n", 5)
    (last,) = last_rows(rows).itertuples()
    assert last.dataset_name == "suite[name=denoising-small]"
    assert last.objective_reference_value == instance.optimum
    assert last.objective_reference_error == instance.optimum_error
    assert last.objective_checksum == instance.identity
    with pytest.raises(Exception, match="configs/small.yml"):
        run_here(benchmark, "-d", "suite[name=small]", "-s", "ACV-I")


def test_export_takes_a_name_and_writes_the_stored_optimum(tmp_path):
    assert main(["export", "trend-small", "--out", str(tmp_path / "trend.npz")]) == 0
    assert np.load(tmp_path / "trend.npz")["optimum"] == SMALL["trend-small"].optimum
