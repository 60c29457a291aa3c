"""Turnbull's estimator: against Kaplan-Meier, a textbook EM and a known truth."""

import numpy as np
import pandas as pd
import pytest
from helpers import WINDOW, thin
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.exceptions import ConvergenceWarning

from survlaws import SpellBuilder, SurvlawsError, simulate_claims, spells_from_periods
from survlaws.estimators import KaplanMeierLaw, TurnbullEM, WhittakerHendersonSmoother


def intervals_of(*rows):
    return pd.DataFrame(rows, columns=["start", "stop", "stop_max", "cause"]).assign(age=40)


def seen_at_visits(spells, gap, end=10**6):
    """Claims seen on entry, then every `gap` days on a phase of their own, up to day `end`."""
    phase = np.random.default_rng(0).integers(0, gap, len(spells))
    if "onset" in spells:
        end = np.minimum((pd.Timestamp(WINDOW[1]) - spells["onset"]).dt.days + 1, 1096)
    last, low = (
        np.maximum((day - phase) // gap * gap + phase, spells["start"])
        for day in (end, spells["stop"] - 1)
    )
    is_exit = (spells["cause"] != "censored") & (spells["stop"] <= last)
    high = np.where(is_exit, (spells["stop"] - 1 - phase) // gap * gap + phase + gap, np.nan)
    return spells.assign(
        stop=np.where(is_exit, low, last),
        stop_max=high,
        cause=spells["cause"].where(is_exit, "censored"),
    )


def sets_of(spells, days):
    """Which of the atoms (cause, day 1..days+1) each spell may be, and may have been."""
    day, cause = np.tile(np.arange(1, days + 2), 2), np.repeat(["invalidity", "recovery"], days + 1)
    start, low, high, own = (
        spells[name].to_numpy()[:, None] for name in ("start", "stop", "stop_max", "cause")
    )
    return (day > low) & ((own == "censored") | ((day <= high) & (cause == own))), day > start


def textbook_em(spells, days, iterations):
    """Turnbull (1976): share each spell among its atoms, and add the ghosts that truncation hid."""
    may_be, visible = sets_of(spells, days)
    mass = np.full(may_be.shape[1], 1 / may_be.shape[1])
    for _ in range(iterations):
        mass = mass * ((may_be.T @ (1 / (may_be @ mass))) + (~visible.T @ (1 / (visible @ mass))))
        mass /= mass.sum()
    return mass


def log_likelihood(spells, mass, days):
    may_be, visible = sets_of(spells, days)
    return np.log(may_be @ mass).sum() - np.log(visible @ mass).sum()


def masses(spells, days):
    table = TurnbullEM("day", days, cause="invalidity").fit(spells).table_
    own, alive = (
        table.counts.loc[40].to_numpy() / 1e4,
        table.continuance.survivors.loc[40].to_numpy() / 1e4,
    )
    return np.concatenate([own, [0], np.maximum(-np.diff(alive) - own, 0), alive[-1:]])


@thin
@settings(max_examples=60)
@given(
    st.lists(
        st.tuples(
            st.integers(0, 3),
            st.integers(0, 3),
            st.integers(1, 4),
            st.sampled_from(["censored", "recovery", "invalidity"]),
        ),
        min_size=1,
        max_size=14,
    )
)
def test_no_textbook_em_finds_a_higher_likelihood(rows):
    spells = intervals_of(
        (0, 11, 11, "censored"), *((s, s + a, s + a + b, c) for s, a, b, c in rows)
    )
    ours, theirs = (
        log_likelihood(spells, mass, 11)
        for mass in (masses(spells, 11), textbook_em(spells, 11, 1500))
    )
    assert -1e-7 < ours - theirs < 5e-3


@thin
def test_the_masses_are_the_textbook_ones():
    random = np.random.default_rng(0)
    start, length = random.integers(0, 3, 300), random.geometric(0.3, 300)
    spells = pd.DataFrame({"age": 40, "start": start, "stop": np.minimum(start + length, 8)})
    spells["cause"] = np.where(
        start + length > 8, "censored", random.choice(["recovery", "invalidity"], 300)
    )
    spells = pd.concat([seen_at_visits(spells[:150], 2, 8), seen_at_visits(spells[150:], 1, 8)])
    ours, theirs = masses(spells, 10).reshape(2, -1), textbook_em(spells, 10, 20_000).reshape(2, -1)
    np.testing.assert_allclose(ours[:, :7], theirs[:, :7], atol=1e-6)


def test_it_is_kaplan_meier_on_the_real_portfolio(real_spells):
    ours, theirs = (
        kind().fit(real_spells).table_.to_frame() for kind in (TurnbullEM, KaplanMeierLaw)
    )
    pd.testing.assert_frame_equal(ours, theirs, rtol=1e-6)


@thin
def test_the_iterative_path_gives_kaplan_meier_and_greenwood_too(spells):
    """Days doubled, with exits known within two days: the same likelihood."""
    exact = spells[(spells["age"] < 34) & (spells["start"] < 1000)].assign(age=40)
    is_exit = exact["cause"] != "censored"
    doubled = exact.assign(
        start=2 * exact["start"], stop=2 * (exact["stop"] - is_exit), stop_max=2 * exact["stop"]
    )
    ours, theirs = (
        TurnbullEM("day", 2000).fit(doubled).table_,
        KaplanMeierLaw("day", 1000).fit(exact).table_,
    )
    np.testing.assert_allclose(ours.survivors.iloc[:, ::2], theirs.survivors, rtol=1e-6)
    np.testing.assert_allclose(ours.std_error.iloc[:, ::2], theirs.std_error, rtol=1e-5, atol=1e-3)


@thin
def test_when_all_intervals_overlap_the_mass_is_in_their_common_part():
    spells = intervals_of((0, 0, 6, "other"), (0, 2, 8, "other"), (0, 4, 9, "other"))
    assert TurnbullEM("day", 7).fit(spells).table_.survivors.loc[40, 3:].tolist() == pytest.approx(
        [1e4, 1e4, 5000, 0, 0]
    )


def test_grouped_rows_have_the_errors_of_the_rows_they_stand_for():
    spells = intervals_of((0, 0, 30, "other"), (0, 61, np.nan, "censored"))
    table = TurnbullEM(horizon=2).fit(spells, sample_weight=[300, 700]).table_
    assert table.std_error.loc[40, 1] == pytest.approx(1e4 * np.sqrt(0.3 * 0.7 / 1000))


def test_errors_do_not_count_what_was_only_expected():
    """Those who left in month 0 or 1 say nothing of which: only 100 of 1,100 inform the split."""
    spells = intervals_of((0, 0, 30, "other"), (0, 30, 60, "other"), (0, 0, 60, "other"))
    table = TurnbullEM(horizon=3).fit(spells, sample_weight=[50, 50, 1000]).table_
    assert table.std_error.loc[40, 1] == pytest.approx(1e4 * np.sqrt(0.25 / 100))


@thin
def test_a_known_law_is_recovered_from_truncated_interval_censored_claims(bcac):
    claims = simulate_claims(bcac, 150_000, ages=(50, 50), deductibles=[0, 15, 90], seed=2)
    model = TurnbullEM(cause="invalidity").fit(
        seen_at_visits(SpellBuilder(WINDOW).transform(claims), 20)
    )
    law, months = model.table_.continuance, slice(1, 34)
    assert model.converged_
    assert ((law.survivors - bcac.incapacity.survivors) / law.std_error).loc[
        50, months
    ].abs().max() < 3.5
    found, truth = (table.counts.loc[50, :33].cumsum() for table in (model.table_, bcac.transition))
    np.testing.assert_allclose(found[[12, 24, 33]], truth[[12, 24, 33]], rtol=0.08)


@thin
def test_smoothing_interval_censored_rates_keeps_their_level(bcac, spells):
    table = WhittakerHendersonSmoother(TurnbullEM()).fit(seen_at_visits(spells, 30)).table_
    months = [1, 6, 12, 24]
    np.testing.assert_allclose(
        table.survivors[months].mean(),
        bcac.incapacity.survivors.loc[30:55, months].mean(),
        rtol=0.06,
    )


@thin
def test_it_warns_if_it_has_not_converged(spells):
    with pytest.warns(ConvergenceWarning, match="max_iter"):
        model = TurnbullEM(ages=(40, 40), max_iter=1).fit(seen_at_visits(spells, 30))
    assert not model.converged_


def test_the_period_table_by_cause():
    periods = pd.DataFrame(
        {"death": [2, 1, 0], "recovery": [3, 2, 0], "censored": [0, 1, 3], "truncated": [0, 2, 0]}
    )
    table = (
        TurnbullEM("year", 2, cause="death")
        .fit(spells_from_periods(periods, age=40, step="year"))
        .table_
    )
    assert table.counts.loc[40].tolist() == pytest.approx([2000, 5000 / 6])
    assert table.continuance.survivors.loc[40].tolist() == pytest.approx([1e4, 5000, 2500])
    with pytest.raises(SurvlawsError, match="does not add up"):
        spells_from_periods(periods.assign(truncated=[0, 0, 9]), age=40)


@pytest.mark.filterwarnings("ignore::survlaws.SurvlawsWarning")
def test_quarters_and_then_years():
    """At risk: 100, 80, then 50 with the late entrants, 40, 30 and 15."""
    periods = pd.DataFrame(
        {
            "months": [3, 3, 3, 3, 12, 12, None],
            "exits": [20, 40, 10, 10, 15, 3, 0],
            "censored": [0, 0, 0, 0, 0, 0, 12],
            "truncated": [0, 0, 10, 0, 0, 0, 0],
        }
    )
    spells = spells_from_periods(periods, age=40)
    alive = TurnbullEM().fit(spells).table_.survivors.loc[40, [3, 6, 9, 12, 24, 36]]
    assert alive.tolist() == pytest.approx([8000, 4000, 3200, 2400, 1200, 960])
    with pytest.raises(SurvlawsError, match="months"):
        spells_from_periods(periods.assign(months=0.5), age=40)
