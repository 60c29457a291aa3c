"""A law inside its periods: linear, or by a daily shape that leaves the grid as it is."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import claims_of, table_from_rates
from hypothesis import given
from hypothesis import strategies as st

from survlaws import read_table
from survlaws._base.time import Grid
from survlaws._laws.daily import daily_hazards, daily_survival, shape_of
from survlaws._tables.public import wrap
from survlaws._tables.unwrap import continuance_of
from survlaws.reserves import incapacity_factors, pending_invalidity_factors, value_claims


def test_by_hand():
    """Half of the month's hazard on day 1, the rest on day 30: L goes 1, √0.25, 0.25."""
    shape = np.zeros(31)
    shape[[0, 29]] = 0.5
    law = replace(continuance_of(table_from_rates([0.75])), shape=shape)
    assert daily_survival(law)[0, [0, 1, 29, 30, 31]] == pytest.approx([1, 0.5, 0.5, 0.25, 0.25])
    assert daily_hazards(law, np.array([40]))[0, [0, 1, 29]] == pytest.approx([0.5, 0, 0.5])


@given(st.lists(st.floats(0, 1), min_size=36, max_size=36), st.integers(0, 99))
def test_any_shape_keeps_the_grid_and_agrees_with_its_hazards(rates, seed):
    plain = continuance_of(table_from_rates(rates))
    law = replace(plain, shape=shape_of(np.random.default_rng(seed).random(1096) / 50, plain.grid))
    alive = daily_survival(law)[0]
    np.testing.assert_allclose(alive[law.grid.knots], plain.survivors[0] / 1e4, atol=1e-12)
    chained = np.cumprod(1 - np.nan_to_num(daily_hazards(law, np.array([40]))[0]))
    np.testing.assert_allclose(alive[1:], chained, atol=1e-9)


def test_hazards_proportional_to_the_shape_are_given_back_exactly():
    hazards = 1 - (1 - 0.5 / (np.arange(365) + 9)) ** np.array([[0.7], [1.3]])
    daily = table_from_rates(hazards, "day")
    law = replace(
        continuance_of(daily.to_monthly()), shape=shape_of(hazards[0, :335], Grid("month", 11))
    )
    np.testing.assert_allclose(daily_hazards(law, np.array([40, 41])), hazards[:, :335], rtol=1e-9)


@pytest.fixture(scope="module")
def monthly(truth):
    return truth.laws.replace(
        incapacity=truth.laws.incapacity.to_monthly(), transition=truth.laws.transition
    )


@pytest.mark.parametrize("days", [1, 5, 15, 29, 45, 200, 1070, 1090, 1094])
def test_a_shaped_monthly_law_values_a_claim_as_the_daily_law_does(truth, monthly, days):
    onset = pd.Timestamp("2023-12-31") - pd.Timedelta(days - 1, "D")
    claim = claims_of((onset - pd.DateOffset(years=45, days=9), onset, None, "ongoing"), benefit=1)
    shaped, daily = (
        value_claims(claim, laws, "2023-12-31", 0.02).total for laws in (monthly, truth.laws)
    )
    assert shaped == pytest.approx(daily, rel=0.025)


def test_factor_grids_and_claims_on_the_grid_keep_the_market_s_formulas(monthly):
    plain = monthly.replace(
        incapacity=monthly.incapacity.without_shape(), transition=monthly.transition
    )
    for factors in (
        lambda laws: incapacity_factors(laws.incapacity, 0.02),
        lambda laws: pending_invalidity_factors(laws, 0.02),
    ):
        np.testing.assert_allclose(factors(monthly), factors(plain), rtol=1e-12)
    claim = claims_of(("1980-01-01", "2023-01-01", None, "ongoing"), benefit=1)
    first, second = (
        value_claims(claim, laws, "2023-12-31", 0.02).total for laws in (monthly, plain)
    )
    assert first == pytest.approx(second, rel=1e-12)


def test_the_shape_is_saved_and_follows_the_operations_that_keep_its_days(monthly, bcac):
    table = monthly.incapacity
    table.save("a.csv")
    assert read_table("a.csv") == table != table.without_shape()
    assert table.with_margin(0.1).daily_shape.equals(table.daily_shape)
    spliced = table.splice(bcac.incapacity, at=3)
    assert spliced.daily_shape.notna().tolist() == [True] * 91 + [False] * 1005
    spliced.save("b.csv")
    assert read_table("b.csv") == spliced
    assert (table.residual(3).daily_shape, wrap(continuance_of(bcac.incapacity)).daily_shape) == (
        None,
        None,
    )
