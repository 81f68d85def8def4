"""Tables keep users' text as text in CSV, Markdown and LaTeX."""

import io
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

from benchmark_accel.formats import csv_text, latex_escape, markdown_table, write_table

AWKWARD = [
    r"[a] 100% of $x_1^2$ & #3 {b} ~ \input{nowhere}",
    '*star "quoted" <b>|`',
    "μ κ χ ι ‖K‖² √ × λ⁺_min ½ ≤ Ψ₀ 10⁻⁶ Condat–Vũ é 数据 😀",
    "two\n\nparagraphs\x00",
]


def compile_latex(folder, files, packages="booktabs"):
    if shutil.which("pdflatex") is None:
        pytest.skip("pdflatex is not installed")
    body = "\n".join(path.read_text(encoding="ascii") for path in files)
    preamble = rf"\documentclass{{article}}\usepackage{{{packages}}}\begin{{document}}"
    (folder / "document.tex").write_text(f"{preamble}\n{body}\\end{{document}}")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "document.tex"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-1500:]
    return done.stdout


@pytest.mark.parametrize("packages", ["booktabs", "booktabs,graphicx"])
def test_a_long_table_of_awkward_text_compiles(tmp_path, packages):
    frame = pd.DataFrame({"[name]_%": AWKWARD * 30, "value": np.arange(120) / 7})
    write_table(tmp_path / "reg=0.1", frame, AWKWARD[0])
    assert "Float too large" not in compile_latex(tmp_path, [tmp_path / "reg=0.1.tex"], packages)


def test_a_wide_table_is_folded_and_compiles(tmp_path):
    write_table(tmp_path / "wide", pd.DataFrame(dict.fromkeys(AWKWARD[:3], AWKWARD)), "")
    assert (tmp_path / "wide.tex").read_text().count(r"\begin{tabular}") > 1
    compile_latex(tmp_path, [tmp_path / "wide.tex"])


def test_latex_spells_symbols_and_accents():
    assert latex_escape("μ_g Vũ --out 数") == r"$\mu$\_g V\~{u} -{}-out (U+6570)"


def test_csv_disarms_formulas_and_keeps_numbers_exact():
    names = ["=1+1", " @SUM(A1)", "\t+cmd", "-2+3", "-0.5", 'a,"b"']
    values = [-1 / 3, np.nan, np.inf, -np.inf, 1e-300, 2.0]
    text = csv_text(pd.DataFrame({"=name": names, "value": values}))
    back = pd.read_csv(io.StringIO(text))
    assert list(back["'=name"]) == ["'=1+1", "' @SUM(A1)", "' +cmd", "'-2+3", "-0.5", 'a,"b"']
    np.testing.assert_allclose(back["value"], values, rtol=1e-15)


def test_markdown_cells_hold_no_markup():
    frame = pd.DataFrame({"name": ["<b>|[x](y)\n*a* _b_ L_f"], "n": [3]})
    assert markdown_table(frame).splitlines() == [
        "| name | n |",
        "| --- | ---: |",
        r"| &lt;b&gt;\|\[x\](y) \*a\* \_b\_ L_f | 3 |",
    ]
