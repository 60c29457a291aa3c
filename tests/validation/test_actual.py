"""Actual against expected: by hand, against the backtest by cell, and on a known truth."""

import numpy as np
import pandas as pd
import pytest
from helpers import WINDOW, table_from_rates, thin
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import binomtest

from survlaws import SpellBuilder, SurvlawsError, simulate_claims
from survlaws.validation import actual_vs_expected, backtest_exits

pytestmark = thin
HALVES = table_from_rates([0.5] * 4, "day")
GROUPS = ["sex", "age", "calendar_year", "age_band", "duration_band"]


def test_by_hand_across_a_new_year():
    """Half leave each day. Both claims start on 30 December; one leaves on day 3, one on day 6."""
    spells = pd.DataFrame(
        {"age": 40, "stop": [3, 6], "event": 1, "onset": pd.Timestamp("2022-12-30")}
    )
    found = actual_vs_expected(spells, HALVES, "calendar_year")
    assert found.to_frame()[["days", "observed", "expected", "unrated"]].to_dict("index") == {
        2022: {"days": 4, "observed": 0, "expected": 2, "unrated": 0},
        2023: {"days": 5, "observed": 2, "expected": 0.5 + 1 + 1, "unrated": 1},
    }
    assert [item.code for item in found.notes] == ["exits-without-rate"]


def test_the_limits_are_clopper_and_pearson_s():
    spells = pd.DataFrame({"age": 40, "stop": 1, "event": [1, 0], "weight": [2, 8]})
    total, exact = actual_vs_expected(spells, HALVES).total, binomtest(2, 10).proportion_ci()
    assert total[["ratio", "low", "high"]].tolist() == pytest.approx([0.4, *np.multiply(exact, 2)])


@settings(max_examples=12)
@given(by=st.lists(st.sampled_from(GROUPS), unique=True, max_size=3), of_passages=st.booleans())
def test_any_grouping_adds_up_to_the_backtest_by_cell(spells, bcac, by, of_passages):
    table = bcac.transition if of_passages else bcac.incapacity
    groups = actual_vs_expected(spells, table, by).to_frame()
    right = backtest_exits(spells, table, exposure="exact")
    assert (groups["observed"] - groups["unrated"]).sum() == right.observed
    assert (groups["expected"] - groups["unrated"]).sum() == pytest.approx(right.expected)
    assert groups["days"].sum() == (spells["stop"] - spells["start"]) @ spells["weight"]


def test_bands_of_one_are_the_backtest_s_own(spells, bcac):
    right = backtest_exits(spells, bcac.incapacity, exposure="exact")
    found = actual_vs_expected(spells, bcac.incapacity, duration_bands=1).to_frame()
    np.testing.assert_allclose(found["expected"][:36], right.by_duration["expected"])
    found = actual_vs_expected(spells, bcac.incapacity, age_bands=[(35, 39), (45, 50)])
    assert list(found.groups.index) == ["0-34", "35-39", "40-44", "45-50", "51+"]
    assert len(found.plot(lang="fr").get_yticks()) == 5


def test_the_limits_cover_a_true_table_in_thin_groups(bcac):
    claims = simulate_claims(bcac, 30_000, deductibles=[0, 3, 90], seed=3)
    spells = (
        SpellBuilder(WINDOW, max_days=1096).transform(claims).assign(lot=np.arange(30_000) % 30)
    )
    groups = actual_vs_expected(
        spells, bcac.incapacity, ["lot", "calendar_year", "duration_band"]
    ).groups
    assert 0.94 < ((groups["low"] <= 1) & (groups["high"] >= 1)).mean() < 0.995


def test_empty_cells_are_a_group(spells, bcac):
    found = actual_vs_expected(
        spells.assign(sex=spells["sex"].where(spells["sex"] == "F")), bcac.incapacity, "sex"
    )
    assert list(found.groups.index) == ["F", "(empty)"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"by": "year"}, "no column 'year'.*calendar_year"),
        ({"by": "calendar_year"}, "column 'onset'"),
        ({"age_bands": [(40, 50), (45, 60)]}, "rising order"),
        ({"duration_bands": [0, 3, 12]}, "pairs of first and last"),
    ],
)
def test_bad_groups(options, message):
    with pytest.raises(SurvlawsError, match=message):
        actual_vs_expected(pd.DataFrame({"age": [40], "stop": 1, "event": 1}), HALVES, **options)
