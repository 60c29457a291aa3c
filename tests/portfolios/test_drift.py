"""Years that differ, labels that are copied, recent years that weigh more, and the ranges."""

import numpy as np
import pandas as pd
import pytest
import runoffs
from helpers import WINDOW, codes, thin
from truth import FIRST, LAST, Truth, extract

from survlaws import SpellBuilder, SurvlawsError, run_runoff, run_study, run_valuation
from survlaws.estimators import HoemExposure, KaplanMeierLaw

pytestmark = thin
STUDY = {"first_day": FIRST, "last_day": LAST, "deductible": 90}


def alarms_of(study):
    return codes(item for item in study.notes if item.severity != "info")


@pytest.fixture(scope="module")
def drifting(long_claims):
    """On the first day of 2022, recoveries become half as frequent again."""
    claims, faster = long_claims.copy(), Truth(late=1.5)
    before = (pd.Timestamp("2022-01-01") - claims["onset"]).dt.days.clip(lower=90)
    claims = claims[claims["days"] > before]
    row = ((claims["onset"] - claims["birth"]).dt.days // 365.25 - 20).astype(int).to_numpy()
    random = np.random.default_rng(0)
    luck = random.random(len(row)) * faster.alive[row, before[claims.index]]
    days = (faster.alive[row] > luck[:, None]).sum(axis=1)
    leaving, passing = (own[row, days - 1] for own in faster.hazards)
    claims = claims.assign(
        exit=claims["onset"] + pd.to_timedelta(days - 1, "D"),
        outcome=np.where(random.random(len(row)) * leaving < passing, "invalidity", "recovery"),
    )
    return extract(pd.concat([long_claims.drop(claims.index), claims]))


def test_a_change_of_habits_is_shown_and_a_half_life_follows_it(drifting):
    plain, recent = (
        run_study(drifting, **STUDY, out="out"),
        run_study(drifting, **STUDY, half_life=0.5),
    )
    years = pd.read_csv("out/drift.csv", index_col="year")
    assert "drift" in alarms_of(plain)
    assert years.loc[:2021, "exits_ratio"].max() < 1 < years.loc[2022:, "exits_ratio"].min()
    assert years.loc[:2021, "reserve"].min() > years.loc[2022:, "reserve"].max()
    pooled, weighted, right = (
        run_valuation(drifting, date=LAST, rate=0.02, deductible=90, laws=laws).total
        for laws in (plain.laws, recent.laws, Truth(late=1.5).laws)
    )
    assert abs(weighted / right - 1) < 0.05 < pooled / right - 1
    assert years.loc[2023, "reserve"] == pytest.approx(right, rel=0.08)


def test_late_reports_do_not_hide_the_drift(drifting):
    is_late = (drifting["onset"] > "2023-08-01") & (np.arange(len(drifting)) % 4 > 0)
    assert {"drift", "under-reported"} <= {*alarms_of(run_study(drifting[~is_late], **STUDY))}


def test_copied_labels_are_found(long_claims):
    """Each of 400 people who passed had an earlier short claim, which now says that it passed."""
    claims = extract(long_claims)
    assert not {"drift", "repeated-transitions"} & {*alarms_of(run_study(claims, **STUDY))}
    passed = claims.query("outcome == 'invalidity' and onset > '2020-03-01'").head(400)
    onset = passed["onset"] - pd.Timedelta(400, "D")
    earlier = passed.assign(onset=onset, exit=onset + pd.Timedelta(150, "D"))
    study = run_study(pd.concat([claims, earlier], ignore_index=True), **STUDY)
    assert "repeated-transitions" in alarms_of(study)


def test_a_half_life_by_hand():
    """Two claims leave and two stay, a year apart: the weights are ½ and 1, times 3 / 2.5."""
    onset = pd.to_datetime(["2022-01-01", "2022-01-01", "2023-01-01", "2023-01-01"])
    spells = pd.DataFrame({"age": 40, "start": 0, "stop": [10, 10, 20, 30], "onset": onset})
    spells["cause"] = ["recovery", "recovery", "censored", "censored"]
    table = KaplanMeierLaw(half_life=365 / 365.25).fit(spells).table_
    assert table.survivors.loc[40, 1] == pytest.approx(10_000 * 2 / 3)
    assert table.exits.loc[40, 0] == pytest.approx(1.2)
    with pytest.raises(SurvlawsError, match="onset"):
        KaplanMeierLaw(half_life=1).fit(spells.drop(columns="onset"))


@pytest.mark.parametrize("estimator", [KaplanMeierLaw, HoemExposure])
def test_a_very_long_half_life_changes_little(estimator, spells):
    plain, slow = (estimator(half_life=h).fit(spells).table_.survivors for h in (None, 100))
    np.testing.assert_allclose(slow.loc[:, :3], plain.loc[:, :3], rtol=0.01)


def test_errors_stay_honest_under_the_weights(truth):
    spells = SpellBuilder(WINDOW).transform(extract(truth.draw(200_000, 0))).assign(age=40)
    found = []
    for _, own in spells.groupby(np.arange(len(spells)) % 200):
        table = KaplanMeierLaw(half_life=0.5).fit(own).table_
        found.append([table.survivors.loc[40, 2], table.std_error.loc[40, 2]])
    survivors, errors = np.transpose(found)
    assert survivors.std() / errors.mean() == pytest.approx(1, abs=0.15)


def test_the_prediction_range_adds_three_variances(truth):
    claims, closing = runoffs.portfolio(0), "2022-12-31"
    fitted = run_study(extract(claims, closing), first_day=FIRST, last_day=closing, deductible=30)
    terms = {"first_day": closing, "last_day": LAST, "rate": 0.02, "deductible": 30}
    run = run_runoff(claims, laws=fitted.laws, shock_floor=0.1, **terms, out="out")
    parts, (low, high) = run.summary["prediction_parts"], run.prediction_range
    assert parts["shock"] == pytest.approx(0.1 * run.summary["opening"], rel=1e-3)
    assert 0 < parts["laws"] < parts["chance"]
    assert (high - low) / 2 == pytest.approx(1.96 * np.linalg.norm([*parts.values()]), rel=1e-3)
    gains = pd.read_csv("out/gain_by_year_and_state.csv")
    assert gains["total"].sum() == pytest.approx(run.gain)
    known = run_runoff(claims, laws=truth.laws, shock_floor=0, **terms).summary
    assert known["prediction_parts"]["laws"] == 0
    assert known["prediction_parts"]["shock"] < 0.02 * known["opening"]  # the years are all alike
