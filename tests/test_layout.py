"""The promises that hold the code together: who may import whom, the public names, and the docstrings."""

import ast
import doctest
import importlib
from pathlib import Path

import fdscope as fd
import pytest

ROOT = Path(__file__).parents[1]
LAYERS = ["symbolic", "numeric", "plots", "paper", "cli"]
FIRST_ALLOWED = {"numpy": 1, "matplotlib": 2, "typer": 4, "rich": 4, "scipy": 9} | {n: k for k, n in enumerate(LAYERS)}
SOURCES = [path for layer in LAYERS for path in sorted((ROOT / layer).glob("*.py"))]


def test_each_folder_imports_only_those_below_it_and_nothing_executes_text():
    for path in SOURCES:
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
            names += [node.module or ""] if isinstance(node, ast.ImportFrom) and node.level != 1 else []
            assert all(FIRST_ALLOWED.get(n.split(".")[0], 0) <= LAYERS.index(path.parent.name) for n in names), path
            if isinstance(node, ast.Call):
                assert ast.unparse(node.func) not in ("eval", "exec", "sp.sympify", "sp.parse_expr"), path


@pytest.mark.parametrize(
    "path", [path for path in SOURCES if ">>>" in path.read_text(encoding="utf-8")], ids=lambda p: p.stem
)
def test_docstring_examples(path):
    result = doctest.testmod(importlib.import_module(f"fdscope.{path.parent.name}.{path.stem}"))
    assert result.attempted > result.failed == 0


def test_every_public_name_is_documented():
    page = (ROOT / "docs/python.md").read_text(encoding="utf-8")
    assert [name for name in fd.__all__ if not (getattr(fd, name) and f"`{name}" in page)] == []
