"""Exported files, as read by a reader that knows only docs/export.md."""

import inspect
import re
from pathlib import Path

import export_reader as reader
import numpy as np
import pytest
from clarabel_optimum import clarabel_optimum
from function_cases import CASES, N, d
from scipy.sparse.linalg import LinearOperator
from test_operators import OPERATORS

import benchmark_accel as ba
from benchmark_accel.cli import main
from benchmark_accel.export import export
from benchmark_accel.harness.scaffold import write_benchmark
from benchmark_accel.instances import lasso
from benchmark_accel.model.functions.base import Function
from benchmark_accel.model.functions.blocks import Blocks
from benchmark_accel.model.functions.scaled import Scaled
from benchmark_accel.model.part import Part

rng = np.random.default_rng(0)


def both_files(problem, folder):
    for name in ("p.npz", "p.mat"):
        export(problem, folder / name, optimum=False, force=True)
        yield reader.read(folder / name)


def run(*arguments):
    return main(["export", *map(str, arguments)])


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_every_function_keeps_its_formula_and_its_constraints(case, tmp_path):
    for role in case.roles:
        problem = ba.Problem(**{role: case.function}, dim=N)
        points = [rng.standard_normal(N), rng.random(N), np.full(N, 1 / N)]
        if case.function.has_prox:
            points += [case.function.prox(3 * v, 1.0) for v in points]
        for stored in both_files(problem, tmp_path):
            for x in points:
                value, excess = reader.evaluate(stored, x)
                assert value == pytest.approx(case.value(x), rel=1e-11, abs=1e-11)
                assert (excess <= 1e-9) == case.holds(x)
            checked, _ = reader.evaluate(stored, stored["check_x"])
            assert checked == pytest.approx(stored["check_value"], rel=1e-11, abs=1e-11)


@pytest.mark.parametrize("K", OPERATORS, ids=repr)
def test_every_operator_keeps_its_products(K, tmp_path):
    x = rng.standard_normal(K.shape[1])
    for stored in both_files(ba.Problem(h=ba.L1(1), K=K), tmp_path):
        assert reader.apply(stored["K"], np.atleast_1d(x)) == pytest.approx(K(x), abs=1e-10)


def test_blocks_multiples_and_stretches_nest(tmp_path):
    inner = Blocks([3 * ba.Quantile(d[:5], 0.2), ba.Hinge(np.ones(7)) + ba.L1(1)], [5, 7])
    h = [ba.L2(1) + ba.L1(2), (2 * ba.KL(d)).rescaled(d), inner.rescaled(2.0)]
    problem = ba.Problem(g=ba.TV1D(1) + ba.Box(0), h=h, K=[ba.Difference(N), None, np.diag(d)])
    for stored in both_files(problem, tmp_path):
        assert reader.evaluate(stored, d) == pytest.approx((problem.value(d), 0))


def test_a_large_image_problem_stays_small(tmp_path):
    shape = (128, 96)
    image, keep = rng.random(shape), rng.random(shape) < 0.3
    A = ba.Mask(keep) @ ba.Fourier(shape) @ ba.Convolution(rng.random((9, 9)), shape, "wrap")
    problem = ba.Problem(ba.LeastSquares(A, image + 1j), h=ba.L21(0.1), K=ba.Gradient(shape))
    for stored in both_files(problem, tmp_path):
        assert tuple(stored["shape"]) == shape and stored["K"]["kind"] == "Matrix"
        assert reader.evaluate(stored, image.ravel())[0] == pytest.approx(problem.value(image))
    assert max(path.stat().st_size for path in tmp_path.iterdir()) < 5e5


def exported_classes(base):
    for kind in base.__subclasses__():
        yield from [kind] * ("exported" in vars(kind))
        yield from exported_classes(kind)


def test_the_layout_and_its_page_cover_the_vocabulary():
    page = (Path(__file__).parents[1] / "docs" / "export.md").read_text("utf-8")
    rows = dict(re.findall(r"^\| `(\w+)` \|([^|]*)\|", page, re.MULTILINE))
    kinds = set(exported_classes(Part)) - {Scaled}  # which becomes a term's factor and stretch
    assert {ba.L1, ba.Fourier, ba.Stack} <= kinds
    for kind in kinds:
        assert set(kind.exported) <= set(re.findall(r"`(\w+)`", rows[kind.__name__]))
        if issubclass(kind, Function):  # a new argument must not be lost in silence
            assert set(kind.exported) == set(inspect.signature(kind).parameters)


def test_code_is_refused_and_leaves_no_file(tmp_path):
    class Doubled(ba.L1):
        def value(self, v):
            return 2 * super().value(v)

        def prox(self, v, step):
            return super().prox(v, 2 * step)

    wide = LinearOperator((6000, 6000), np.negative, np.negative, dtype=float)
    for problem in (ba.Problem(g=Doubled(1), dim=3), ba.Problem(h=ba.L1(1), K=wide)):
        with pytest.raises(ValueError, match="known only by its code"):
            export(problem, tmp_path / "p.npz")
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["wine.npz", "wine.mat"])
def test_the_command_writes_a_dataset_with_its_optimum(tmp_path, capsys, name):
    assert run("lasso[design=wine]", "--out", tmp_path / name) == 0
    stored, problem = reader.read(tmp_path / name), lasso("wine").problem
    assert "reg=0.01" in stored["name"] and stored["name"] in capsys.readouterr().out
    optimum, x = clarabel_optimum(problem)
    assert reader.evaluate(stored, x)[0] == pytest.approx(optimum, rel=1e-9)
    assert stored["optimum"] == pytest.approx(optimum, rel=1e-9)
    assert stored["optimum_proof"] == "confirmed" and stored["optimum_error"] <= 1e-9
    assert stored["optimum_scale"] == pytest.approx(optimum)
    assert stored["L_f"] == pytest.approx(reader.norm(stored["f"][0]["A"]["matrix"], 2) ** 2)


def test_the_command_takes_files_and_a_users_datasets(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.savez("Größe.npz", P=2 * np.eye(2), q=[0, 0], r=1, A=[[1, 1]], l=[4], u=[np.inf])
    assert run("Größe.npz", "--out", "qp.mat") == 0
    stored = reader.read("qp.mat")
    assert stored["optimum"] == pytest.approx(9) and stored["name"].startswith("Größe.npz")
    assert reader.evaluate(stored, np.array([1.0, 2])) == (6, 1)

    Path("t.csv").write_text("a,b,c\n1,2,3\n4,6,5\n9,7,8\n")
    assert run("file[path=t.csv,target=c,problem=fused-lasso]", "--out", "new/t.npz") == 0
    assert reader.read("new/t.npz")["K"]["matrix"].toarray().tolist() == [[-1, 1]]

    write_benchmark(Path("mine"))
    source = Path("mine/datasets/lasso.py").read_text().replace('"lasso"', '"own"')
    Path("mine/datasets/own.py").write_text(source)
    assert run("own[design=wine]", "--benchmark", "mine", "--out", "o.npz", "--no-optimum") == 0
    assert "optimum" not in reader.read("o.npz")


@pytest.mark.parametrize(
    ("problem", "out", "cause"),
    [
        ("lasso", "mine.npz", "exists"),
        ("lasso", "p.csv", "must end in .npz or .mat"),
        ("lasso[design=wine]", "mine.npz/p.npz", "mine.npz"),
        ("absent.mps", "p.npz", "neither a file nor"),
        ("lasso[reg=[0.1,0.2]]", "p.npz", "lists 2 values"),
        ("lasso[colour=red]", "p.npz", "colour"),
        ("lasso[design=beer]", "p.npz", "design must be one of"),
        ("lasso[design=wine", "p.npz", "bracket"),
        ("file[path=../a b.csv]", "p.npz", "Invalid name"),
        ("file", "p.npz", "gives no problem"),
        ("infeasible.npz", "p.npz", "infeasible.*--no-optimum"),
    ],
)
def test_a_fault_is_one_line_and_changes_no_file(
    tmp_path, monkeypatch, capsys, problem, out, cause
):
    monkeypatch.chdir(tmp_path)
    Path("mine.npz").write_text("mine")
    np.savez("infeasible.npz", P=np.eye(2), q=[0, 0], A=np.ones((2, 2)), l=[1, 2], u=[1, 2])
    assert run(problem, "--out", out) == 1
    error = capsys.readouterr().err
    assert re.search(cause, error) and error.count("\n") == 1
    assert len(list(tmp_path.iterdir())) == 2 and Path("mine.npz").read_text() == "mine"


def test_an_image_family_gives_its_shape(tmp_path):
    assert run("tv-deblurring[size=6]", "--out", tmp_path / "p.mat", "--no-optimum") == 0
    assert reader.read(tmp_path / "p.mat")["shape"].tolist() == [6, 6]


def test_force_replaces_a_file(tmp_path):
    (tmp_path / "p.npz").write_text("old")
    assert run("lasso[design=wine]", "--out", tmp_path / "p.npz", "--force") == 0
    assert reader.read(tmp_path / "p.npz")["n"] == 13
