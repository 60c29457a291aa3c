"""Every example runs: docstrings, README, manual and examples/. The manual builds."""

import doctest
import importlib
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import ROOT, need_java, thin

import survlaws
from survlaws._claims.reasons import REASONS
from survlaws._tables import fetch
from survlaws._workflows.demo import demo_frame

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(python|sh)\n(.*?)^```", re.S | re.M)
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
    page = text_of(ROOT / "docs" / "claims.md")
    missing = [reason for reason in REASONS if f"`{reason}`" not in page]
    assert missing == ["unknown-outcome"]  # which stops the run instead
