"""Observed against expected exits, and the tests of fit."""

import numpy as np
import pytest
from helpers import (
    WINDOW,
    codes,
    spells_of,
    table_from_rates,
    thin,
)
from scipy import stats

from survlaws import (
    SpellBuilder,
    SurvlawsError,
    simulate_claims,
)
from survlaws import validation as v
from survlaws.estimators import KaplanMeierLaw, WhittakerHendersonSmoother

BUILDER = SpellBuilder(WINDOW)


def test_limits_are_normal_for_many_and_exact_for_few():
    spells = spells_of((0, 5, "other"), (0, 40, "other"), (0, 99, "censored")).assign(
        weight=[900, 3, 97]
    )
    result = v.backtest_exits(spells, table_from_rates([0.88, 0.01]))
    many, few = result.cells.to_dict("records")
    assert (many["lower"], many["upper"]) == pytest.approx(
        880 + 1.959964 * np.sqrt(1000 * 0.88 * 0.12) * np.array([-1, 1])
    )
    assert (few["expected"], few["lower"], few["upper"]) == pytest.approx((1, 0, 3))
    exact = stats.binomtest(900, 1000).proportion_ci()
    assert v.backtest_exits(spells, table_from_rates([0.88])).interval == pytest.approx(
        (exact.low / 0.88, exact.high / 0.88)
    )


def test_exact_expected_exits_by_hand():
    # L falls from 1 to 0.4 over the month's 31 days. One enters on day 10; one is censored on day
    # 20.
    alive = 1 - 0.6 * np.array([10, 20]) / 31
    result = v.backtest_exits(
        spells_of((10, 31, "censored"), (0, 20, "censored")),
        table_from_rates([0.6]),
        exposure="exact",
    )
    assert result.expected == pytest.approx((1 - 0.4 / alive[0]) + 0.6 - (1 - 0.4 / alive[1]))


def test_initial_exposure_is_biased_by_deductibles_and_the_exact_method_is_not(bcac):
    spells = BUILDER.transform(simulate_claims(bcac, 100_000, deductibles=[7, 15], seed=1))
    assert v.backtest_exits(spells, bcac.incapacity).interval[0] > 1.05
    for table in (bcac.incapacity, bcac.transition):
        low, high = v.backtest_exits(
            spells[spells["age"] < 58], table, exposure="exact", level=0.999
        ).interval
        assert low < 1 < high


def test_the_real_exits_against_bcac(real_spells, bcac):
    result = v.backtest_exits(real_spells, bcac.incapacity)
    assert (result.observed, round(result.expected)) == (532_425, 468_022)
    assert result.by_age["expected"].sum() == pytest.approx(result.by_duration["expected"].sum())
    assert codes(result.notes) == ["lent-rows"]


def test_chi_square_by_hand_with_a_thin_cell_pooled():
    spells = spells_of(
        (0, 5, "other"), (0, 40, "other"), (0, 70, "other"), (0, 99, "censored")
    ).assign(weight=[60, 15, 5, 20])
    result = v.chi_square_test(spells, table_from_rates([0.5, 0.5, 0.04]))
    statistic = 10**2 / 25 + (20 - 21) ** 2 / (10 + 25 * 0.04 * 0.96)
    assert (result.statistic, result.df, result.p_value) == pytest.approx(
        (statistic, 2, stats.chi2.sf(statistic, 2))
    )


def test_degrees_of_freedom_are_deducted_only_on_the_spells_that_were_fitted(spells):
    model = WhittakerHendersonSmoother().fit(spells)
    own, other = (v.chi_square_test(part, model.table_) for part in (spells, spells[:15_000]))
    assert (len(own.groups) - own.df, len(other.groups) - other.df) == pytest.approx(
        (model.edf_, 0)
    )
    with pytest.raises(SurvlawsError, match="nothing is left to test"):
        v.chi_square_test(spells, model.crude_)


def test_the_gap_gives_the_size_of_the_error_and_runs_its_shape(bcac, spells):
    assert v.chi_square_test(spells, bcac.incapacity.with_margin(0.2)).gap == pytest.approx(
        0.25, abs=0.015
    )
    tilted = table_from_rates(
        bcac.incapacity.exit_rates.clip(0) * np.repeat([0.75, 1.3, 1], [6, 29, 1]),
        first_age=23,
    )
    assert v.runs_test(spells, tilted).p_value < 0.001


@thin
@pytest.mark.parametrize("deductible", [15, 90])
def test_a_table_that_starts_inside_a_month_expects_its_own_exits_there(bcac, deductible):
    claims = simulate_claims(bcac, 5000, ages=(40, 41), deductibles=[deductible], seed=1)
    spells = SpellBuilder(WINDOW).transform(claims)
    cells = v.backtest_exits(spells, KaplanMeierLaw().fit(spells).table_).cells
    first = cells[cells["duration"] == deductible // 31]
    assert first["expected"].sum() == pytest.approx(first["observed"].sum(), rel=0.01)
