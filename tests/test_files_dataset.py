"""The `file` dataset, through benchopt's command line."""

import click
import pytest
from benchopt_runs import run_here

from benchmark_accel.harness.datasets import typed_path
from benchmark_accel.harness.scaffold import write_benchmark
from benchmark_accel.instances.files import file_checksum

TABLE = "a;b;Sale price\n1,5;20;3\n-0,5;31;4\n2,75;18;-1\n0,25;44;{}\n"


@pytest.fixture
def benchmark(tmp_path):
    write_benchmark(tmp_path / "benchmark")
    return tmp_path / "benchmark"


def test_editing_the_file_gives_new_results_and_a_new_optimum(benchmark):
    dataset = "file[path=my-data.csv,target='sale price',problem=fused-lasso,reg=0.1]"
    ends = []
    for last in (7, 9, 7):  # the same size each time
        (benchmark / "my-data.csv").write_text(TABLE.format(last))
        ends.append(run_here(benchmark, "-d", dataset, "-s", "ACV-I", "--timeout", 60).iloc[-1])
    first, edited, restored = ends
    assert [end.objective_status for end in ends] == ["converged"] * 3
    assert abs(first.objective_value / edited.objective_value - 1) > 0.01
    assert first.dataset_name == restored.dataset_name != edited.dataset_name
    assert first.time == restored.time  # from the cache


@pytest.mark.parametrize(
    ("dataset", "message"),
    [
        ("file[path=data.csv,target=b]", "data.csv: row 5, column 3"),
        ("file[path=absent.csv]", "absent.csv: no such file"),
        ("file[target=b]", "needs path="),
        ("tv-denoising[noise=-1]", "tv-denoising: noise must be"),
    ],
)
def test_a_fault_is_an_error_that_benchopt_prints_as_one_line(benchmark, dataset, message):
    (benchmark / "data.csv").write_text(TABLE.format("NA"))
    with pytest.raises(click.ClickException, match=message):
        run_here(benchmark, "-d", dataset, "-s", "ACV-I")


def test_equals_signs_in_a_path_and_a_name(benchmark):
    (benchmark / "seed=3").mkdir()
    (benchmark / "seed=3" / "n=4.csv").write_text(TABLE.format(7).replace("b;", "city=Oslo;"))
    dataset = "file[path='seed=3/n=4.csv',target='city=Oslo',intercept=True]"
    end = run_here(benchmark, "-d", dataset, "-s", "ACV-I", "--timeout", 60).iloc[-1]
    assert end.objective_status == "converged"
    assert end.dataset_name.startswith("file[path=seed=3/n=4.csv,")
    assert "intercept=True" in end.dataset_name


def test_paths_that_benchopt_confuses_are_told_apart_by_checksum(tmp_path):
    colon, equals = tmp_path / "n:4[a].csv", tmp_path / "n=4[a].csv"
    colon.write_text("one")
    assert typed_path(str(colon)) == str(colon)
    equals.write_text("another")
    with pytest.raises(ValueError, match=f"checksum={file_checksum(equals)} for"):
        typed_path(str(colon))
    for path in (colon, equals):
        assert typed_path(str(colon), file_checksum(path)) == str(path)


def test_without_a_path_the_dataset_is_passed_over(benchmark):
    results = run_here(benchmark, "-d", "file", "-d", "tv-denoising[size=4]", "-s", "ACV-I")
    assert results.dataset_name.str.startswith("tv-denoising").all() and len(results)
