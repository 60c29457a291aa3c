"""Claims in both states count once in each, however the file lays them out."""

import numpy as np
import pandas as pd
import pytest
from helpers import WINDOW, thin
from runoffs import portfolio

from survlaws import SurvlawsError, read_claims, run_study, run_valuation

pytestmark = thin
PASSAGE, DAY = "Date de mise en invalidité", pd.Timedelta(days=1)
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
def test_pensions_left_at_the_daily_allowance(header, is_named):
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
    assert doubts(guessed) == {"pension-as-allowance", *["unused-term"] * is_named}
    assert not doubts(told)
    np.testing.assert_allclose(guessed.total / told.total, 50 * 365.25 / 10_000)
