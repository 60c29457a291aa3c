"""What a file lacks or mislabels: transitions, open claims, closures, retirements."""

import re

import pandas as pd
import pytest
from helpers import WINDOW, alarms, codes, thin
from truth import WINDOW as SETTINGS
from truth import extract

from survlaws import SpellBuilder, SurvlawsWarning, run_backtest, run_valuation, simulate_claims
from survlaws.estimators import WhittakerHendersonSmoother


def test_clean_claims_raise_nothing(long_claims):
    assert alarms(long_claims, deductible=90) == {}


@pytest.mark.parametrize(
    ("since", "end"), [("2023-01-01", "2022-12-31"), ("2023-07-01", "2023-06-30")]
)
@pytest.mark.parametrize(
    "meanwhile",
    [{"outcome": "other"}, {"outcome": "ongoing", "exit": pd.NaT}],
    ids=["closed", "open"],
)
def test_recent_transitions_not_yet_notified(long_claims, since, end, meanwhile):
    claims = extract(long_claims)
    claims.loc[(claims["outcome"] == "invalidity") & (claims["exit"] >= since), list(meanwhile)] = (
        list(meanwhile.values())
    )
    assert f'last_day="{end}"' in alarms(claims, deductible=90)["recent-transitions-low"].message


@thin
def test_the_verdict_leaves_out_the_months_whose_transitions_are_missing(truth, long_claims):
    is_late = (long_claims["outcome"] == "invalidity") & (long_claims["exit"] >= "2023")
    claims = extract(long_claims.assign(outcome=long_claims["outcome"].mask(is_late, "recovery")))
    found = run_backtest(claims, reference=truth.laws, deductible=90, **SETTINGS)
    assert found.verdicts == {"reference": "in-line"}
    assert found.summary["cost_over_reserve"]["reference"]["years"][-1]["year"] == 2022


def test_early_transitions_that_were_not_kept(long_claims):
    is_lost = (long_claims["outcome"] == "invalidity") & (long_claims["exit"] < "2021")
    claims = long_claims.assign(outcome=long_claims["outcome"].mask(is_lost, "recovery"))
    assert "early-transitions-low" in alarms(claims, deductible=90)


def test_a_file_of_closed_claims_alone_is_void(long_claims):
    found = alarms(long_claims[long_claims["exit"] <= WINDOW[1]], deductible=90)
    assert found["no-open-claims"].severity == "void"
    assert alarms(long_claims.drop(columns="days"), deductible=90) == {}  # followed to their end


def test_claims_that_were_never_closed(long_claims):
    claims = extract(long_claims)
    claims.loc[claims.index % 25 == 0, ["exit", "outcome"]] = pd.NaT, "ongoing"
    assert "never-closed" in alarms(claims, deductible=90)


@pytest.mark.parametrize(
    ("age", "shift", "named"),
    [
        (62, pd.Timedelta(-1, "D"), "62"),
        (60, pd.offsets.MonthEnd(0), "60"),
        (62, pd.offsets.YearEnd(-1), "6[12]"),  # on average, at 61 and a half
    ],
    ids=str,
)
def test_retirements_labelled_as_closed(bcac, age, shift, named):
    claims = simulate_claims(bcac, 4000, state="invalidity", ages=(30, 57), seed=1)
    options = {"state": "invalidity", "retirement_age": 62, "grace": 0}
    assert alarms(claims, **options) == {}
    day = claims["birth"] + pd.DateOffset(years=age) + shift
    retires = (day <= WINDOW[1]) & ~(claims["exit"] < day)
    claims.loc[retires, "exit"], claims.loc[retires, "outcome"] = day, "other"
    assert re.search(f"about age {named}", alarms(claims, **options)["retirement-as-exit"].message)


@pytest.mark.parametrize("scale", [1, 1 / 365, 1e-8])
def test_amounts_or_shares_given_as_weights(long_claims, scale):
    spells, weights = (
        SpellBuilder(WINDOW, deductible=90).transform(extract(long_claims)),
        long_claims["benefit"] * scale,
    )
    assert list(alarms(long_claims.assign(weight=weights), deductible=90)) == ["weights-not-counts"]
    if scale == 1:
        with pytest.warns(SurvlawsWarning, match="weights-not-counts"):
            WhittakerHendersonSmoother().fit(spells, sample_weight=weights)
        assert (
            WhittakerHendersonSmoother().fit(spells, sample_weight=weights / weights.mean()).edf_
            < 100
        )


@thin
@pytest.mark.parametrize(
    ("change", "date", "code"),
    [
        (lambda c: c, "2023-12-31", None),
        (lambda c: c[c["outcome"] == "ongoing"], "2024-03-31", None),
        (lambda c: c, "2024-03-31", "date-past-data"),
        (lambda c: c, "2017-12-31", "date-before-data"),
        (
            lambda c: c.fillna({"exit": pd.Timestamp("2023-12-31")}).assign(outcome="other"),
            "2023-12-31",
            "closed-on-last-day",
        ),
        (
            lambda c: c.assign(benefit=c["benefit"] * (c.index % 5 > 0)),
            "2023-12-31",
            "zero-benefit",
        ),
        (
            lambda c: c.assign(
                benefit=c["benefit"].mask(
                    c.index == c["onset"][c["exit"].isna()].idxmin(), 9_999_999
                )
            ),
            "2023-12-31",
            "outsize-benefit",
        ),
        (lambda c: pd.concat([c, c[c["outcome"] == "recovery"]]), "2023-12-31", None),
        (
            lambda c: pd.concat([c, c[(c["outcome"] == "ongoing") & (c["onset"] < "2021-04")]]),
            "2023-12-31",
            "duplicates",
        ),
    ],
)
def test_what_would_move_a_valuation(long_claims, change, date, code):
    warnings = run_valuation(change(extract(long_claims)), date=date, rate=0.02).summary["warnings"]
    assert set(codes(warnings)) - {
        "passed-to-invalidity",
        "moved-to-invalidity",
        "past-retirement",
    } == {code} - {None}
