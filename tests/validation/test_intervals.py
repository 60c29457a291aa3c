"""Intervals, by formula and by bootstrap."""

import numpy as np
import pandas as pd
import pytest
from helpers import (
    thin,
)
from sklearn.base import clone

from survlaws import (
    SurvlawsError,
)
from survlaws import validation as v
from survlaws.estimators import CoxHeterogeneity, KaplanMeierLaw, WhittakerHendersonSmoother
from survlaws.reserves import incapacity_factors


@pytest.mark.parametrize(
    ("of", "rate"),
    [("survivors", None), ("exit_rates", None), ("expectancy", None), ("reserves", 0.03)],
)
def test_the_delta_method_and_the_bootstrap_agree(spells, of, rate):
    model = KaplanMeierLaw(age_bands=13)
    table, drawn = model.fit(spells).table_, v.bootstrap(model, spells, draws=400)
    formula, draws = v.confidence_intervals(table, of, rate=rate), drawn.intervals(of, rate=rate)
    np.testing.assert_allclose(
        draws.std_error.loc[:, 1:20], formula.std_error.loc[:, 1:20], rtol=0.15
    )
    for band, points in (
        (v.confidence_intervals(table, of, rate=rate, simultaneous=True), formula),
        (drawn.intervals(of, rate=rate, simultaneous=True), draws),
    ):
        assert (band.lower < points.lower).loc[:, 1:30].to_numpy().all()
        assert (points.lower < points.estimate).loc[:, 1:30].to_numpy().all()


@thin
def test_the_fast_bootstrap_is_the_plain_one_and_is_seeded(spells):
    fast, plain = (
        v.bootstrap(KaplanMeierLaw(cause=cause), spells[:3000], draws=3, seed=4)
        for cause in (None, "recovery")
    )
    for ours, theirs in zip(fast.tables, plain.tables, strict=True):
        pd.testing.assert_frame_equal(ours.exit_rates, theirs.continuance.exit_rates)


@pytest.mark.parametrize(
    "model",
    [WhittakerHendersonSmoother(KaplanMeierLaw(age_bands=5)), CoxHeterogeneity(["age", "sex"])],
    ids=["smoother", "cox"],
)
@pytest.mark.filterwarnings("ignore:.(not-proportional|one-profile)")
def test_the_bootstrap_repeats_any_fit(spells, model):
    drawn = v.bootstrap(model, spells, draws=30)
    low, high = drawn.interval_of(lambda table: incapacity_factors(table, 0.02).loc[40, 12])
    assert low < incapacity_factors(drawn.table, 0.02).loc[40, 12] < high < 1.25 * low
    with pytest.raises(SurvlawsError, match="bootstrap"):
        v.confidence_intervals(clone(model).fit(spells).table_, "expectancy")
