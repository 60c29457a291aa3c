"""Every example runs: docstrings, README, manual and examples/. The manual builds."""

import doctest
import importlib
import re
import runpy
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import transcripts
from helpers import ROOT, need_java, thin
from transcripts import BLOCK, PAGES, agrees, refreshed, text_of

import survlaws
from survlaws._claims.reasons import REASONS
from survlaws._reading import terms
from survlaws._tables import fetch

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
PRINTED = """\
Reading claims
The 3 open claims were valued
  on the table.

Total   12
A minor point.
Sums
Paid   1,250
Done.
"""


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
    path = tmp_path_factory.mktemp("docs") / "claims.xlsx"
    transcripts.write_workbook(path)
    return path


@thin
@pytest.mark.xdist_group("spark")
@pytest.mark.filterwarnings(
    "ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning"
)
@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(text_of(page))], ids=lambda page: page.stem
)
def test_the_pages_examples(page, workbook, request, monkeypatch):
    code = "".join(block for _, block in BLOCK.findall(text_of(page)))
    shutil.copy(workbook, "claims.xlsx")
    if "fetch" in code:  # from the local copy, with the portfolio already converted
        real_file = request.getfixturevalue("real_file")
        monkeypatch.setattr(fetch, "ORIGIN", str(real_file.parent))
        Path("cache").mkdir()
        shutil.copy(real_file, "cache")
    if "pyspark" in code:
        need_java()
    for _, steps in transcripts.run_page(text_of(page)):
        for command, shown, printed in steps:
            assert agrees(shown, printed), (
                f"Run python tests/project/transcripts.py, since {command} now prints:\n{printed}"
            )


@pytest.mark.parametrize(
    ("shown", "expected"),
    [
        pytest.param("[…]\nTotal 12\n[…]\n", "[…]\nTotal 12\n[…]\n", id="same"),
        pytest.param("[…]\nTotal 99\n[…]\n", "[…]\nTotal   12\n[…]\n", id="new-figure"),
        pytest.param(
            "[…]\nWe valued 3 open claims.\n[…]\nDone at last.\n",
            "[…]\nThe 3 open claims were valued\n  on the table.\n[…]\nDone.\n",
            id="reworded-and-wrapped",
        ),
        pytest.param(
            "[…]\nNo such words.\n[…]\nTotal 12\n[…]\n", "[…]\nTotal   12\n[…]\n", id="gone"
        ),
        pytest.param(
            "[…]\nAmounts\nSettled 1,250\n[…]\n", "[…]\nSums\nPaid   1,250\n[…]\n", id="new-words"
        ),
        pytest.param("Reading a file\n[…]\n", "Reading claims\n[…]\n", id="start"),
        pytest.param("Anything\n", PRINTED, id="no-elision"),
    ],
)
def test_a_transcript_is_rewritten_with_its_elisions(shown, expected):
    assert refreshed(shown, PRINTED) == expected
    assert agrees(expected, PRINTED)


@pytest.mark.parametrize("name", ["tutorial", "demarrage"])
def test_a_tutorial_has_a_small_picture_for_each_job(name):
    pictures = transcripts.pictures_of(ROOT / "docs" / f"{name}.md")
    assert [job for job, _ in pictures.values()] == list(transcripts.JOBS)
    assert max(path.stat().st_size for path in pictures) < 40_000


@pytest.mark.parametrize("name", ["tutorial", "demarrage"])
def test_a_tutorial_s_sentences_quote_the_figures_of_its_transcripts(name):
    text = text_of(ROOT / "docs" / f"{name}.md")
    figure = re.compile(r"\d+(?:[,. ]\d+)* ?[%€]")
    shown = " ".join(" ".join(code for _, code in BLOCK.findall(text)).split())
    quoted = set(figure.findall(" ".join(BLOCK.sub("", text).split())))
    thresholds = {"100%", "100 %", "5 %", "2,5 %", "1,5%"}
    assert quoted - set(figure.findall(shown)) - thresholds == set()


@pytest.mark.parametrize("name", ["by-hand", "calcul-a-la-main"])
def test_the_reserve_worked_by_hand(name):
    """The cells are BCAC 2010's, each sum is right, and the results are those of the transcript."""
    text, bcac = text_of(ROOT / "docs" / f"{name}.md"), survlaws.load_reference("bcac2010")
    pensions = bcac.invalidity.survivors
    for cells in (
        pensions.loc[55, 4:],
        pensions.loc[60],
        pensions.loc[61],
        bcac.incapacity.survivors.loc[58, 33:],
        bcac.transition.counts.loc[58, 33:],
    ):
        assert f"| {' | '.join(f'{cell:.0f}' for cell in cells.dropna())} |" in text

    euros = {}
    sums = "".join(re.findall(r"^```text\n(.*?)^```", text, re.S | re.M))
    for line in sums.translate(str.maketrans({",": ".", "×": "*", "^": "**"})).splitlines():
        label, formula, result = line.split(" = ")
        decimals = len(result.partition(".")[2])
        assert f"{eval(formula):.{decimals}f}" == result, line
        if not decimals:
            euros[label] = int(result)

    assert len(euros) == 4
    for label, amount in euros.items():
        (printed,) = re.findall(rf"^{label} +(\d.*)$", text, re.M)
        assert round(int(re.sub(r"\D", "", printed)) / 100) == amount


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
