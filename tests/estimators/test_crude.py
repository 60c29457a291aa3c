"""Kaplan-Meier and Hoem: by hand, against slow twins and peers, and on a known truth."""

import numpy as np
import pandas as pd
import pytest
from helpers import WINDOW, codes, grid, slow_product_limit, small_spells, spells_of, thin
from hypothesis import given
from lifelines import KaplanMeierFitter

from survlaws import SpellBuilder, SurvlawsError, SurvlawsWarning, simulate_claims
from survlaws.estimators import HoemExposure, KaplanMeierLaw, TurnbullEM, WhittakerHendersonSmoother

MONTH = 365.25 / 12
EACH = pytest.mark.parametrize("kind", [KaplanMeierLaw, HoemExposure, TurnbullEM])


def test_by_hand():
    # Day 2: 1 of 3 leaves. Day 3: 1 of 3, one having entered. Day 4: one of 2 is censored.
    spells = spells_of(
        (2, 5, "recovery"), (0, 3, "invalidity"), (0, 2, "recovery"), (1, 4, "censored")
    )
    table = KaplanMeierLaw("day", 4, cause="invalidity").fit(spells).table_
    assert table.continuance.survivors.loc[40].tolist() == pytest.approx(
        1e4 * np.array([1, 1, 2 / 3, 4 / 9, 4 / 9])
    )
    assert table.continuance.std_error.loc[40, 3] == pytest.approx(
        1e4 * 4 / 9 * np.sqrt(1 / 6 + 1 / 6)
    )
    assert table.counts.loc[40].tolist() == pytest.approx([0, 0, 1e4 * 2 / 9, 0])


def test_hoem_by_hand():
    spells = spells_of((0, 10, "recovery"), (10, 20, "censored"), (0, 40, "censored"))
    initial, central = 1 + 10 / MONTH + 1, 20 / MONTH + 1
    table = HoemExposure(horizon=2).fit(spells).table_
    assert (table.exposure.loc[40, 0], table.central_exposure.loc[40, 0]) == pytest.approx(
        (initial, central)
    )
    assert table.exit_rates.loc[40, 0] == pytest.approx(1 / initial)
    assert HoemExposure(horizon=2, exposure="central").fit(spells).table_.exit_rates.loc[
        40, 0
    ] == pytest.approx(1 - np.exp(-1 / central))


@EACH
def test_an_entrant_is_not_at_risk_on_its_entry_day(kind):
    spells = spells_of((0, 2, "recovery"), (0, 9, "censored"), (2, 9, "censored"))
    assert kind("day", 3).fit(spells).table_.exit_rates.loc[40, 1] == 0.5


@EACH
def test_an_empty_spell_gives_no_exit(kind):
    spells = spells_of((2, 2, "recovery"), (3, 2, "recovery"), (0, 9, "censored"))
    assert kind("day", 3).fit(spells).table_.survivors.loc[40, 3] == 10_000


def test_month_35_ends_on_day_1096():
    spells = spells_of(
        (0, 30, "recovery"), (0, 31, "recovery"), (0, 1096, "invalidity"), (0, 1097, "recovery")
    )
    exits = KaplanMeierLaw().fit(spells).table_.exits.loc[40]
    assert exits[exits > 0].to_dict() == {0: 1, 1: 1, 35: 1}


@thin
@given(small_spells())
def test_against_the_slow_twin(spells):
    alive, gone = slow_product_limit(spells, 12, "invalidity")
    for kind in (KaplanMeierLaw, HoemExposure):  # by day, the two are one
        table = kind("day", 12, cause="invalidity").fit(spells).table_
        np.testing.assert_allclose(table.continuance.survivors.loc[40], 1e4 * alive, atol=1e-8)
        np.testing.assert_allclose(table.counts.loc[40], 1e4 * np.diff(gone), atol=1e-8)


def test_against_lifelines(spells):
    table = KaplanMeierLaw(age_bands=[(30, 55)]).fit(spells).table_
    peer = KaplanMeierFitter().fit(
        spells["stop"], spells["cause"] != "censored", entry=spells["start"]
    )
    days = np.append(np.arange(36) * MONTH, 1096)
    np.testing.assert_allclose(
        table.survivors.loc[30], 1e4 * peer.survival_function_at_times(days), rtol=1e-9
    )


def test_against_the_oracles(real_spells, oracle):
    expected, cells = oracle("kaplan_meier"), oracle("cells")
    transitions = KaplanMeierLaw(cause="invalidity").fit(real_spells).table_
    table, hoem = transitions.continuance, HoemExposure().fit(real_spells).table_
    assert (real_spells["weight"].sum(), (real_spells["stop"] - real_spells["start"]).sum()) == (
        556_137,
        39_973_372,
    )
    np.testing.assert_allclose(table.survivors, grid(expected, "survivors"), rtol=1e-8)
    np.testing.assert_allclose(table.std_error, grid(expected, "std_error"), rtol=1e-6)
    np.testing.assert_allclose(transitions.counts, grid(expected, "transitions")[:, :36], rtol=1e-8)
    for found, column in (
        (hoem.exits, "exits"),
        (hoem.exposure, "initial"),
        (hoem.central_exposure, "central"),
    ):
        np.testing.assert_allclose(found, grid(cells, column), rtol=1e-9)


def test_a_known_law_is_recovered_through_truncation_and_censoring(bcac):
    claims = simulate_claims(bcac, 300_000, ages=(45, 45), deductibles=[0, 15, 90], seed=3)
    table = KaplanMeierLaw(cause="invalidity").fit(SpellBuilder(WINDOW).transform(claims)).table_
    law = table.continuance
    assert (
        (law.survivors - bcac.incapacity.survivors).loc[45, 1:] / law.std_error.loc[45, 1:]
    ).abs().max() < 3.5
    assert ((table.counts - bcac.transition.counts) / table.std_error).loc[45].abs().max() < 3.5


@thin
def test_invalidity_is_triangular_and_recovered(bcac):
    claims = simulate_claims(bcac, 200_000, ages=(50, 61), state="invalidity", seed=3)
    spells = SpellBuilder(WINDOW, retirement_age=62).transform(claims)
    table = KaplanMeierLaw("year", retirement_age=62).fit(spells).table_
    truth = bcac.invalidity.survivors.loc[50:, :12]
    assert table.survivors.isna().equals(truth.isna())
    assert ((table.survivors - truth) / table.std_error).abs().max().max() < 4


@EACH
def test_where_no_one_is_at_risk_the_rate_is_missing_and_the_table_says_so(kind):
    table = (
        kind(horizon=4)
        .fit(spells_of((30, 40, "recovery"), (30, 60, "censored"), (91, 200, "censored")))
        .table_
    )
    assert table.exit_rates.loc[40].isna().tolist() == [True, False, True, False]
    assert table.survivors.loc[40, 2] == table.survivors.loc[40, 3]
    assert codes(table.notes) == ["late-start", "empty-cells"]


@EACH
def test_a_risk_set_that_empties_early_is_said_and_the_later_law_offered(kind):
    spells = spells_of((0, 2, "recovery"), (3, 5, "recovery"), (3, 9, "censored"))
    with pytest.warns(SurvlawsWarning, match="risk-set-emptied.*from_day=2"):
        table = kind("day", 6).fit(spells).table_
    assert table.survivors.loc[40, 6] == 0
    assert table.residual(3).survivors.loc[40, 3] == 5000
    assert kind("day", 6, from_day=2).fit(spells).table_.survivors.loc[40, 6] == 5000


def test_a_cause_that_the_spells_do_not_give_is_a_warning():
    with pytest.warns(SurvlawsWarning, match="no-such-exit"):
        KaplanMeierLaw(cause="invalidity").fit(pd.DataFrame({"age": [40], "stop": 5, "event": 1}))


def test_an_age_without_data_is_a_warning():
    with pytest.warns(SurvlawsWarning, match="entry ages 39, 41"):
        KaplanMeierLaw(ages=(39, 41)).fit(spells_of((0, 2, "recovery")))


@thin
@pytest.mark.parametrize(
    "model",
    [
        KaplanMeierLaw(cause="invalidity"),
        HoemExposure(age_bands=5),
        KaplanMeierLaw("year"),
        WhittakerHendersonSmoother(penalty=10),
    ],
    ids=repr,
)
def test_partial_fit_equals_fit(model, spells):
    whole = model.fit(spells).table_.to_frame()
    ordered = spells.sort_values(["stop", "age"])
    model.fit(ordered[:3000])
    for chunk in (ordered[:0], ordered[3000:15_000], ordered[15_000:]):
        model.partial_fit(chunk)
    pd.testing.assert_frame_equal(model.table_.to_frame(), whole, rtol=1e-7)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({"stop": 2.5}, {}, "whole number of days"),
        ({"stop": np.nan}, {}, "row 0"),
        ({"start": -1}, {}, "'start'"),
        ({"cause": "cured"}, {}, "'cured'"),
        ({"weight": -1}, {}, "negative"),
        ({"weight": 0}, {}, "No spell is usable"),
        ({"stop_max": 9}, {}, "TurnbullEM"),
        ({}, {"step": "week"}, "step must be one of"),
        ({}, {"ages": (50, 60)}, "No spell is usable"),
        ({}, {"age_bands": [(20, 30), (35, 45)]}, "without gap"),
    ],
)
def test_bad_spells_and_parameters_are_named(change, options, message):
    with pytest.raises(SurvlawsError, match=message):
        KaplanMeierLaw(**options).fit(spells_of((0, 2, "recovery")).assign(**change))
