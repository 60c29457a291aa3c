"""Backtests, tests, intervals and comparisons."""

import numpy as np
import pandas as pd
import pytest
from helpers import (
    REAL_WINDOW,
    WINDOW,
    claims_of,
    codes,
    spells_of,
    table_from_rates,
    table_of,
    thin,
)
from lifelines.statistics import multivariate_logrank_test
from scipy import stats
from sklearn.base import clone
from statsmodels.duration.survfunc import survdiff

from survlaws import (
    LawSet,
    SpellBuilder,
    SurvlawsError,
    TransitionTable,
    load_reference,
    simulate_claims,
)
from survlaws import validation as v
from survlaws.estimators import CoxHeterogeneity, KaplanMeierLaw, WhittakerHendersonSmoother
from survlaws.reserves import incapacity_factors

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


def test_entry_dependence_on_the_real_portfolio(real_claims, real_spells):
    trap, sound = (
        v.entry_dependence(SpellBuilder(REAL_WINDOW, ages=(20, 65)).transform(real_claims)),
        v.entry_dependence(real_spells),
    )
    assert (round(trap.hazard_ratio, 2), trap.dependent) == (1.22, True)
    assert (round(sound.hazard_ratio, 2), sound.dependent, sound.p_value < 1e-6) == (
        0.99,
        False,
        True,
    )


def test_entry_dependence_on_simulated_claims(claims, spells):
    last_period = claims.assign(
        entry=(
            claims["exit"].fillna(pd.Timestamp(WINDOW[1])) - pd.to_timedelta(claims.index % 60, "D")
        )
    )
    assert codes(v.entry_dependence(BUILDER.transform(last_period)).notes) == ["dependent-entry"]
    assert not v.entry_dependence(spells).dependent
    assert np.isnan(v.entry_dependence(spells.assign(start=0)).hazard_ratio)


def test_logrank_equals_lifelines_and_with_late_entry_statsmodels(spells):
    whole = spells[spells["start"] == 0].assign(band=lambda s: s["age"] // 10)
    peer = multivariate_logrank_test(whole["stop"], whole["band"], whole["cause"] != "censored")
    assert v.logrank_test(whole, "band")["statistic"].iloc[0] == pytest.approx(peer.test_statistic)
    # statsmodels counts an entrant at risk on its entry day, hence the half day.
    late = survdiff(
        spells["stop"], spells["cause"] != "censored", spells["sex"], entry=spells["start"] + 0.5
    )
    assert v.logrank_test(spells, "sex")["statistic"].iloc[0] == pytest.approx(late[0])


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


def test_compare_tables_by_hand():
    spells = spells_of((0, 5, "other"), (0, 99, "censored")).assign(weight=[2, 1])
    ratios = v.compare_tables(
        table_from_rates([0.5, 0.5]), table_from_rates([0.5, 0.25]), spells=spells
    ).ratios.iloc[0]
    assert ratios.tolist() == pytest.approx(
        [1.5, 1.25, (1.75 / 1.875 + 1.5 / 1.75) / 2, (3 * 1.75 / 1.875 + 1.5 / 1.75) / 4]
    )


def test_a_set_against_itself(bcac):
    result = v.compare_tables(bcac, bcac, rate=0.02)
    assert (result.ratios[["rates", "reserves"]] == 1).to_numpy().all()
    assert result.invalidity_share["table"].is_monotonic_increasing


def test_the_published_ratios_of_bcac_2013_over_2010(fetched, bcac):
    ratios = v.compare_tables(load_reference("bcac2013"), bcac).ratios
    assert ratios["expectancies"].dropna().round(3).to_dict() == {
        "incapacity": 0.872,
        "invalidity": 1.040,
        "combined": 1.011,
    }
    assert round(ratios.loc["transition", "rates"], 2) == 1.23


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
def test_the_bootstrap_repeats_any_fit(spells, model):
    drawn = v.bootstrap(model, spells, draws=30)
    low, high = drawn.interval_of(lambda table: incapacity_factors(table, 0.02).loc[40, 12])
    assert low < incapacity_factors(drawn.table, 0.02).loc[40, 12] < high < 1.25 * low
    with pytest.raises(SurvlawsError, match="bootstrap"):
        v.confidence_intervals(clone(model).fit(spells).table_, "expectancy")


@pytest.mark.parametrize(
    ("change", "window", "expected"),
    [
        (lambda c: c, WINDOW, []),
        (lambda c: c[(c["onset"] < "2023-07-01") | (c.index % 3 > 0)], WINDOW, ["under-reported"]),
        (lambda c: c, (WINDOW[0], "2024-02-28"), ["under-reported", "window-past-data"]),
        (lambda c: c.drop(columns="entry"), (None, WINDOW[1]), ["window-before-data"]),
        (
            lambda c: c.fillna({"exit": pd.Timestamp(WINDOW[1])}).assign(outcome="other"),
            WINDOW,
            ["exits-on-last-day"],
        ),
    ],
)
def test_the_review_warns_of_what_would_bias_the_table(claims, change, window, expected):
    review = v.review_claims(change(claims), SpellBuilder(window))
    assert codes(review.notes) == expected
    assert review.onsets_by_month.sum() == review.onsets_by_weekday.sum()


def test_a_quiet_december_every_year_is_not_under_reporting(claims):
    seasonal = claims[(claims["onset"].dt.month < 12) | (claims.index % 2 == 0)]
    assert v.review_claims(seasonal, BUILDER).notes == ()


def test_weekdays_start_on_monday():
    review = v.review_claims(claims_of(("1980-01-01", "2021-03-01", "2021-03-07", "recovery")))
    assert (review.onsets_by_weekday.idxmax(), review.durations.to_dict()) == (0, {"≤7": 1})


def test_every_result_prints_and_plots(bcac, claims, spells):
    table = KaplanMeierLaw().fit(spells).table_
    results = [
        v.backtest_exits(spells, table),
        v.backtest_years(claims, bcac, [2021]),
        v.bootstrap(KaplanMeierLaw(), spells, draws=5),
        v.check_exposures(spells),
        v.closed_claims_test(claims, bcac.incapacity, BUILDER),
        v.compare_tables(table, bcac.incapacity),
        v.confidence_intervals(table),
        v.deviance_test(spells, bcac.incapacity),
        v.entry_dependence(spells),
        v.out_of_time_test(claims, BUILDER, KaplanMeierLaw(), "2023-01-01", bcac.incapacity),
        v.review_claims(claims),
    ]
    for result in results:
        assert len(repr(result).splitlines()) < 20
        assert "<table" in result._repr_html_()
        assert len(result.to_frame())
        assert result.plot(lang="fr").has_data()
