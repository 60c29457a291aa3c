"""The files, functions and tests that the index of formulas and the recipes name all exist."""

import ast
import re
from functools import cache

import pytest
from helpers import ROOT

INDEX = (ROOT / "docs" / "formulas.md").read_text(encoding="utf-8")
RECIPES = (ROOT / "docs" / "extending.md").read_text(encoding="utf-8")
ROWS = [
    line.strip("| ").split(" | ")
    for line in INDEX.splitlines()
    if line.startswith("| ") and not line.startswith("| Formula |")
]
# A file, then the names in it, as in "`validation/_tests.py`: `_deviance`, `_signs`".
ENTRY = re.compile(r"`([\w/]+\.py)`: (`[\w.]+`(?:, `[\w.]+`)*)")
PATH = re.compile(r"`([\w*]+(?:/[\w*]+)+\.(?:py|toml|md))`")


@cache
def defined_in(path):
    """The functions and classes of a file, and its methods as ``Class.method``."""
    names = set()
    for node in ast.parse((ROOT / path).read_text(encoding="utf-8")).body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            names.add(node.name)
        if isinstance(node, ast.ClassDef):
            methods = (item for item in node.body if isinstance(item, ast.FunctionDef))
            names |= {f"{node.name}.{method.name}" for method in methods}
    return names


def named_in(cell):
    """The pairs of a file and a name that a cell of the index gives."""
    pairs = []
    for text in cell.split("<br>"):
        entry = ENTRY.fullmatch(text)
        assert entry, f"Expected `file.py`: `name`, `name`; got {text}"
        pairs += [(entry[1], name.strip("`")) for name in entry[2].split(", ")]
    return pairs


def test_each_formula_names_code_and_tests_that_exist():
    assert ROWS
    missing = []
    for formula, code, tests in ROWS:
        for path, name in named_in(tests):
            assert path.startswith("tests/"), formula
            assert name.startswith("test_"), formula
        missing += [
            f"{formula}: {path}::{name}"
            for path, name in [*named_in(code), *named_in(tests)]
            if not (ROOT / path).is_file() or name not in defined_in(path)
        ]
    assert missing == []


@pytest.mark.parametrize("page", [INDEX, RECIPES], ids=["formulas", "extending"])
def test_each_path_exists(page):
    paths = PATH.findall(page)
    assert paths
    assert [path for path in paths if not any(ROOT.glob(path))] == []
