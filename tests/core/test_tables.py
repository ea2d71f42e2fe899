import csv
import io
import json
import shutil
import subprocess
from html.parser import HTMLParser

import fdscope as fd
import pytest
import sympy as sp

HOSTILE = [
    r"=1+1",
    "@x",
    "-2+3",
    r"\input{secret} 100% & $x_1^2$ #~",
    "<script>alert(1)</script>",
    "a|b\n[c](d)",
    "雪 é θ",
]
TABLE = fd.Table(("name", "value"), [{"name": name, "value": -1.5} for name in HOSTILE], HOSTILE[3], (HOSTILE[5],))


def test_csv_keeps_text_from_being_a_formula_and_numbers_as_numbers():
    rows = list(csv.reader(io.StringIO(TABLE.format("csv"))))[1:]
    assert [row[0] for row in rows[:3]] == ["'=1+1", "'@x", "'-2+3"]
    assert {row[1] for row in rows} == {"-1.5"}


def test_html_keeps_text():
    tags = []
    parser = HTMLParser()
    parser.handle_starttag = lambda tag, _: tags.append(tag)
    parser.feed(TABLE._repr_html_())
    assert set(tags) == {"table", "caption", "thead", "tbody", "tr", "th", "td", "p"}


def test_markdown_and_latex_keep_text():
    assert r"| a\|b \[c\](d) | -1.5 |" in TABLE.format("markdown")
    assert "<script>" not in TABLE.format("markdown")
    assert r"\textbackslash{}input\{secret\} 100\% \& \$x\_1\^{}2\$" in TABLE.format("latex")
    assert TABLE.format("latex").isascii()


def test_json_is_strict():
    table = fd.Table(("x",), [{"x": float("nan")}, {"x": sp.Symbol("gamma") / 2}])
    first, second = json.loads(table.format("json"))["rows"]
    assert (first["x"], sp.sympify(second["x"])) == (None, sp.Symbol("gamma") / 2)


def test_results_are_typeset_in_notebooks():
    assert "<mfrac>" in fd.analyze("upwind")._repr_html_()
    assert "u_{j-1}^{n}" in fd.scheme("upwind")._repr_latex_()


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_compiles_without_packages(tmp_path):
    upwind, run = fd.scheme("upwind", a=1), {"length": 1, "dt": "dx/2", "time": 1}
    results = [
        TABLE,
        fd.schemes(),
        fd.stability_table(),
        fd.rates_table(),
        fd.cfl_table(steppers=["leapfrog"]),
    ]
    results += [fd.analyze(name, dx=1) for name in ("wave", upwind, r"u_j^{n+1} = \lambda_{1} u_{j-1}^n")]
    results += [
        fd.solve(upwind, "x", cells=4, **run),
        fd.converge(upwind, "x^2", cells=[4, 8], **run),
        fd.verify(),
    ]
    body = "\n\n".join([*(result.format("latex") for result in results), results[-1].derivations("latex")])
    (tmp_path / "all.tex").write_text(f"\\documentclass{{article}}\\begin{{document}}\n{body}\n\\end{{document}}")
    done = subprocess.run(["pdflatex", "-halt-on-error", "all.tex"], cwd=tmp_path, capture_output=True, input=b"")
    assert done.returncode == 0, done.stdout.decode(errors="replace")[-800:]
