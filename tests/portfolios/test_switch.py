"""The switch at three years: dated late, unseen, thin, or labelled otherwise."""

import numpy as np
import pandas as pd
import pytest
from helpers import WINDOW, alarms, claims_of, codes, reserve_ratio, thin
from sklearn.pipeline import make_pipeline
from truth import WINDOW as SETTINGS
from truth import extract

from survlaws import SpellBuilder, SurvlawsError, SurvlawsWarning, reduce_claims, run_study
from survlaws.estimators import (
    CoxHeterogeneity,
    KaplanMeierLaw,
    PositionedLaw,
    TurnbullEM,
    WhittakerHendersonSmoother,
)

ESTIMATORS = pytest.mark.parametrize(
    "model",
    [
        KaplanMeierLaw(age_bands=50),
        TurnbullEM(age_bands=50),
        WhittakerHendersonSmoother(),
        PositionedLaw(),
        CoxHeterogeneity(["age"]),
    ],
    ids=lambda model: type(model).__name__,
)


def dated(claims, offset):
    return claims.assign(exit=claims["exit"].mask(claims["days"] == 1095, claims["exit"] + offset))


@pytest.mark.filterwarnings("ignore:.assumed-reading")  # its claims share a birth and an onset
def test_the_grace_by_hand():
    onset = pd.Timestamp("2019-01-01")
    exits = [onset + pd.Timedelta(days - 1, "D") for days in (1096, 1097, 1188, 1189, 1100)]
    outcomes = ["invalidity", "recovery", "invalidity", "invalidity", "ongoing"]
    claims = claims_of(*(("1980-01-01", onset, *end) for end in zip(exits, outcomes, strict=True)))
    builder = SpellBuilder(WINDOW, grace=92)
    spells = builder.transform(claims)
    assert spells["stop"].tolist() == [1096, 1096, 1096, 1189, 1100]
    assert spells["cause"].tolist() == [*outcomes[:4], "censored"]
    claims.to_csv("a.csv", index=False)
    assert reduce_claims("a.csv", builder, rows="claims").groupby("stop")[
        "rows"
    ].sum().to_dict() == {
        1096: 3,
        1100: 1,
        1189: 1,
    }
    with pytest.raises(SurvlawsError, match="grace"):
        SpellBuilder(grace=92, state="invalidity").transform(claims)


@thin
@pytest.mark.parametrize(
    "offset", [pd.Timedelta(2, "D"), pd.offsets.MonthEnd(0), pd.offsets.QuarterEnd(0)], ids=str
)
def test_a_late_date_gives_the_right_reserve(truth, long_claims, offset):
    study = run_study(extract(dated(long_claims, offset)), deductible=90, **SETTINGS)
    assert reserve_ratio(study.laws, long_claims, truth) == pytest.approx(1, abs=0.04)
    assert study.laws.notes == ()


@pytest.mark.parametrize(("days", "grace", "remedy"), [(2, 0, "grace=92"), (150, 92, "grace=183")])
def test_a_date_past_the_grace_is_the_only_alarm(long_claims, days, grace, remedy):
    found = alarms(
        dated(long_claims, pd.Timedelta(days, "D")), deductible=90, grace=grace, max_days=1096
    )
    assert (list(found), remedy in found["late-exits"].message) == (["late-exits"], True)


@ESTIMATORS
@pytest.mark.parametrize("max_days", [None, 1096])
def test_a_pipeline_warns_of_late_exits(long_claims, model, max_days):
    pipeline = make_pipeline(SpellBuilder(WINDOW, deductible=90, max_days=max_days), model)
    with pytest.warns(SurvlawsWarning, match="late-exits"):
        pipeline.fit(extract(dated(long_claims, pd.Timedelta(2, "D"))))
    assert "late-exits" in codes(model.table_.notes)


@pytest.fixture(scope="module")
def young(truth):
    """Three years of onsets: month 35 is seen, but hardly its last days."""
    return truth.draw(8000, 2, 90, first_onset="2021-01-02")


@thin
@ESTIMATORS
def test_every_estimator_says_when_the_switch_is_unseen(young, model):
    table = model.fit(SpellBuilder(WINDOW, deductible=90).transform(extract(young))).table_
    assert {item.code: item.severity for item in table.notes}["switch-unseen"] == "caution"


@thin
@pytest.mark.parametrize(
    "settings", [{}, {"estimator": "positioned"}, {"step": "day", "age_bands": 14}], ids=str
)
def test_an_unseen_switch_is_the_reference_s(truth, young, settings):
    study = run_study(extract(young), deductible=90, **SETTINGS, **settings)
    assert reserve_ratio(study.laws, young, truth) == pytest.approx(
        0.95, abs=0.12
    )  # BCAC's is 70%, not 80%
    assert study.verdicts["experience"] == "undecided"


@thin
def test_without_borrowing_half_of_the_reserve_is_missing_and_it_is_said(truth, young):
    study = run_study(extract(young), deductible=90, borrow_switch=False, **SETTINGS)
    assert reserve_ratio(study.laws, young, truth) < 0.7
    assert "half too low" in {item.code: item for item in study.laws.notes}["switch-unseen"].message


@thin
@pytest.mark.parametrize(("lives", "credibility"), [(8, 0.4), (50, 1)])
def test_credibility_by_hand(bcac, lives, credibility):
    """2% a month leave. Those who are followed to the switch all pass."""
    months = np.arange(35)
    rows = [(30.4375 * k + 15, "recovery", 1000 * 0.98**k * 0.02) for k in months]
    rows += [
        (800, "invalidity", 1e-3),
        (1065, "censored", 1000 * 0.98**35 - lives),
        (1095, "invalidity", lives),
    ]
    spells = (
        pd.DataFrame(rows, columns=["stop", "cause", "weight"]).astype({"stop": int}).assign(age=40)
    )
    own, blended = (
        WhittakerHendersonSmoother(KaplanMeierLaw(cause="invalidity"), borrow_switch=borrow)
        .fit(spells)
        .table_
        for borrow in (False, True)
    )
    lent = 1 - (1 - own.continuance.exit_rates.loc[40, 34]) * (21 / 156) / (156 / 171)
    exits = credibility * own.continuance.exit_rates.loc[40, 35] + (1 - credibility) * lent
    passing = credibility * own.rates.loc[40, 35] + (1 - credibility) * lent * 114 / (156 - 21)
    assert (blended.continuance.exit_rates.loc[40, 35], blended.rates.loc[40, 35]) == pytest.approx(
        (exits, passing)
    )
    assert blended.continuance.survivors.loc[:, :35].equals(own.continuance.survivors.loc[:, :35])


@pytest.mark.parametrize(
    ("label", "every"),
    [("Fin de droits", 1), ("Clos", 3), ("recovery", 1), ("retirement", 1), ("ongoing", 1)],
)
def test_a_switch_labelled_otherwise(long_claims, label, every):
    is_changed = (long_claims["days"] == 1095) & (long_claims.index % every == 0)
    claims = long_claims.assign(outcome=long_claims["outcome"].mask(is_changed, label))
    assert list(alarms(claims, deductible=90)) == ["switch-unlabelled"]


def test_an_onset_that_is_the_first_day_paid_brings_the_switch_early(long_claims):
    found = alarms(long_claims.assign(onset=long_claims["onset"] + pd.Timedelta(90, "D")))
    assert "around day 1005" in found["exits-at-one-duration"].message
