"""A study's warnings and conditions of use go wherever its laws go."""

import json
import shutil
import warnings
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from helpers import WINDOW, codes, thin
from truth import WINDOW as SETTINGS
from truth import extract

from survlaws import (
    SpellBuilder,
    SurvlawsWarning,
    read_table,
    run_backtest,
    run_study,
    run_valuation,
    simulate_claims,
)
from survlaws.reserves import incapacity_factors, value_claims
from survlaws.validation import backtest_exits, backtest_years

DATE = ("--date", WINDOW[1], "--rate", "2%")
pytestmark = thin


@pytest.fixture(scope="module")
def voided(truth, tmp_path_factory):
    """A study whose entry date is the start of the last payment period."""
    folder, claims = tmp_path_factory.mktemp("void"), truth.draw(8000, 1)
    entry = np.maximum(
        claims["onset"], claims["exit"].clip(upper=WINDOW[1]) - pd.Timedelta(30, "D")
    )
    extract(claims.assign(entry=entry)).to_csv(folder / "claims.csv", index=False)
    with warnings.catch_warnings(action="ignore"):
        run_study(folder / "claims.csv", out=folder / "study", **SETTINGS)
    return folder


def is_void(notes):
    return [item.severity for item in notes if item.code == "dependent-entry"][:1] == ["void"]


@pytest.mark.parametrize("name", ["laws.csv", "tables.xlsx", "smoothed.csv"])
def test_each_file_of_a_void_study_says_so_when_it_is_used(cli, voided, name):
    shutil.copy(voided / "study" / name, name)
    out = cli("reserve", voided / "claims.csv", *DATE, "--laws", name, "--out", "out")[1]
    first = json.loads(Path("out/summary.json").read_text(encoding="utf-8"))["warnings"][0]
    assert (first["code"], first["severity"], "DO NOT USE" in out) == (
        "dependent-entry",
        "void",
        True,
    )
    assert (
        "void [dependent-entry]"
        in openpyxl.load_workbook("out/reserves.xlsx").worksheets[0]["A2"].value
    )


def test_every_use_in_python_repeats_it(voided, bcac, long_claims):
    laws, claims = read_table(voided / "study/laws.csv"), extract(long_claims)
    whole = bcac.replace(incapacity=laws.incapacity.with_margin(0.1))
    spells = SpellBuilder(WINDOW).transform(claims)
    for result in (
        laws,
        whole.combined(),
        laws.incapacity.splice(bcac.incapacity, at=12),
        value_claims(claims, whole, WINDOW[1], 0.02),
        value_claims(claims, bcac.replace(transition=laws.transition), WINDOW[1], 0.02),
        backtest_exits(spells, laws.incapacity),
        backtest_years(claims, laws, [2022]),
        run_backtest(claims, reference=laws, deductible=90, **SETTINGS),
    ):
        assert is_void(result.notes), type(result)
    with pytest.warns(SurvlawsWarning, match="dependent-entry"):
        incapacity_factors(laws.incapacity, 0.02)


@pytest.mark.parametrize(("name", "french"), [("a.csv", False), ("a.csv", True), ("a.xlsx", True)])
def test_an_export_shows_it_and_gives_it_back(voided, name, french):
    for law in ("incapacity", "transition"):
        table = getattr(read_table(voided / "study/laws.csv"), law)
        table.export(name, french=french)
        again = read_table(name)
        assert (type(again), is_void(again.notes)) == (type(table), True)
        np.testing.assert_allclose(again.to_frame().iloc[:, 2], table.to_frame().iloc[:, 2])


def test_a_file_s_name_cannot_start_a_formula_in_an_export(truth):
    extract(truth.draw(400, 1)).assign(**{"date,=1+1": "2024-01-01"}).to_csv("a.csv", index=False)
    run_study("a.csv", **SETTINGS).laws.incapacity.export("b.csv")
    text = Path("b.csv").read_text(encoding="utf-8")
    assert ("=1+1" in text, ",=" in text) == (True, False)
    assert (
        pd.read_csv("b.csv", comment="#").dtypes.map(lambda kind: kind.kind).isin(["i", "f"]).all()
    )


def test_a_caution_leaves_the_study_s_csv_plain_yet_is_found_beside_it(truth):
    run_study(extract(truth.draw(400, 1)), out="out", **SETTINGS)
    assert "#" not in Path("out/smoothed.csv").read_text(encoding="utf-8")
    assert "small-portfolio" in codes(read_table("out/smoothed.csv").notes)


@pytest.fixture(scope="module")
def laws(long_claims):
    young = long_claims[long_claims["onset"] - long_claims["birth"] < pd.Timedelta(50 * 365, "D")]
    return run_study(extract(young), deductible=90, **SETTINGS).laws


def test_the_conditions_of_use_are_drawn_from_the_data(laws):
    conditions = laws.incapacity.provenance["conditions"]
    assert conditions["ages"] in ([20, 49], [21, 49])
    assert [
        conditions[name] for name in ("durations", "deductibles", "retirement_age", "expires")
    ] == [[91, 1095], [90, 90], 62, "2027-12-31"]


def test_a_use_outside_them_is_a_warning(laws, truth, long_claims):
    def warned(claims, **settings):
        found = run_backtest(
            extract(claims), reference=laws, **SETTINGS | {"deductible": 90} | settings
        )
        return [
            item.message
            for item in found.notes
            if item.code in ("outside-conditions", "other-retirement-age")
            and item.severity == "caution"
        ]

    young = long_claims[long_claims["onset"] - long_claims["birth"] < pd.Timedelta(50 * 365, "D")]
    assert warned(young) == []
    assert ["an entry age" in text for text in warned(long_claims)] == [True]
    assert any("a deductible" in text for text in warned(truth.draw(3000, 2, 30), deductible=30))
    assert ["retirement at 62" in text for text in warned(young, retirement_age=64)] == [True]
    later = (
        extract(young)
        .query("outcome == 'ongoing'")
        .assign(onset=lambda c: c["onset"] + pd.DateOffset(years=5))
    )
    assert "table-expired" in codes(
        run_valuation(later, date="2028-12-31", rate=0.02, laws=laws).summary["warnings"]
    )


def test_a_law_does_not_take_the_doubts_of_another(bcac, truth):
    invalid = simulate_claims(bcac, 1500, ages=(35, 58), state="invalidity", seed=4)
    run_study(extract(truth.draw(8000, 1)), invalidity=invalid, out="study", **SETTINGS)
    saved, book = read_table("study/laws.csv"), read_table("study/tables.xlsx")

    def doubts(law):
        return [item.code for item in law.notes if item.severity != "info"]

    assert "small-portfolio" in set(doubts(saved.invalidity)) - set(doubts(saved.incapacity))
    for role, name in (("incapacity", "smoothed"), ("invalidity", "smoothed_invalidity")):
        own = doubts(getattr(saved, role))
        assert doubts(getattr(book, role)) == doubts(read_table(f"study/{name}.csv")) == own
