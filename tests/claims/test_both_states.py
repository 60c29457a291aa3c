"""Claims in both states count once in each, however the file lays them out."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import WINDOW, thin
from runoffs import portfolio

from survlaws import SurvlawsError, read_claims, run_backtest, run_runoff, run_study, run_valuation

pytestmark = thin
PASSAGE, DAY = "Date de mise en invalidité", pd.Timedelta(1, "D")
COLUMNS = ["birth", "onset", "exit", "outcome", "state"]


def valued(claims, date=WINDOW[1], **settings):
    return run_valuation(claims, date=date, rate=0.02, **settings)


def doubts(result):
    return {item.code for item in result.notes if item.severity != "info"}


def used(claims):
    rows = read_claims(claims)
    rows = rows.loc[rows["excluded"] == "", COLUMNS].astype(object).map(str)
    return sorted(rows.itertuples(index=False, name=None))


@pytest.fixture(scope="module")
def clean():
    """A row for each state, with its own onset; and the facts of the claim that it belongs to."""
    claims = portfolio(0)[[*COLUMNS, "benefit"]].reset_index(drop=True)
    is_sick = claims["state"] == "incapacity"
    passage = claims["onset"].where(~is_sick, claims["exit"] + DAY)
    passage = passage.where(~is_sick | (claims["outcome"] == "invalidity"))
    claim = claims.groupby([claims["birth"], passage.fillna(claims["onset"])]).ngroup()
    first = claims["onset"].groupby(claim).transform("min")
    is_whole = passage.isna() | (claim.map(claim.value_counts()) == 2)
    facts = pd.DataFrame({"claim": claim, "first": first, "passage": passage, "is_sick": is_sick})
    assert (is_whole & ~is_sick).sum() > 100
    return claims[is_whole], facts[is_whole]


@pytest.mark.parametrize("dated", ["both", "incapacity", "invalidity", "neither"])
@pytest.mark.parametrize("numbers", ["shared", "own"])
@pytest.mark.parametrize("onset", ["first", "own"])
def test_a_date_of_invalidity_on_the_rows_of_either_state(clean, dated, numbers, onset):
    claims, facts = clean
    has_date = (claims["state"] == dated) | (dated == "both")
    rows = claims.assign(
        id=facts["claim"] if numbers == "shared" else claims.index,
        **{PASSAGE: facts["passage"].where(has_date)},
    )
    if onset == "first":
        rows["onset"] = facts["first"]
    assert used(rows) == used(claims)


def test_a_state_column_that_gives_only_the_present_state(clean):
    claims, facts = clean
    rows = claims.assign(onset=facts["first"], id=facts["claim"], **{PASSAGE: facts["passage"]})
    assert used(rows[facts["passage"].isna() | ~facts["is_sick"]]) == used(claims)


@pytest.mark.parametrize("date", ["2022-12-31", "2023-12-31"])
def test_inventories_that_repeat_that_date(clean, date):
    claims, facts = clean
    rows = claims.assign(onset=facts["first"], id=facts["claim"], **{PASSAGE: facts["passage"]})
    years = []
    for day in ("2021-12-31", "2022-12-31", "2023-12-31"):
        own = rows[(claims["onset"] <= day) & ~(claims["exit"] < f"{day[:4]}-01-01")]
        is_open = ~(own["exit"] <= day)
        own = own.assign(exit=own["exit"].mask(is_open), extracted=day)
        years.append(own.assign(outcome=own["outcome"].astype(str).mask(is_open, "ongoing")))
    assert valued(pd.concat(years), date).total == pytest.approx(valued(claims, date).total)


def test_a_pension_labelled_invalidity_is_still_open(clean):
    claims, _ = clean
    is_paid = (claims["state"] == "invalidity") & (claims["outcome"] == "ongoing")
    rows = claims.assign(outcome=claims["outcome"].astype(str).mask(is_paid, "Invalidité"))
    assert used(rows) == used(claims)


@pytest.fixture(scope="module")
def sheets(clean):
    claims = clean[0][clean[0]["outcome"] == "ongoing"]
    sick, invalid = (own.drop(columns="state") for _, own in claims.groupby("state"))
    sick["Montant IJ"] = sick.pop("benefit") / 365.25
    return sick, invalid.rename(columns={"benefit": "Rente annuelle"}), valued(claims).total


@pytest.mark.parametrize(
    "settings",
    [
        {"sheet": "all"},
        {"sheet": "Incapacité", "invalidity": "both.xlsx"},
        {"sheet": 1, "invalidity": "both.xlsx"},
        {"sheet": "Incapacité", "invalidity": "pensions.xlsx"},
        {"sheet": "Incapacité", "invalidity": "pensions.csv"},
    ],
)
def test_a_sheet_for_each_state_in_its_own_unit(sheets, settings):
    sick, invalid, right = sheets
    with pd.ExcelWriter("both.xlsx") as book:
        sick.to_excel(book, sheet_name="Incapacité", index=False)
        invalid.to_excel(book, sheet_name="Invalidité", index=False)
    invalid.to_excel("pensions.xlsx", index=False)
    invalid.to_csv("pensions.csv", index=False)
    assert valued("both.xlsx", **settings).total == pytest.approx(right)


def test_one_file_cannot_be_both_states(clean):
    sick = clean[0][clean[1]["is_sick"]].drop(columns="state")
    sick.to_csv("a.csv", index=False)
    for job in (valued, run_study):
        with pytest.raises(SurvlawsError, match="the same claims as the first file"):
            job("a.csv", invalidity="a.csv")


def test_a_unit_given_for_one_file_and_applied_to_the_other(sheets):
    sheets[0].to_csv("a.csv", index=False)
    sheets[1].rename(columns={"Rente annuelle": "Montant rente"}).to_csv("b.csv", index=False)
    assert "large-benefits" in doubts(valued("a.csv", invalidity="b.csv", benefit_per="day"))
    assert not doubts(valued("a.csv", invalidity="b.csv"))


@pytest.mark.parametrize(
    ("header", "is_named"),
    [("Montant annuel de la rente", True), ("MT_RENTE", True), ("Arrérages", True), ("R", False)],
)
def test_a_pension_has_its_own_column_or_is_doubted(header, is_named):
    rows = {
        "onset": "2021-01-01",
        PASSAGE: "2023-07-01",
        "exit": "",
        "outcome": "ongoing",
        "IJ": 50,
        header: 10_000,
    }
    births = pd.date_range("1970-01-01", periods=60, freq="MS")
    pd.DataFrame({"birth": births, **rows}).to_csv("a.csv", index=False)
    guessed, told = (valued("a.csv", columns=c) for c in ({}, {"invalidity_benefit": header}))
    assert doubts(guessed) == (set() if is_named else {"pension-as-allowance"})
    assert not doubts(told)
    np.testing.assert_allclose(guessed.total / told.total, 1 if is_named else 50 * 365.25 / 10_000)


def two_files(rows):
    sick, invalid = (own.drop(columns="state") for _, own in rows.groupby("state"))
    return {"claims": sick, "invalidity": invalid}


@pytest.mark.parametrize("has_date", [False, True])
def test_a_second_file_that_bears_the_onset_of_the_sickness(clean, has_date):
    claims, facts = clean
    files = two_files(claims.assign(onset=facts["first"], id=facts["claim"]))
    if has_date:
        files["invalidity"][PASSAGE] = facts["passage"]
    earlier = {"date": "2022-12-31"}
    assert valued(**files, **earlier).total == pytest.approx(valued(claims, **earlier).total)
    year = {"first_day": "2022-12-31", "last_day": WINDOW[1], "rate": 0.02}
    right = run_runoff(claims.assign(id=facts["claim"]), **year).gain
    assert run_runoff(**files, **year).gain == pytest.approx(right)


@pytest.mark.parametrize("owner", ["id", "person"])
@pytest.mark.parametrize("is_split", [False, True])
def test_an_incapacity_left_open_when_its_pension_started(clean, owner, is_split):
    claims, facts = clean
    rows = claims.assign(**{owner: facts["claim"]})
    rows.loc[facts["is_sick"] & facts["passage"].notna(), ["exit", "outcome"]] = pd.NaT, "ongoing"
    found = valued(**two_files(rows)) if is_split else valued(rows)
    assert (found.total, doubts(found)) == (pytest.approx(valued(claims).total), set())


def test_a_person_s_date_of_invalidity_on_an_earlier_sick_leave():
    rows = {"birth": "1975-03-15", "onset": ["2019-01-01", "2021-01-01"], PASSAGE: "2022-07-01"}
    claims = pd.DataFrame(rows | {"exit": ["2019-03-01", None], "outcome": ["Reprise", "En cours"]})
    assert [row[3] for row in used(claims)] == ["recovery", "invalidity", "ongoing"]


def pensioner(*rows):
    frame = pd.DataFrame(rows, columns=["onset", "exit", "outcome", "state", "benefit"])
    return frame.assign(birth="1978-03-15", person="M1", id=range(len(rows)))


@pytest.mark.parametrize("outcome", ["Clos", "Passage en invalidité"])
def test_a_change_of_category_is_no_exit(outcome):
    first = ("2018-01-20", "2021-05-31", outcome, "Invalidité 1", 7200)
    changed = pensioner(first, ("2021-06-01", None, "En cours", "Invalidité 2", 12_000))
    whole = pensioner(("2018-01-20", None, "En cours", "Invalidité 2", 12_000))
    assert (used(changed), valued(changed).total) == (used(whole), valued(whole).total)


@pytest.mark.parametrize(
    ("onset", "state", "is_doubted"),
    [
        ("2023-06-01", "Incapacité", True),
        ("2023-06-01", "Invalidité 2", True),
        ("2018-01-20", "Invalidité 1", False),
    ],
)
def test_a_second_claim_of_a_pensioner(onset, state, is_doubted):
    first = ("2018-01-20", None, "En cours", "Invalidité 1", 7200)
    claims = pensioner(first, (onset, None, "En cours", state, 12_000))
    assert ("already-pensioned" in doubts(valued(claims))) == is_doubted


@pytest.mark.parametrize("rows", [None, "inventories"])
@pytest.mark.parametrize("names", [("Incapacité", "Invalidité"), ("Arrêts", "Rentes")])
def test_a_list_for_each_state_and_each_year(clean, names, rows):
    claims, facts = clean
    with pd.ExcelWriter("lists.xlsx") as book:
        for year in (2022, 2023):
            is_open = (claims["onset"] <= f"{year}-12-31") & ~(claims["exit"] <= f"{year}-12-31")
            listed = claims.assign(id=facts["claim"])[is_open].groupby("state")
            for name, (_, own) in zip(names, listed, strict=True):
                own = own[["id", "birth", "onset", "benefit"]]
                own.to_excel(book, sheet_name=f"{name} {year}", index=False)
    found = valued("lists.xlsx", sheet="all", rows=rows, duplicates="drop")
    assert found.total == pytest.approx(valued(claims).total)


@pytest.mark.parametrize("layout", ["one file", "two files", "sickness onset", "left open"])
def test_a_backtest_sees_the_passages_that_only_the_pensions_show(clean, layout):
    claims, facts = clean
    rows = claims.assign(id=facts["claim"], deductible=30).astype({"outcome": str})

    def cells(rows):
        files = {"claims": rows} if layout == "one file" else two_files(rows)
        run_backtest(**files, first_day=WINDOW[0], last_day=WINDOW[1], out="out")
        return {path.name: path.read_bytes() for path in Path("out").glob("backtest*.csv")}

    rows.loc[~facts["is_sick"], "deductible"] = 0
    right = cells(rows)
    assert len(right) == 3 - (layout == "one file")
    has_passed = facts["is_sick"] & facts["passage"].notna()
    rows.loc[has_passed, "outcome"] = "ongoing" if layout == "left open" else "Clos"
    rows["onset"] = facts["first"] if layout == "sickness onset" else rows["onset"]
    assert cells(rows.assign(deductible=rows["deductible"].where(facts["is_sick"]))) == right


@pytest.mark.parametrize(
    ("header", "cells", "code", "benefits"),
    [
        ("Quote-part", ["50%", "100%"], "unused-share", [10_000, 10_000]),
        ("Quote-part", ["100%", "100%"], None, [10_000, 10_000]),
        ("Décision", ["Refusé", "Accepté"], None, [10_000]),
        ("Décision", ["Accepté", "Accepté"], None, [10_000, 10_000]),
        ("Statut", ["Clos", "Ouvert"], "faulty-claims", [10_000]),
        ("Prestation annuelle revalorisée", [12_000, 12_000], None, [12_000, 12_000]),
    ],
)
def test_a_column_that_may_change_what_is_owed(header, cells, code, benefits):
    rows = {"birth": ["1975-03-15", "1980-01-01"], "onset": "2023-06-01"}
    more = {"Prestation annuelle": 10_000, "exit": "", "Motif de sortie": "En cours", header: cells}
    pd.DataFrame(rows | more).to_csv("a.csv", index=False)
    claims = read_claims("a.csv")
    assert claims["benefit"][claims["excluded"] == ""].tolist() == benefits
    assert doubts(valued("a.csv")) == {code} - {None}


def test_a_line_of_units_under_the_header():
    def total(*lines):
        text = "\n".join(["Naissance;Survenance;Sortie;Statut;Rente", *lines])
        Path("a.csv").write_text(text, encoding="utf-8")
        return valued("a.csv").total

    claim = "14/10/1977;15/10/2023;;En cours;"
    assert total(";;;;€/mois", claim + "3000") == pytest.approx(total(claim + "36000"))


def test_a_ledger_that_ends_before_its_date_of_invalidity_is_doubted():
    lines = {
        "entry": ["2021-01-01", "2021-07-01"],
        "exit": ["2021-06-30", "2022-05-31"],
        "outcome": ["En cours", "Fin de droits"],
    }
    claim = {"id": "S1", "birth": "1975-03-15", "onset": "2021-01-01", PASSAGE: "2022-07-01"}
    assert "exit-before-onset" in set(read_claims(pd.DataFrame(claim | lines))["excluded"])
