"""What `harness/benchopt_private.py` takes for granted. A failure here names what has moved."""

import ast
import inspect

import pytest
from benchopt import BaseDataset, BaseObjective, BaseSolver, parallel_backends
from benchopt_runs import ROOT

from benchmark_accel.harness import benchopt_private as private
from benchmark_accel.harness import runner, session

ADVICE = "benchopt has changed {}; adapt benchmark_accel/harness/benchopt_private.py"
SHIPPED = ("benchmark_accel", "benchmark_utils", "datasets", "examples", "plots", "solvers")
CONTEXT = private.find("utils.run_context:RunContext")
TERMINAL = private.find("utils.terminal_output:TerminalOutput")
BENCHMARK = private.find("benchmark:Benchmark")


def names_in(path):
    return list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))


def test_every_name_that_is_looked_up_is_there():
    nodes = names_in(ROOT / "benchmark_accel/harness/benchopt_private.py")
    calls = [n for n in nodes if isinstance(n, ast.Call) and ast.unparse(n.func) == "find"]
    names = [call.args[0].value for call in calls if isinstance(call.args[0], ast.Constant)]
    assert len(names) > 10
    for name in names:
        private.find(name)


def test_a_name_that_has_moved_is_named(monkeypatch):
    monkeypatch.delattr("benchopt.runner.run_one_to_cvg")
    with pytest.raises(ImportError, match="benchopt.runner.run_one_to_cvg has moved"):
        private.find(private.RUN_ONE)


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [(runner.run_one, private.own_run_one), (session.dispatch, private.own_dispatch)],
)
def test_a_replacement_takes_the_arguments_of_what_it_replaces(ours, theirs):
    expected = list(inspect.signature(theirs).parameters)
    assert list(inspect.signature(ours).parameters) == expected, ADVICE.format(theirs.__name__)


@pytest.mark.parametrize(
    ("owner", "name", "uses"),
    [
        # A replacement has an effect only while benchopt looks the name up at each call.
        (private.find("cli.main:run"), "callback", "_run_benchmark"),
        (private, "own_run_all", "run_one_to_cvg"),
        (parallel_backends, "parallel_run", "_dispatch"),
        (BaseSolver, "__reduce__", "_get_state"),
        (BaseSolver, "save_parameters", "_parameters"),
        (BaseSolver, "_set_objective", "_objective"),
        (BaseObjective, "_set_dataset", "_dataset_ready"),
        (BaseObjective, "get_split", "_repetition"),
        (BaseObjective, "__call__", "evaluate_result"),
        (BaseDataset, "get_seed", "_run_context"),
        (CONTEXT, "attach", "_run_context"),
        *[
            (CONTEXT, "__init__", field)
            for field in [
                "pdb",
                "base_seed",
                "objective_name",
                "dataset_name",
                "solver_name",
                "repetition",
            ]
        ],
        (TERMINAL, "progress", "show_progress"),
        (TERMINAL, "show_status", "STATUS"),
        (BENCHMARK, "get_cache_location", "benchmark_dir"),
        (BENCHMARK, "get_benchmark_objective", "benchmark_dir"),
    ],
)
def test_benchopt_still_uses(owner, name, uses):
    code = getattr(getattr(owner, name, None), "__code__", None)
    assert code and uses in code.co_names, ADVICE.format(f"{name} or {uses}")


def test_no_other_file_reaches_into_benchopt():
    hidden = {
        name
        for name in (*dir(BaseSolver), *dir(BaseObjective), *dir(BaseDataset))
        if name.startswith("_") and not name.endswith("__")
    } | {"_parameters", "_objective"}
    files = [ROOT / "objective.py", *(p for part in SHIPPED for p in (ROOT / part).rglob("*.py"))]
    found = []
    for path in files:
        nodes = names_in(path)
        imports = [n.module or "" for n in nodes if isinstance(n, ast.ImportFrom)]
        imports += [alias.name for n in nodes if isinstance(n, ast.Import) for alias in n.names]
        used = {name for name in imports if name.startswith("benchopt.")}
        if any(name == "benchopt" or ".harness" in name for name in imports):
            used |= hidden & {getattr(n, "attr", getattr(n, "name", None)) for n in nodes}
        if used and path.name != "benchopt_private.py":
            found.append((path.name, used))
    assert found == []
