"""Every example runs: docstrings, README, manual and examples/. The manual builds."""

import doctest
import importlib
import re
import runpy
import shlex
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from helpers import ROOT, need_java, thin

import survlaws
from survlaws._claims.reasons import REASONS
from survlaws._reading import terms
from survlaws._tables import fetch
from survlaws._workflows.demo import demo_frame

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(python|sh|console|csv|toml)\n(.*?)^```", re.S | re.M)
# The sentence before a csv or toml block ends with the name of that file.
INPUT = re.compile(r"`([\w.-]+)`:\n\n```(?:csv|toml)\n(.*?)^```", re.S | re.M)
ELISION = "[…]"
SOURCES = [
    path
    for folder in ("survlaws", "estimators", "validation")
    for path in sorted((ROOT / folder).rglob("*.py"))
]
PUBLIC = {
    name: getattr(package, name)
    for package in (survlaws, survlaws.estimators, survlaws.reserves, survlaws.validation)
    for name in package.__all__
}


def text_of(path):
    return path.read_text(encoding="utf-8")


@thin
@pytest.mark.parametrize(
    "path", [path for path in SOURCES if ">>>" in text_of(path)], ids=lambda path: path.stem
)
def test_docstring_examples(path):
    name = ".".join(path.relative_to(ROOT).with_suffix("").parts).removeprefix("survlaws.")
    result = doctest.testmod(
        importlib.import_module(f"survlaws.{name}"), optionflags=doctest.NORMALIZE_WHITESPACE
    )
    assert result.attempted
    assert not result.failed


def test_every_public_name_has_an_example_and_a_place_in_the_reference():
    reference = text_of(ROOT / "docs" / "api.md")
    assert [
        name
        for name, item in PUBLIC.items()
        if ">>>" not in item.__doc__ or f".{name}\n" not in reference
    ] == []


@pytest.fixture(scope="module")
def workbook(tmp_path_factory):
    """The claims.xlsx that the pages speak of."""
    path = tmp_path_factory.mktemp("docs") / "claims.xlsx"
    demo_frame("incapacity")[:8000].to_excel(path, index=False)
    return path


def check_transcript(block, cli):
    """Each command prints what the page shows under it, but for spacing and elided lines."""
    for step in re.split(r"^\$ ", block, flags=re.M)[1:]:
        command, _, shown = step.partition("\n")
        program, *arguments = shlex.split(command)
        if program == "cat":
            out = " ".join(text_of(Path(*arguments)).split())
        else:
            assert program == "survlaws"
            status, out = cli(*arguments)
            assert status == (2 if "survlaws: error" in shown else 0), out
        parts = (re.escape(" ".join(part.split())) for part in shown.split(ELISION))
        assert re.fullmatch(".*".join(parts), out), f"{command} printed: {out}"


@thin
@pytest.mark.xdist_group("spark")
@pytest.mark.filterwarnings(
    "ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning"
)
@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(text_of(page))], ids=lambda page: page.stem
)
def test_the_pages_examples(page, cli, workbook, request, monkeypatch):
    blocks, names = BLOCK.findall(text_of(page)), {}
    code = "".join(block for _, block in blocks)
    shutil.copy(workbook, "claims.xlsx")
    for name, content in INPUT.findall(text_of(page)):
        Path(name).write_text(content, encoding="utf-8")
    if "fetch" in code:  # from the local copy, with the portfolio already converted
        real_file = request.getfixturevalue("real_file")
        monkeypatch.setattr(fetch, "ORIGIN", str(real_file.parent))
        Path("cache").mkdir()
        shutil.copy(real_file, "cache")
    if "pyspark" in code:
        need_java()
    for language, block in blocks:
        if language == "python":
            exec(compile(block, str(page), "exec"), names)
        if language == "console":
            check_transcript(block, cli)
        for line in block.splitlines() if language == "sh" else ():
            # Installing is tested with the packaging, and the benchmarks in their own test.
            assert line.startswith(("survlaws ", "python3 -m venv", "python benchmarks/"))
            if command := re.search(r"(?:^|/)survlaws (.*)", line):
                status, out = cli(*shlex.split(command[1]))
                assert status == 0, out


@pytest.mark.parametrize(
    "path", sorted((ROOT / "examples").glob("*.py")), ids=lambda path: path.stem
)
def test_the_example_scripts(path, capsys):
    runpy.run_path(str(path), run_name="__main__")
    assert capsys.readouterr().out


def test_the_manual_builds_without_warnings(tmp_path):
    command = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", tmp_path / "site"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    assert "Greenwood" in text_of(tmp_path / "site" / "api" / "index.html")


def test_ci_runs_the_readme_s_test_command():
    (command,) = (line for line in text_of(PAGES[0]).splitlines() if "bin/pytest" in line)
    assert command in text_of(ROOT / ".ci" / "run").splitlines()


def test_every_reason_for_exclusion_is_documented():
    page = text_of(ROOT / "docs" / "matching.md")
    missing = [reason for reason in REASONS if f"`{reason}`" not in page]
    assert missing == ["unknown-outcome"]  # a plan gives every label a meaning


def test_every_term_of_a_plan_is_documented():
    page = text_of(ROOT / "docs" / "claims.md")
    choices = [own for own in terms.RULES.values() if isinstance(own, tuple)]
    groups = [terms.ROLES, terms.AMOUNT_UNITS, terms.DATE_UNITS, terms.RULES]
    words = {word for group in (*groups, *choices, *terms.MEANINGS.values()) for word in group}
    assert sorted(word for word in words if f"`{word}`" not in page) == []


def test_the_tables_of_warnings_name_only_codes_that_exist():
    texts = (ROOT / "survlaws" / "_base" / "texts").glob("notes*.toml")
    known = {code for path in texts for code in tomllib.loads(text_of(path))}
    rules = text_of(ROOT / "docs" / "reserves.md").partition("## Rules of the valuation")[2]
    pages = text_of(ROOT / "docs" / "warnings.md") + rules
    assert set(re.findall(r"`([a-z]+(?:-[a-z]+)+)`", pages)) - known == set()
