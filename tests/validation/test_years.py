"""Backtests in time: by calendar year, on closed claims, out of time."""

import numpy as np
import pandas as pd
import pytest
from helpers import (
    WINDOW,
    claims_of,
    table_of,
)

from survlaws import (
    LawSet,
    SpellBuilder,
    SurvlawsError,
    TransitionTable,
    simulate_claims,
)
from survlaws import validation as v
from survlaws.estimators import WhittakerHendersonSmoother

BUILDER = SpellBuilder(WINDOW)


@pytest.mark.filterwarnings("ignore:.assumed-reading")  # its claims share a birth and an onset
def test_yearly_backtest_by_hand():
    laws = LawSet(
        table_of([[100, 100, 50, 25, 0]], "day"),
        TransitionTable(pd.DataFrame([[0, 1000, 1000, 500]], index=[40]), "day"),
    )
    rows = [
        ("1981-06-01", "2021-12-31", end, outcome)
        for end, outcome in (
            ("2022-01-02", "invalidity"),
            ("2022-01-01", "ongoing"),
            ("2021-12-31", "recovery"),
        )
    ]
    claims, builder = claims_of(*rows, benefit=2 * 365.25), SpellBuilder((None, "2022-12-31"))
    result = v.backtest_years(claims, laws, [2022], builder=builder)
    assert result.to_frame().iloc[0].tolist() == pytest.approx(
        [2022, 2, 3, 1.75 + 1, 1, 0.25 + 0.1]
    )
    assert result.years["days_upper"][0] == pytest.approx(
        2.75 + 1.959964 * np.sqrt(0.5 + 4 * 0.25 + 9 * 0.25 - 1.75**2)
    )
    assert (
        v.backtest_years(claims, laws, [2022], builder=builder, by_benefit=True).years[
            "observed_days"
        ][0]
        == 6
    )
    with pytest.raises(SurvlawsError, match="2023 does not start inside"):
        v.backtest_years(claims, laws, [2023], builder=builder)


def test_yearly_backtest_against_the_oracle(real_claims, bcac, oracle):
    expected = oracle("yearly_backtest")
    found = v.backtest_years(real_claims, bcac, [2006, 2007], ages=(20, 65)).to_frame()
    pd.testing.assert_frame_equal(found, expected, check_dtype=False, rtol=0.01)
    assert found.filter(regex="open|observed").equals(expected.filter(regex="open|observed"))


def test_segments_of_the_yearly_backtest_add_up(claims, bcac):
    whole, parts = (
        v.backtest_years(claims, bcac, range(2020, 2023), by=by).to_frame() for by in (None, "sex")
    )
    pd.testing.assert_frame_equal(
        parts.drop(columns="segment").groupby("year").sum().reset_index(), whole
    )


def test_on_a_true_table_only_the_naive_closed_claims_test_shows_a_margin(bcac):
    claims = simulate_claims(bcac, 60_000, state="invalidity", seed=1)
    result = v.closed_claims_test(claims, bcac.invalidity, BUILDER)
    assert result.fair_interval[0] < 0 < result.fair_interval[1] < 0.03
    assert result.naive_margin > 1


def test_out_of_time_sees_a_change_that_the_fit_could_not(bcac):
    before = simulate_claims(
        bcac, 20_000, window=("2019-01-01", "2022-12-31"), ages=(30, 40), seed=1
    ).fillna({"exit": pd.Timestamp("2022-12-31")})
    after = simulate_claims(
        bcac.incapacity.with_margin(0.2),
        5000,
        window=("2023-01-01", WINDOW[1]),
        ages=(30, 40),
        seed=2,
    )
    claims = pd.concat([before, after[after["onset"] >= "2023"]])
    scores = v.out_of_time_test(
        claims, BUILDER, WhittakerHendersonSmoother(), "2023-01-01", bcac.incapacity
    ).scores
    assert scores["ratio"].tolist() == pytest.approx([0.8, 0.8], abs=0.03)
