"""What users stored with any release opens whole, and gives the figures that it gave then."""

import math
import shutil

import pytest
import record
from helpers import DATA, codes, thin
from surface import WINDOW, read_json

from survlaws import read_table

pytestmark = thin
RELEASES = {
    folder: read_json(folder / "figures.json") for folder in sorted(DATA.glob("releases/*/"))
}
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)


def each(kind):
    cases = [
        pytest.param(release, name, then, id=f"{release.name}-{name}")
        for release, figures in RELEASES.items()
        for name, then in figures[kind].items()
    ]
    return pytest.mark.parametrize(("release", "name", "then"), cases)


def differences(then, now, tolerance=1e-12, where=""):
    """Where `now` lacks or contradicts `then`. It may have more keys, in any order."""
    if isinstance(then, dict) and isinstance(now, dict):
        pairs = [(key, value, now.get(key, "missing")) for key, value in then.items()]
    elif isinstance(then, list) and isinstance(now, list) and len(then) == len(now):
        pairs = zip(range(len(then)), then, now, strict=True)
    else:
        are_numbers = isinstance(then, float) and isinstance(now, int | float)
        is_close = are_numbers and math.isclose(then, now, rel_tol=tolerance, abs_tol=1e-12)
        return [] if is_close or then == now else [f"{where}: was {then!r}, is now {now!r}"]
    return [text for key, *two in pairs for text in differences(*two, tolerance, f"{where}/{key}")]


def test_comparison_sees_a_lost_or_changed_figure():
    then = {"layers": {"exits": [1.0, 2.0]}, "name": "a"}
    assert differences(then, then | {"new": 1}) == []
    assert differences(then, {"layers": {"exits": [1.0, 2.00001]}}, 1e-6) == [
        "/layers/exits/1: was 2.0, is now 2.00001",
        "/name: was 'a', is now 'missing'",
    ]


def test_every_stored_file_has_its_figures():
    assert RELEASES, "No release is recorded."
    for release, figures in RELEASES.items():
        patterns = {"saved": "saved/*", "exported": "exported/*", "runs": "*.settings.toml"}
        for kind, pattern in patterns.items():
            assert {path.name for path in release.glob(pattern)} == set(figures[kind])
        assert (release / "surface.json").is_file()


@each("saved")
def test_saved_table_opens_whole_and_saves_again(release, name, then):
    table = read_table(release / "saved" / name)
    assert differences(then, record.saved_figures(table)) == []
    table.save("again.csv")
    again = read_table("again.csv")
    assert again == table
    assert differences(then, record.saved_figures(again)) == []


@each("exported")
def test_exported_table_opens_and_saves(release, name, then):
    table = read_table(release / "exported" / name)
    assert differences(then, record.main_figures(table)) == []
    table.save("again.csv")
    assert read_table("again.csv") == table


@each_release
def test_saved_laws_give_the_same_reserve(release):
    assert record.reserve_total(release) == pytest.approx(RELEASES[release]["reserve"], rel=1e-9)


@each("runs")
def test_settings_replay_to_the_same_figures(release, name, then, cli, tmp_path):
    status, printed = cli(then["command"], "--config", release / name, "--out", "out")
    assert status == 0, printed
    out = tmp_path / "out"
    assert differences(then["found"], record.run_figures(out), then["tolerance"]) == []
    assert "input-changed" not in codes(read_json(out / "summary.json")["warnings"])


@each_release
@pytest.mark.parametrize("command", ["study", "reserve"])
def test_new_run_replaces_the_results_in_an_old_output_folder(release, command, cli, tmp_path):
    """The old summary names the old results. Without --by, some are not written again."""
    out, stored = tmp_path / "out", release / f"{command}.summary.json"
    old = read_json(stored)
    out.mkdir()
    for name in [*old["files"], "mine.txt"]:
        (out / name).write_text("old", encoding="utf-8")
    shutil.copy(stored, out / "summary.json")
    options = {
        "study": ["--from", WINDOW[0], "--to", WINDOW[1], "--age-bands", "8", "--penalty", "10,10"],
        "reserve": ["--date", WINDOW[1], "--rate", "2%"],
    }
    status, printed = cli(command, release / record.CLAIMS, *options[command], "--out", out)
    assert status == 0, printed
    new = read_json(out / "summary.json")
    assert set(old["files"]) - set(new["files"])
    assert {path.name for path in out.iterdir()} == {*new["files"], "mine.txt"}
    assert [path.name for path in out.iterdir() if path.read_bytes() == b"old"] == ["mine.txt"]
    assert set(old) <= set(new)
    assert new["rows_read"] == old["rows_read"]
