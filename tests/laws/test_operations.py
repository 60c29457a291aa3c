"""Operations on laws, by hand and against published figures."""

import numpy as np
import pandas as pd
import pytest
from helpers import DATA, table_from_rates, table_of
from hypothesis import given
from hypothesis import strategies as st

from survlaws import (
    ContinuanceTable,
    LawSet,
    LifeTable,
    SurvlawsError,
    SurvlawsWarning,
    TransitionTable,
    read_table,
)


def test_expectancy_by_hand():
    table = table_of([[100, 50, 20]])
    assert table.expectancy("advance").loc[40].tolist() == pytest.approx([1.7, 1.4, 1])
    assert table.expectancy("arrears").loc[40].tolist() == pytest.approx([0.7, 0.4, 0])
    assert table.expectancy().loc[40].tolist() == pytest.approx([1.1, 0.7, 0])
    assert table.expectancy(unit="year").loc[40, 0] == pytest.approx(1.1 / 12)


def test_extension_gives_the_published_figures(bcac):
    table = bcac.invalidity.extend(65)
    assert table.survivors.loc[40, 23:25].round(1).tolist() == [6384.2, 6260.1, 6130.9]
    assert table.survivors.loc[62, :3].tolist() == pytest.approx(
        1e4 * np.array([79_243, 77_807, 76_295, 74_720]) / 79_243
    )
    assert (table.retirement_age, table.survivors.index[-1]) == (65, 64)
    pd.testing.assert_frame_equal(table.cut(62).survivors, bcac.invalidity.survivors)
    pd.testing.assert_frame_equal(bcac.invalidity.extend(63).extend(65).survivors, table.survivors)


def test_extension_takes_any_life_table_and_caps_its_loading(bcac):
    life = LifeTable(pd.Series([100, 90, 45, 0], index=range(62, 66)))
    assert bcac.invalidity.extend(65, life, 3).survivors.loc[62, :3].tolist() == pytest.approx(
        [1e4, 7000, 0, 0]
    )
    with pytest.raises(SurvlawsError, match="from age 63"):
        bcac.invalidity.extend(65, LifeTable(life.survivors[1:]))
    with pytest.raises(SurvlawsError, match=r"cut\(60\)"):
        bcac.invalidity.extend(60)
    with pytest.raises(SurvlawsError, match="yearly"):
        bcac.incapacity.extend(65)


def test_monthly_steps_are_linear_and_end_at_retirement(bcac):
    monthly = bcac.invalidity.to_monthly()
    assert monthly.survivors.loc[61].dropna().tolist() == pytest.approx(
        np.linspace(10_000, 9831, 13)
    )
    assert monthly.retirement_age == 62


def test_hospital_expectancies_are_the_published_ones():
    published = pd.read_csv(DATA / "hospital_daily.csv")["expectancy_months_to_day_180"].dropna()
    found = (
        read_table(DATA / "hospital_daily.csv", age=40).expectancy("advance", unit="month").loc[40]
    )
    assert len(published) == 178
    np.testing.assert_allclose(found[published.index], published, atol=0.006)


def test_hospital_splice_is_the_published_one(bcac):
    daily = read_table(DATA / "hospital_daily.csv", age=40)
    spliced = daily.splice(bcac.incapacity, at=180)
    published = pd.read_csv(DATA / "hospital_monthly.csv", index_col="month")["survivors"]
    assert spliced.to_monthly().survivors.loc[40, 7:].round().tolist() == published.tolist()
    assert spliced.survivors.loc[:, :180].equals(daily.survivors)


def test_splice_between_grid_points_is_linear_in_the_reference():
    spliced = table_of([[100] * 46], "day").splice(table_of([[100, 60, 20]]), at=45)
    assert spliced.survivors.loc[40, 61] == pytest.approx(1e4 * 20 / (60 - 40 * 15 / 31))


def test_a_triangle_spliced_onto_itself_is_unchanged(bcac):
    table = bcac.invalidity
    pd.testing.assert_frame_equal(table.splice(table, 5).survivors, table.survivors)


def test_a_band_is_spliced_on_its_oldest_age_or_its_weights():
    band = ContinuanceTable(pd.DataFrame([[100, 50]], index=[40]), last_age=41)
    reference = table_from_rates([[0.9, 0.2], [0.9, 0.6]])
    assert band.splice(reference, 1).survivors.loc[40, 2] == pytest.approx(2000)
    assert band.splice(reference, 1, age_weights={40: 3, 41: 1}).survivors.loc[
        40, 2
    ] == pytest.approx(3500)


def test_combined_law_matches_the_oracle(bcac, oracle):
    with pytest.warns(SurvlawsWarning, match=r"24 of the cells.*\(24, 31\)"):
        law = bcac.combined().survivors
    for age, month, expected in oracle("combined_law").itertuples(index=False):
        assert law.loc[age, month] == pytest.approx(expected, rel=1e-8)


def test_combined_law_by_hand():
    laws = LawSet(
        table_of([[100, 50, 20]]),
        TransitionTable(pd.DataFrame([[1000, 2000]], index=[40])),
        table_of([[100, 88]], "year"),
    )
    assert laws.combined().survivors.loc[40, :3].tolist() == pytest.approx(
        [1e4, 6000, 2000 + 990 + 2000, 980 + 1980]
    )


def test_capped_transitions_keep_the_combined_law_from_rising(bcac):
    assert not (bcac.combined(cap_transitions=True).exit_rates < -1e-12).to_numpy().any()


def test_residual_law_and_margin():
    table = table_from_rates([0.5, 0.2, 0.1])
    assert table.residual(1).survivors.loc[40].tolist() == pytest.approx([1e4, 8000, 7200])
    assert table.with_margin(0.1).exit_rates.loc[40].tolist() == pytest.approx([0.45, 0.18, 0.09])


@given(st.lists(st.floats(0, 1), min_size=2, max_size=8), st.floats(0, 0.9))
def test_a_margin_never_shortens_claims(rates, margin):
    table = table_from_rates(rates)
    assert (table.with_margin(margin).survivors >= table.survivors - 1e-9).to_numpy().all()


def test_cost_of_deductibles_by_enumeration():
    chances, days = np.array([0.1, 0.2, 0.3, 0.15, 0.25]), np.arange(1, 6)
    table = table_of([np.append(chances[::-1].cumsum()[::-1], 0)], "day")
    assert table.deductible_cost(2)[40] == pytest.approx(chances @ np.maximum(days - 2, 0))
    assert table.deductible_cost(3, retroactive_to=1)[40] == pytest.approx(
        chances @ ((days - 1) * (days > 3))
    )


def test_a_new_incapacity_table_keeps_the_rates_of_transition(bcac):
    changed = bcac.replace(incapacity=bcac.incapacity.with_margin(0.1))
    pd.testing.assert_frame_equal(changed.transition.rates.loc[:61], bcac.transition.rates)
