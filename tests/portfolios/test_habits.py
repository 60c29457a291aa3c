"""Habits of claims systems, and choices of method, that move a reserve."""

import pandas as pd
import pytest
from helpers import WINDOW, alarms, codes, thin
from truth import WINDOW as SETTINGS
from truth import Truth, extract

from survlaws import run_backtest, run_study, run_valuation

pytestmark = thin


def test_closures_keyed_a_month_late(truth):
    claims = extract(truth.draw(30_000, 1))
    claims.loc[claims["exit"] >= "2023-12-01", ["exit", "outcome"]] = pd.NaT, "ongoing"
    found = alarms(claims)
    assert list(found) == ["recent-exits-low"]
    assert 'last_day="2023-11-30"' in found["recent-exits-low"].message
    assert "date-past-data" in codes(run_valuation(claims, date=WINDOW[1], rate=0.02).notes)


def test_exits_dated_at_the_end_of_their_month(truth):
    claims = truth.draw(12_000, 1, 30)
    claims = extract(claims.assign(exit=claims["exit"] + pd.offsets.MonthEnd(0)))
    assert list(alarms(claims, deductible=30)) == ["exits-by-month"]


def test_passages_that_are_hidden(long_claims):
    passes, outcomes = long_claims["outcome"] == "invalidity", long_claims["outcome"]
    closed = long_claims.assign(
        outcome=outcomes.mask(passes & (long_claims["days"] < 1095), "Clos")
    )
    assert list(alarms(closed, deductible=90)) == ["transitions-missing"]
    assert "transitions-missing" in alarms(long_claims[~passes], deductible=90)
    assert alarms(long_claims.assign(outcome="other"), deductible=90) == {}  # BCAC's are borrowed


@pytest.mark.parametrize("spared", ["invalidity", None])
def test_a_purge_of_old_claims_has_one_diagnosis(long_claims, spared):
    kept = long_claims[(long_claims["exit"] >= "2021") | (long_claims["outcome"] == spared)]
    notes = run_backtest(extract(kept), deductible=90, **SETTINGS).summary["warnings"]
    assert codes(notes) == ["window-before-data"]
    assert "2021-01-0" in notes[0]["message"]


def test_past_years_do_not_vouch_for_a_run_off(truth):
    claims = Truth(late=1.5).draw(20_000, 2, 90)
    for last_onset, verdict in (("2024", "prudent"), ("2022", "undecided")):
        own = extract(claims[claims["onset"] < last_onset])
        found = run_backtest(own, reference=truth.laws, deductible=90, **SETTINGS)
        assert (found.verdicts["reference"], found.summary["warnings"]) == (verdict, [])
    assert "the claims now open have lasted" in repr(found)


@pytest.mark.parametrize(("times", "expected"), [(1, []), (6, ["benefit-matters"])])
def test_large_benefits_that_last_longer(times, expected):
    small, large = Truth(late=1.3).draw(9000, 3, 90), Truth(late=0.6).draw(3000, 4, 90)
    claims = extract(pd.concat([small, large.assign(benefit=times * large["benefit"])]))
    assert codes(run_study(claims, deductible=90, **SETTINGS).laws.notes) == expected


def test_a_rigid_method_that_moves_the_reserve(truth):
    """Most open claims are in their first month, where a table without its shape is far off."""
    claims = truth.draw(40_000, 1)
    claims = extract(claims[(claims["exit"] <= WINDOW[1]) | (claims["onset"] > "2023-12")])
    studies = [run_study(claims, shape=shape, **SETTINGS) for shape in (True, False)]
    right, rigid = (1 + study.summary["reserve_change"]["share"] for study in studies)
    assert "shape-matters" not in codes(studies[0].notes)
    (found,) = (item for item in studies[1].laws.incapacity.notes if item.code == "shape-matters")
    assert f"{rigid / right - 1:+.0%}" in found.message
