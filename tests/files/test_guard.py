"""No command loses a file: each replaces only what it wrote itself, and never an input."""

import json
import os
import shutil
from pathlib import Path

import pytest
from helpers import DATA, thin

from survlaws import SurvlawsError, run_valuation

WINDOW = ("--from", "2020-01-01", "--to", "2022-12-31", "--age-bands", "25")
COMMANDS = {
    "study": ("study", "claims.csv", *WINDOW),
    "backtest": ("backtest", "claims.csv", *WINDOW[:4]),
    "reserve": ("reserve", "claims.csv", "--date", "2022-12-31", "--rate", "2%"),
    "demo": ("demo",),
}
EXTEND = ("table", "extend", "bcac2010", "--to-age")


def everything():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.fixture(autouse=True)
def _claims():
    shutil.copy(DATA / "claims_clean.csv", "claims.csv")


@pytest.fixture
def refused(cli):
    """A command must stop before any work, say why, and change nothing."""

    def run(words, *arguments):
        before = everything()
        status, out = cli(*arguments)
        assert (status, words in out, "..." in out) == (2, True, False), out
        assert everything() == before

    return run


@pytest.mark.parametrize(
    ("command", "name"),
    [
        ("study", "report.html"),
        ("study", "Report.HTML"),
        ("study", "smoothed_transition.csv"),
        ("study", "settings.toml"),
        ("backtest", "TABLES.xlsx"),
        ("reserve", "summary.json"),
        ("reserve", "totals.csv"),
        ("demo", "simulated_claims.csv"),
    ],
)
def test_a_file_of_the_user_s_own_is_kept(refused, command, name):
    Path(name).write_text(json.dumps({"files": ["claims.csv", name]}), encoding="utf-8")
    refused("nothing shows", *COMMANDS[command], "--out", ".")


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("reserves.csv", ("reserve", "reserves.csv", *COMMANDS["reserve"][2:])),
        ("Totals.csv", (*COMMANDS["reserve"], "--invalidity", "Totals.csv")),
        ("statuses.csv", (*COMMANDS["reserve"][:4], "--curve", "statuses.csv")),
        ("excluded.csv", ("study", "excluded.csv")),
    ],
)
def test_an_input_is_kept(refused, name, arguments):
    shutil.copy("claims.csv", name)
    refused("is an input", *arguments, "--out", Path.cwd())


def test_a_study_s_folder_is_the_study_s_alone(cli, refused):
    assert cli(*COMMANDS["study"], "--out", "out")[0] == 0
    refused("results of a study", *COMMANDS["reserve"], "--compare", "out/laws.csv", "--out", "out")
    refused("results of a study", *COMMANDS["backtest"], "--table", "out/laws.csv", "--out", "out")
    refused("is an input", *COMMANDS["study"], "--reference", "out/laws.csv", "--out", "out")
    refused("is an input", "study", "--config", "out/settings.toml", "--rate", "1%", "--out", "out")
    refused("nothing shows", *EXTEND, 64, "--out", "out/smoothed.csv")
    refused("is a file", *COMMANDS["reserve"], "--out", "out/laws.csv/more")
    assert cli(*COMMANDS["reserve"], "--out", "out/reserve")[0] == 0


def test_a_result_that_the_user_edited_is_the_user_s(cli, refused):
    cli(*COMMANDS["reserve"], "--by", "sex", "--out", "out")
    Path("out/segments.csv").write_text("my remarks", encoding="utf-8")
    refused("has been edited", *COMMANDS["reserve"], "--by", "sex", "--out", "out")
    assert cli(*COMMANDS["reserve"], "--out", "out")[0] == 0
    assert Path("out/segments.csv").read_text(encoding="utf-8") == "my remarks"


def test_files_that_a_run_does_not_write_stop_nothing(cli):
    for name in ("tables.xlsx", "segments.csv", "laws.csv"):
        Path(name).write_text("mine", encoding="utf-8")
    before = everything()
    assert [cli(*COMMANDS["reserve"], "--out", ".")[0] for _ in range(2)] == [0, 0]
    assert before.items() <= everything().items()


def test_a_folder_of_the_first_release_is_known_by_its_summary(cli, refused):
    cli(*COMMANDS["reserve"], "--out", "out")
    summary = json.loads(Path("out/summary.json").read_text(encoding="utf-8"))
    del summary["command"]
    summary["files"].remove("survlaws.sha256")
    Path("out/survlaws.sha256").unlink()
    Path("out/summary.json").write_text(json.dumps(summary), encoding="utf-8")
    refused("results of a reserve", *COMMANDS["study"], "--out", "out")
    written = Path("out/summary.json").stat().st_mtime
    os.utime("out/reserves.xlsx", (written + 3600,) * 2)
    refused("has been edited", *COMMANDS["reserve"], "--out", "out")
    os.utime("out/reserves.xlsx", (written,) * 2)
    assert cli(*COMMANDS["reserve"], "--out", "out")[0] == 0


@pytest.mark.parametrize("name", ["a.csv", "a.xlsx"])
def test_a_table_replaces_an_earlier_table_only(cli, refused, name):
    assert [cli(*EXTEND, age, "--out", name)[0] for age in (64, 65)] == [0, 0]
    refused("is an input", "table", "monthly", name, "--out", name)
    refused("nothing shows", *EXTEND, 66, "--out", name.upper())
    refused("nothing shows", *EXTEND, 66, "--out", "claims.csv")
    shutil.rmtree("cache")
    refused("nothing shows", *EXTEND, 66, "--out", name)
    assert cli(*EXTEND, 65, "--out", name)[0] == 0  # the same bytes: nothing is lost


@thin
def test_python_has_the_same_guard(monkeypatch, tmp_path):
    shutil.copy("claims.csv", "reserves.csv")
    result = run_valuation("reserves.csv", date="2022-12-31", rate=0.02)
    monkeypatch.chdir(tmp_path.parent)
    with pytest.raises(SurvlawsError, match="is an input"):
        result.write(tmp_path)
    assert (tmp_path / "reserves.csv").read_bytes() == (DATA / "claims_clean.csv").read_bytes()
