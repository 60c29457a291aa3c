"""`study`, `backtest` and `demo`, as a user runs them."""

import hashlib
import json
import re
import shutil
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from helpers import DATA, WINDOW, codes

from survlaws import read_table, simulate_claims
from survlaws._spells import reduce as parts

SAMPLE_WINDOW = ("--from", "2020-01-01", "--to", "2022-12-31")
OPTIONS = ("--from", WINDOW[0], "--to", WINDOW[1], "--out", "out")


def summary(folder="out"):
    return json.loads(Path(folder, "summary.json").read_text(encoding="utf-8"))


def report(folder="out"):
    return re.sub(r'src="data:[^"]*"', "", Path(folder, "report.html").read_text(encoding="utf-8"))


@pytest.fixture
def file(claims):
    claims.to_csv("claims.csv", index=False)
    return "claims.csv"


def test_the_real_portfolio(cli, real_file, oracle):
    options = ("--from", "2005-01-01", "--to", "2008-12-31", "--ages", "20:65", "--out", "out")
    status, out = cli("study", real_file, "--ignore-entry", "--grace", 0, *options)
    found = summary()
    assert (
        status,
        found["rows_read"],
        found["rows_used"],
        found["observed_exits"],
        round(found["expected_exits"]),
    ) == (0, 560_725, 556_137, 532_425, 468_022)
    assert "dependent-entry" not in out + report()
    assert len(pd.read_csv("out/excluded.csv")) == 560_725 - 556_137
    crude = pd.read_csv("out/crude.csv")
    assert list(crude.columns) == ["entry_age", *map(str, range(37))]
    np.testing.assert_allclose(
        crude.iloc[:, 1:].to_numpy().ravel(), oracle("kaplan_meier")["survivors"], rtol=1e-8
    )
    status, out = cli("study", real_file, *options)
    assert codes(summary()["warnings"])[0] == "dependent-entry"
    assert "--ignore-entry" in out
    assert report().index("dependent-entry") < report().index("In brief")


def test_the_demo_holds_every_law_and_replays(cli):
    assert cli("demo", "--lang", "fr")[0] == 0
    laws, page = read_table("survlaws-demo/laws.csv"), report("survlaws-demo")
    assert codes(summary("survlaws-demo")["warnings"]) == []
    assert laws.invalidity.retirement_age == 62
    assert (laws.transition.counts.to_numpy() <= -np.diff(laws.incapacity.survivors)).all()
    for heading in (
        "En bref",
        "Modèle de Cox",
        "Sinistres d&#39;invalidité clos",
        "Hors échantillon",
        "Effet sur les provisions",
    ):
        assert heading in page
    assert not re.search(r"https?:|<script|<link", page)
    assert not re.search(
        r"\b(the|of|and|nan)\b", re.sub(r"<style>.*</style>|<[^>]+>", " ", page, flags=re.S)
    )
    workbook = read_table("survlaws-demo/tables.xlsx")
    for law in ("incapacity", "invalidity"):
        np.testing.assert_allclose(getattr(workbook, law).survivors, getattr(laws, law).survivors)
    assert cli("study", "--config", "survlaws-demo/settings.toml", "--out", "again")[0] == 0
    for name in (
        "smoothed.csv",
        "smoothed_transition.csv",
        "smoothed_invalidity.csv",
        "segment_01_f.csv",
    ):
        assert Path("again", name).read_bytes() == Path("survlaws-demo", name).read_bytes()


def test_the_french_sample_gives_the_tables_of_the_clean_one(cli):
    for name in ("french", "clean"):
        assert cli("study", DATA / f"claims_{name}.csv", *SAMPLE_WINDOW, "--out", name)[0] == 0
    for name in ("crude.csv", "smoothed.csv", "smoothed_transition.csv"):
        assert Path("french", name).read_bytes() == Path("clean", name).read_bytes()
    assert hashlib.sha256((DATA / "claims_french.csv").read_bytes()).hexdigest() in report("french")
    assert not re.search(r"000\d\d\d\b|1975-08-01", re.sub(r"\w{64}", "", report("french")))


def test_settings_in_format_1_still_replay(cli):
    for name in ("settings_format_1.toml", "claims_french.csv"):
        shutil.copy(DATA / name, name)
    assert cli("study", "--config", "settings_format_1.toml", "--out", "out")[0] == 0
    table = read_table("out/laws.csv").incapacity
    assert (table.age_bands, table.provenance["penalty"]) == ([(20, 39), (40, 65)], [10, 100])
    assert (summary()["rows_used"], summary()["observed_exits"]) == (318, 307)
    assert "input-changed" not in codes(summary()["warnings"])
    assert (
        "input-changed"
        in cli(
            "study",
            DATA / "claims_clean.csv",
            "--config",
            "settings_format_1.toml",
            "--column",
            "onset=onset",
            "--by",
            "sex",
            "--out",
            "out",
        )[1]
    )


@pytest.mark.parametrize(
    ("options", "check"),
    [
        (
            ("--estimator", "hoem", "--age-bands", "30:44,45:55"),
            lambda t: t.name.startswith("Hoem") and t.age_bands == [(30, 44), (45, 55)],
        ),
        (
            ("--estimator", "turnbull", "--step", "year", "--french-csv"),
            lambda t: t.name.startswith("Turnbull") and t.horizon == 3,
        ),
        (("--estimator", "positioned", "--draws", "3"), lambda t: t.name.startswith("Positioned")),
        (
            ("--step", "day", "--age-bands", "13"),
            lambda t: t.horizon == 1096 and t.provenance["settings"]["weekly"],
        ),
        (
            ("--deductible", "45", "--order", "1,2", "--penalty", "gcv"),
            lambda t: t.survivors.loc[40, 1] == 10_000,
        ),
    ],
    ids=lambda value: value[1] if isinstance(value, tuple) else "",
)
def test_options_reach_the_table(cli, file, options, check):
    assert cli("study", file, *OPTIONS, *options)[0] == 0
    table = read_table("out/laws.csv").incapacity
    assert check(table)
    assert not {"dependent-entry", "not-run"} & set(
        codes(summary()["warnings"] + summary()["notes"])
    )
    np.testing.assert_allclose(read_table("out/smoothed.csv").survivors, table.survivors)


def test_duckdb_gives_the_same_study_as_memory(cli, file, monkeypatch):
    options = (
        file,
        "--from",
        "2020-01-01",
        "--to",
        WINDOW[1],
        "--by",
        "Sex",
        "--covariates",
        "sex",
    )
    cli("study", *options, "--out", "memory")
    monkeypatch.setattr("survlaws._workflows.engine.IN_MEMORY_BYTES", 1000)
    monkeypatch.setattr(parts, "PART_ROWS", 10_000)
    cli("study", *options, "--out", "duckdb")
    for name in ("crude.csv", "smoothed.csv", "excluded.csv", "segment_02_m.csv"):
        assert Path("duckdb", name).read_bytes() == Path("memory", name).read_bytes()
    assert "sampled" in codes(summary("duckdb")["warnings"])


def test_duckdb_keeps_the_segments_of_a_study_of_invalidity_alone(cli, bcac):
    claims = simulate_claims(bcac, 6000, window=WINDOW, state="invalidity", seed=3)
    claims.assign(region=np.resize(["north", "south"], len(claims))).to_csv("in.csv", index=False)
    options = ("in.csv", *OPTIONS[:4], "--state", "invalidity", "--by", "region")
    found = {}
    for engine in ("memory", "duckdb"):
        cli("study", *options, "--engine", engine, "--out", engine)
        found[engine] = {path.name: path.read_bytes() for path in Path(engine).glob("segment_*")}
    assert len(found["memory"]) == 2
    assert found["duckdb"] == found["memory"]


def test_backtest_fits_nothing_and_judges_the_table(cli, file, bcac):
    for margin, verdict in ((0.2, "table is prudent"), (-0.2, "table is not prudent")):
        bcac.incapacity.with_margin(margin).export("table.csv")
        status, out = cli("backtest", file, "--table", "table.csv", *OPTIONS)
        assert (status, verdict in out) == (0, True)
    assert not Path("out/smoothed.csv").exists()
    assert "Monitoring of table" in report()


def test_invalidity_claims_alone(cli, bcac):
    simulate_claims(bcac, 8000, state="invalidity", seed=1).to_csv("a.csv", index=False)
    assert cli("backtest", "a.csv", "--table", DATA / "table_transposed.csv", *OPTIONS)[0] == 0
    assert "Naive margin" in report()
    shutil.rmtree("out")
    assert (
        cli("study", "a.csv", "--state", "invalidity", "--retirement-age", "60", *OPTIONS)[0] == 0
    )
    assert read_table("out/smoothed.csv").retirement_age == 60


def test_claims_without_dates(cli, spells):
    rows = spells[spells["start"] == 0]
    pd.DataFrame({"age": rows["age"], "duration": rows["stop"], "status": rows["outcome"]}).to_csv(
        "a.csv", index=False
    )
    assert cli("study", "a.csv", "--out", "out")[0] == 0
    assert summary()["rows_used"] == len(rows)


def test_bad_rows_are_listed_and_warned_of_first(cli, claims):
    rows = claims[:2000].astype(str)
    rows.loc[rows.index % 10 == 3, "onset"] = "?"
    pd.concat([rows, rows[:1]]).to_csv("a.csv", index=False)
    out = cli("study", "a.csv", *OPTIONS)[1]
    assert re.search(r" \[([a-z-]+)\]: (\d+)", out).groups() == ("bad-rows", "200")
    assert (codes(summary()["warnings"])[0], summary()["warnings"][0]["severity"]) == (
        "bad-rows",
        "void",
    )
    assert "duplicates" in codes(summary()["notes"])  # one row in two thousand
    excluded = pd.read_csv("out/excluded.csv")
    assert (excluded["line"].tolist(), set(excluded["reason"])) == (
        list(range(5, 2000, 10)),
        {"missing-onset"},
    )


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda c: c.drop(columns="birth"), (), "a.csv: No column was recognised for 'birth'"),
        (
            lambda c: c.assign(outcome="RT"),
            (),
            "column 'outcome', label 'RT'",
        ),
        (lambda c: c[:0], (), "a.csv: It is empty"),
        (
            lambda c: c,
            ("--from", "2030-01-01", "--to", "2030-12-31"),
            "window from 2030-01-01 to 2030-12-31: it is empty",
        ),
        (lambda c: c, ("--from", "2022-01-01", "--to", "2021-12-31"), "window is empty"),
        (lambda c: c, ("--from", "31/02/2022"), "YYYY-MM-DD"),
        (lambda c: c, ("--by", "region"), "no column 'region'"),
        (lambda c: c, ("--by", "id"), "Too many segments"),
        (lambda c: c, ("--reference", "bcac2013"), "survlaws fetch bcac2013"),
        (lambda c: c, ("--reference", "td88-90"), "LifeTable"),
        (lambda c: c, ("--ages", "65"), "FIRST:LAST"),
        (lambda c: c, ("--config", "a.csv"), "not valid TOML"),
        (lambda c: c, ("--invalidity", "none.csv"), "none.csv: It cannot be read"),
        (lambda c: c, ("--estimator", "positioned", "--step", "day"), "leave out --step"),
    ],
)
def test_bad_input_ends_with_status_2_and_no_output(cli, claims, change, options, message):
    change(claims[:500]).to_csv("a.csv", index=False)
    status, out = cli("study", "a.csv", "--out", "out", *options)
    assert (status, message in out) == (2, True), out
    assert [path.name for path in Path().iterdir()] == ["a.csv"]


def test_users_text_stays_text(cli, claims):
    labels = ["=1+1", "<b>x</b>", "$\\bad{$", "_a", "<r>&</r>"]
    claims[:3000].assign(
        team=np.resize(labels, 3000),
        id=["=A1", *claims["id"][1:3000]],
        birth=[None, *claims["birth"][1:3000]],
    ).to_csv("=a.csv", index=False)
    assert cli("study", "=a.csv", *OPTIONS, "--by", "team", "--covariates", "team")[0] == 0
    assert "&lt;b&gt;x&lt;/b&gt;" in report()
    assert "<b>" not in report()
    assert pd.read_csv("out/excluded.csv")["id"].tolist() == ["'=A1"]
    assert (
        cli(
            "reserve",
            "=a.csv",
            "--date",
            WINDOW[1],
            "--rate",
            "0.02",
            "--by",
            "team",
            "--out",
            "reserve",
        )[0]
        == 0
    )
    assert "'=1+1" in pd.read_csv("reserve/segments.csv")["segment"].tolist()
    for path, text in (("out/tables.xlsx", "=a.csv"), ("reserve/reserves.xlsx", "=1+1")):
        cells = [
            cell
            for sheet in openpyxl.load_workbook(path)
            for row in sheet.iter_rows()
            for cell in row
        ]
        ours = re.compile(r"=(SUM\('|'Summary'!|[A-Z]+\d+[*+])")
        assert not [c for c in cells if c.data_type == "f" and not ours.match(c.value)]
        assert text in [cell.value for cell in cells if cell.data_type == "s"]


def test_a_second_run_replaces_its_own_files_only(cli, file):
    cli("study", file, *OPTIONS, "--by", "sex")
    Path("out/mine.txt").write_text("keep", encoding="utf-8")
    assert cli("backtest", file, "--table", "out/laws.csv", *OPTIONS)[0] == 2
    cli("study", file, *OPTIONS)
    assert sorted(path.name for path in Path("out").iterdir()) == sorted(
        [*summary()["files"], "mine.txt"]
    )
    assert not list(Path("out").glob("segment*"))
