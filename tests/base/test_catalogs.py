"""The catalogs of errors and notes agree with the source, and their two languages agree."""

import ast
import inspect
import re
import string
import tomllib
from collections import Counter
from pathlib import Path

import pytest

import survlaws
from survlaws._base.messages import AS_COMMANDS, catalog
from survlaws._cli.parser import build_parser, options_by_command

ROOT = Path(__file__).parents[2]
NODES = [
    (path.relative_to(ROOT).as_posix(), node)
    for folder in ("survlaws", "estimators", "validation")
    for path in sorted((ROOT / folder).rglob("*.py"))
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
]
# For each function that takes a code: its catalog, the code's place, and the fields that it adds.
TAKERS = {
    "refusal": ("errors", 0, set()),
    "check_limit": ("errors", 2, {"count", "limit"}),
    "check_amounts": ("errors", 3, {"count", "unit", "places"}),
    "damaged": ("errors", 0, {"cause"}),
    "note": ("notes", 0, set()),
}
each_catalog = pytest.mark.parametrize("kind", ["errors", "notes"])


def calls(name):
    return [
        (path, node)
        for path, node in NODES
        if isinstance(node, ast.Call)
        and name in (getattr(node.func, "id", None), getattr(node.func, "attr", None))
    ]


def literals(node):
    """The strings that an argument is written as, on either side of a condition."""
    if isinstance(node, ast.IfExp):
        return literals(node.body) + literals(node.orelse)
    return [node.value] if isinstance(node, ast.Constant) else []


def templates(kind):
    """The messages, and what the manual says of each warning."""
    return [
        (code, entry[key])
        for code, entry in catalog(kind).items()
        for key in ("en", "fr", "means", "size", "remedy")
        if key in entry
    ]


def fields(template):
    return {name for _, name, _, _ in string.Formatter().parse(template) if name is not None}


def settings(template):
    """Each setting as (name, key, value). A placeholder, in capitals, may be translated."""
    found = set()
    for piece in re.findall("<<(.*?)>>", template):
        target, equals, value = piece.partition("=")
        name, _, key = target.partition(".")
        found.add((name, key, equals + ("..." if value.isupper() else value)))
    return found


def public_parameters():
    modules = (survlaws, survlaws.estimators, survlaws.reserves, survlaws.validation)
    functions = []
    for item in (getattr(module, name) for module in modules for name in module.__all__):
        members = inspect.getmembers(item) if inspect.isclass(item) else [("", item)]
        functions += [f for name, f in members if name == "__init__" or not name.startswith("_")]
    return {
        name
        for function in filter(inspect.isfunction, functions)
        for name in inspect.signature(function).parameters
    }


@pytest.mark.parametrize("function", TAKERS)
def test_each_code_exists_and_is_given_its_fields(function):
    kind, place, added = TAKERS[function]
    uses = [(path, c, code) for path, c in calls(function) for code in literals(c.args[place])]
    assert uses
    for path, call, code in uses:
        where = f"{path}:{call.lineno}"
        assert code in catalog(kind), where
        entry, given = catalog(kind)[code], added | {word.arg for word in call.keywords}
        is_unpacked = None in given  # fields passed with **: the tests of that message render it
        assert is_unpacked or fields(entry["en"]) | fields(entry["fr"]) <= given, where


@each_catalog
def test_each_entry_is_used(kind):
    assert set(catalog(kind)) <= {node.value for _, node in NODES if isinstance(node, ast.Constant)}


@each_catalog
def test_no_code_is_defined_twice(kind):
    files = (ROOT / "survlaws/_base/texts").glob(f"{kind}*.toml")
    counts = Counter(code for f in files for code in tomllib.loads(f.read_text(encoding="utf-8")))
    assert counts == Counter(list(catalog(kind)))


@each_catalog
def test_both_languages_have_the_same_fields_and_settings(kind):
    for code, entry in catalog(kind).items():
        assert fields(entry["en"]) == fields(entry["fr"]), code
        assert settings(entry["en"]) == settings(entry["fr"]), code


@each_catalog
def test_no_template_spells_an_option(kind):
    assert [code for code, text in templates(kind) if re.search("--[a-z]", text)] == []


@each_catalog
def test_each_setting_is_real(kind):
    real = public_parameters().union(AS_COMMANDS, *options_by_command(build_parser()).values())
    named = {(code, name) for code, text in templates(kind) for name, _, _ in settings(text)}
    assert {(code, name) for code, name in named if name not in real and not fields(name)} == set()


@pytest.mark.parametrize(
    ("function", "place"),
    [
        ("check_choice", 0),
        ("check_number", 0),
        ("check_whole", 0),
        ("check_ages", 1),
        ("day_number", 0),
    ],
)
def test_no_check_is_about_an_english_phrase(function, place):
    for path, call in calls(function):
        for subject in call.args[place : place + 1]:
            assert not isinstance(subject, ast.JoinedStr), f"{path}:{call.lineno}"
            assert all(re.fullmatch("[a-z_]*", s) for s in literals(subject)), (
                f"{path}:{call.lineno}"
            )


def test_errors_are_made_in_one_place():
    assert {path for path, _ in calls("SurvlawsError")} == {"survlaws/_base/errors.py"}
