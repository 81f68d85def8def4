"""The examples of docs/examples.md against Clarabel."""

import re

import pytest
from clarabel_optimum import clarabel_optimum
from test_docs import ROOT, examples

PAGE = ROOT / "docs" / "examples.md"
DATA, *EXAMPLES = examples(PAGE)
TITLES = re.findall(r"^### (.*)", PAGE.read_text("utf-8"), re.MULTILINE)


@pytest.mark.parametrize("example", EXAMPLES, ids=TITLES)
def test_example_converges_to_the_optimum_with_a_true_gap(example):
    assert len(example.splitlines()) <= 10
    names = {}
    exec(DATA + example, names)
    problem, result = names["problem"], names["result"]
    optimum, _ = clarabel_optimum(problem)
    assert result.status == "converged"
    assert problem.value(result.x) == pytest.approx(optimum, rel=1e-6)
    assert result.gap >= problem.value(result.x) - optimum - 1e-9 * abs(optimum)
