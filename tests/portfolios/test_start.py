"""The first months: their steep shape, forgotten deductibles, stray claims, Hoem's exposure."""

import numpy as np
import pandas as pd
import pytest
from helpers import WINDOW, alarms, codes, reserve_ratio, thin
from truth import WINDOW as SETTINGS
from truth import extract

from survlaws import SpellBuilder, SurvlawsWarning, run_study
from survlaws.estimators import (
    HoemExposure,
    KaplanMeierLaw,
    PositionedLaw,
    WhittakerHendersonSmoother,
)
from survlaws.validation import backtest_exits, log_likelihood
from survlaws.validation._entry import entry_dependence, entry_within_groups


@pytest.fixture(scope="module")
def short_claims(truth):
    return truth.draw(60_000, 3)


@thin
@pytest.mark.parametrize(
    "model", [WhittakerHendersonSmoother(), PositionedLaw()], ids=["smoother", "positioned"]
)
def test_the_fitted_shape_is_the_true_one(truth, short_claims, model):
    spells = SpellBuilder(WINDOW).transform(extract(short_claims))
    table = model.fit(spells).table_
    days = [3, 10, 20, 45]
    alive = model.predict_survival(pd.DataFrame({"age": [45]}), days).iloc[0]
    np.testing.assert_allclose(alive, truth.alive[25, days], rtol=0.03)
    assert table.daily_shape[1095] > 0.9
    assert model.score(spells) > log_likelihood(spells, table.without_shape()) + 0.05


@thin
def test_claims_in_their_first_month_are_reserved_rightly(truth, short_claims):
    young = short_claims[short_claims["onset"] > "2023-12-03"]
    shaped, plain = (
        run_study(extract(short_claims), shape=shape, **SETTINGS).laws for shape in (True, False)
    )
    assert shaped.incapacity.survivors.equals(plain.incapacity.survivors)
    assert reserve_ratio(shaped, young, truth) == pytest.approx(1, abs=0.06)
    assert reserve_ratio(plain, young, truth) < 0.9


def test_a_large_portfolio_keeps_its_weekly_peak_and_a_small_one_no_noise():
    days = np.arange(1, 62)
    hazards = 0.03 * np.where(days == 7, 3, 1)
    chances = np.append(hazards, 1) * np.cumprod(np.append(1, 1 - hazards))
    for size, peak in ((200_000, 3), (60, 1)):
        stops = np.random.default_rng(1).choice(62, size, p=chances) + 1
        shape = (
            KaplanMeierLaw(horizon=2)
            .fit(pd.DataFrame({"age": 40, "stop": stops, "event": 1}))
            .table_.daily_shape
        )
        assert shape[7] / shape[8] == pytest.approx(peak, rel=0.1)


def test_with_the_shape_the_true_law_passes_its_backtest_despite_deductibles(truth):
    spells = SpellBuilder(WINDOW, deductible=10).transform(extract(truth.draw(40_000, 4, 10)))
    table = truth.laws.incapacity.to_monthly()
    shaped, plain = (
        backtest_exits(spells, t, exposure="exact").by_duration["ratio"][0]
        for t in (table, table.without_shape())
    )
    assert (shaped, plain < 0.85) == (pytest.approx(1, abs=0.02), True)


@pytest.mark.parametrize(
    ("size", "deductible", "given"),
    [(5000, 3, 0), (5000, 15, 0), (300, 90, 0), (5000, 90, 30), (5000, 180, 0)],
)
def test_a_forgotten_deductible_is_named_and_nothing_else(truth, size, deductible, given):
    found = alarms(truth.draw(size, 5, deductible), deductible=given)
    assert list(found) == ["deductible-missing"]
    assert f"deductible={deductible} " in found["deductible-missing"].message


@thin
def test_a_deductible_on_half_of_the_contracts(truth):
    study = run_study(
        extract(pd.concat([truth.draw(4000, 6), truth.draw(4000, 7, 90)])), **SETTINGS
    )
    assert codes(study.summary["warnings"]) == ["deductible-missing"]
    assert study.verdicts == {"reference": "undecided", "experience": "undecided"}


@pytest.mark.parametrize(
    ("strays", "expected"), [(1, ["thin-start"]), (40, ["thin-start"]), (2000, [])]
)
def test_a_few_claims_without_the_deductible(truth, long_claims, strays, expected):
    claims = pd.concat(
        [long_claims.assign(deductible=90), truth.draw(strays, 8).assign(deductible=0)]
    )
    assert list(alarms(claims)) == expected


@pytest.mark.parametrize("deductibles", [(15,), (0, 3, 15, 45)])
def test_hoem_by_risk_is_right_and_by_days_says_that_it_is_not(truth, deductibles):
    claims = pd.concat(
        truth.draw(30_000, days, days).assign(deductible=days) for days in deductibles
    )
    spells = SpellBuilder(WINDOW).transform(extract(claims))
    layout = {"horizon": 3, "age_bands": [(20, 61)]}
    right = KaplanMeierLaw(**layout).fit(spells).table_.survivors.loc[20, 3]
    assert HoemExposure(exposure="exact", **layout).fit(spells).table_.survivors.loc[
        20, 3
    ] == pytest.approx(right, rel=0.005)
    with pytest.warns(SurvlawsWarning, match="hoem-biased"):
        assert HoemExposure(**layout).fit(spells).table_.survivors.loc[20, 3] != pytest.approx(
            right, rel=0.05
        )


def test_groups_with_their_own_deductible_do_not_make_entry_dependent():
    """Managers have 90 days of deductible and leave faster; the others have 30."""
    random = np.random.default_rng(0)
    is_manager = random.random(4000) < 0.5
    start = np.where(is_manager, 90, 30)
    stop = start + random.geometric(np.where(is_manager, 0.02, 0.01))
    spells = pd.DataFrame({"age": 40, "start": start, "stop": stop, "event": 1, "job": is_manager})
    assert entry_dependence(spells).dependent
    assert not entry_within_groups(spells, ["job"]).dependent
    assert entry_within_groups(spells.assign(job=np.arange(4000) % 2), ["job"]).dependent
