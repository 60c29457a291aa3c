"""Whittaker-Henderson: the banded solver against dense algebra, and the smoothed tables."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import WINDOW, codes, grid, spells_of, table_from_rates, thin
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize
from scipy.special import expit

from survlaws import SpellBuilder, SurvlawsError, SurvlawsWarning, simulate_claims
from survlaws.estimators import (
    HoemExposure,
    KaplanMeierLaw,
    WhittakerHendersonSmoother,
    smooth_counts,
    smooth_values,
)
from survlaws.estimators._whittaker.arrays import smooth_surface
from survlaws.estimators._whittaker.banded import Penalty
from survlaws.estimators._whittaker.likelihood import Data
from survlaws.validation import chi_square_test

Smoother = WhittakerHendersonSmoother


def dense_penalty(shape, orders, strengths):
    first, second = (np.diff(np.eye(n), z, axis=0) for n, z in zip(shape, orders, strict=True))
    return strengths[0] * np.kron(first.T @ first, np.eye(shape[1])) + strengths[1] * np.kron(
        np.eye(shape[0]), second.T @ second
    )


def dense_poisson(events, exposure, penalty):
    theta = np.full(events.size, np.log(events.sum() / exposure.sum()))
    for _ in range(40):
        mean = exposure.ravel() * np.exp(theta)
        theta += np.linalg.solve(np.diag(mean) + penalty, events.ravel() - mean - penalty @ theta)
    return theta, mean


@given(
    st.tuples(st.integers(1, 14), st.integers(1, 14)),
    st.tuples(st.integers(1, 4), st.integers(1, 4)),
    st.integers(0, 99),
)
def test_least_squares_equal_dense_algebra(shape, orders, seed):
    random = np.random.default_rng(seed)
    values, weights, strengths = (
        random.normal(size=shape),
        random.uniform(0.1, 3, shape),
        random.uniform(0.1, 50, 2),
    )
    inverse = np.linalg.inv(np.diag(weights.ravel()) + dense_penalty(shape, orders, strengths))
    fit = smooth_values(values, weights, orders, strengths, scale=1)
    np.testing.assert_allclose(fit.fitted.ravel(), inverse @ (weights * values).ravel(), atol=1e-9)
    np.testing.assert_allclose(fit.std.ravel() ** 2, np.diag(inverse), rtol=1e-8)
    assert fit.edf == pytest.approx(np.diag(inverse) @ weights.ravel())


@pytest.mark.parametrize("shape", [(40, 3), (9, 20), (70, 1)])
def test_variances_of_running_sums_equal_dense_algebra(shape):
    random = np.random.default_rng(0)
    weights, slopes = random.uniform(0.1, 3, (2, *shape))
    inverse = np.linalg.inv(
        np.diag(weights.ravel()) + dense_penalty(shape, (2, 2), (30, 5))
    ).reshape(shape * 2)
    expected = [
        [
            slopes[: k + 1, a] @ inverse[: k + 1, a, : k + 1, a] @ slopes[: k + 1, a]
            for a in range(shape[1])
        ]
        for k in range(shape[0])
    ]
    found = (
        Penalty(shape, (2, 2)).factor(weights, np.array([30.0, 5, 0])).cumulative_variances(slopes)
    )
    np.testing.assert_allclose(found, expected, rtol=1e-8)


@pytest.mark.parametrize("criterion", ["reml", "gcv"])
def test_the_chosen_penalty_is_the_dense_optimum(criterion):
    random, shape = np.random.default_rng(1), (9, 8)
    exposure = random.uniform(100, 400, shape)
    events = random.poisson(
        exposure * np.exp(np.sin(np.arange(9) / 2)[:, None] / 2 + np.cos(np.arange(8)) / 2 - 2)
    ).astype(float)

    def objective(logs):
        penalty = dense_penalty(shape, (2, 2), np.exp(logs))
        theta, mean = dense_poisson(events, exposure, penalty)
        deviance = (
            2 * (events.ravel() * np.log(events.ravel() / mean) - events.ravel() + mean).sum()
        )
        hessian = np.diag(mean) + penalty
        if criterion == "gcv":
            return deviance / (72 - np.diag(np.linalg.inv(hessian)) @ mean) ** 2
        return (
            deviance
            + theta @ penalty @ theta
            + np.linalg.slogdet(hessian)[1]
            - np.log(np.linalg.eigvalsh(penalty)[4:]).sum()
        )

    best = minimize(
        objective, [4, 3], method="Nelder-Mead", options={"xatol": 1e-3, "fatol": 1e-10}
    )
    assert smooth_counts(events, exposure, 2, criterion).penalty == pytest.approx(
        np.exp(best.x), rel=0.03
    )


def test_reml_on_values_does_not_depend_on_their_unit():
    truth = np.sin(np.arange(200) / 15)
    values = truth + np.random.default_rng(0).normal(0, 0.2, 200)
    fit = smooth_values(values)
    assert smooth_values(values / 1000).penalty == pytest.approx(fit.penalty, rel=0.01)
    assert np.abs((fit.fitted - truth) / fit.std).max() < 3.5
    assert fit.std.mean() < 0.08
    assert len(fit.to_frame()) == 200
    assert fit.plot().has_data()


def test_a_huge_penalty_gives_the_least_squares_line():
    x = np.arange(50.0)
    np.testing.assert_allclose(smooth_values(x**2, penalty=1e14).fitted, 49 * x - 392, atol=1e-5)


def test_a_plane_passes_through_empty_cells_and_a_triangle():
    plane = np.add.outer(np.arange(8) * 0.1, np.arange(8) * -0.2)
    exposure = np.where(np.add.outer(range(8), range(8)) < 8, 100.0, np.nan)
    exposure[2, 2] = 0
    fit = smooth_counts(exposure * np.exp(plane), exposure)
    np.testing.assert_allclose(fit.fitted, plane, atol=1e-5)
    assert fit.std[7, 7] > fit.std[3, 3]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([0, 0, 0], [1, 1, 1]), "no events"),
        (([1, 1], [1, 1, 1]), "one shape"),
        (([1, 1, 1], [1, 0, 1]), "without exposure"),
        (([1, 0, 0], [1, 0, 0]), "do not determine"),
        (([1, 0, 1], [1, 0, 1], 2, 0), "do not determine"),
        (([1, 1, 1], [1, 1, 1], 0), "order"),
        (([1, 1, 1], [1, 1, 1], 2, "aic"), "'reml', 'gcv'"),
        (([1, 1, 1], [1, 1, 1], 2, (1, 1)), "each of 1 axes"),
    ],
)
def test_bad_arrays_are_named(arguments, message):
    with pytest.raises(SurvlawsError, match=message):
        smooth_counts(*arguments)


def test_against_the_oracle(oracle):
    cells = oracle("cells")
    events, exposure = grid(cells, "exits"), grid(cells, "central")
    fixed, chosen = smooth_counts(events, exposure, 2, (1000, 10)), smooth_counts(events, exposure)
    np.testing.assert_allclose(fixed.fitted, grid(cells, "log_rate_1000_10"), atol=1e-4)
    np.testing.assert_allclose(fixed.std, grid(cells, "std_1000_10"), atol=1e-4)
    np.testing.assert_allclose(chosen.fitted, grid(cells, "log_rate_reml"), atol=0.01)
    assert (*chosen.penalty, chosen.edf) == pytest.approx((3580, 0.639, 213.8), rel=0.01)


@pytest.mark.parametrize("crude", [KaplanMeierLaw(), HoemExposure()], ids=repr)
def test_the_real_table_keeps_its_level_and_its_shock(real_spells, crude):
    model = Smoother(crude).fit(real_spells)
    claims = real_spells.groupby("age")["weight"].sum().loc[20:65]
    ratio = (claims @ model.table_.survivors) / (claims @ model.crude_.survivors)
    assert (ratio[[1, 6, 12, 24]] - 1).abs().max() < 0.005
    assert (claims @ model.table_.exit_rates / claims.sum())[[34, 35]].tolist() == pytest.approx(
        [0.13, 0.70], abs=0.03
    )


@pytest.mark.parametrize(
    "options", [{}, {"penalty": "gcv"}, {"order": (1, 3)}, {"method": "least-squares"}], ids=str
)
def test_the_smoothed_table_is_nearer_the_truth_than_the_crude(bcac, spells, options):
    model = Smoother(**options).fit(spells)
    truth = bcac.incapacity.survivors.loc[30:55]
    smooth, crude = (
        ((table.survivors - truth) ** 2).to_numpy().mean() for table in (model.table_, model.crude_)
    )
    assert smooth < 0.6 * crude
    assert model.table_.exit_rates[35].min() > 3 * model.table_.exit_rates[34].max()


@thin
def test_smoothed_transitions_never_exceed_smoothed_exits(spells):
    for part in (spells, spells[:400]):
        table = Smoother(KaplanMeierLaw(cause="invalidity")).fit(part).table_
        assert (table.counts.to_numpy() <= -np.diff(table.continuance.survivors) + 1e-9).all()
        assert (table.rates * table.exposure).to_numpy().sum() == pytest.approx(
            table.exits.to_numpy().sum(), rel=0.03
        )


def test_months_inside_the_deductible_are_not_invented(bcac):
    claims = simulate_claims(bcac, 60_000, ages=(40, 50), deductibles=90, seed=1)
    spells = SpellBuilder(WINDOW).transform(claims)
    table = Smoother().fit(spells).table_
    assert table.exit_rates[[0, 1]].isna().to_numpy().all()
    np.testing.assert_allclose(
        table.exit_rates[3], bcac.incapacity.exit_rates.loc[40:50, 3], rtol=0.08
    )
    assert chi_square_test(spells, table).gap < 0.06


def test_extrapolation_keeps_the_fitted_rows_and_widens_errors(spells):
    model = Smoother().fit(spells)
    wide = model.extrapolate((20, 65))
    assert wide.survivors.loc[30:55].equals(model.table_.survivors)
    assert wide.rate_std_error.loc[55:, 5].is_monotonic_increasing
    assert wide.rate_std_error.loc[65, 5] > 1.3 * wide.rate_std_error.loc[55, 5]
    assert (wide.exit_rates.loc[56] - wide.exit_rates.loc[55]).abs().max() < 0.02
    assert codes(wide.notes) == ["extrapolated-ages"]


def test_durations_that_no_one_reached_are_a_warning(claims):
    young = SpellBuilder(("2023-01-01", "2023-12-31")).transform(claims[claims["onset"] >= "2023"])
    with pytest.warns(SurvlawsWarning) as caught:
        Smoother().fit(young)
    assert [str(item.message).split()[0] for item in caught] == [
        "[extrapolated-durations]",
        "[switch-unseen]",
    ]


@pytest.mark.filterwarnings("ignore::survlaws.SurvlawsWarning")
@pytest.mark.parametrize(("at", "is_left"), [(6, False), (12, False), (13, True)])
def test_a_splice_within_the_data_ends_that_warning(claims, bcac, at, is_left):
    young = SpellBuilder(("2023-01-01", "2023-12-31")).transform(claims[claims["onset"] >= "2023"])
    spliced = Smoother().fit(young).table_.splice(bcac.incapacity, at)
    assert ("extrapolated-durations" in codes(spliced.notes)) == is_left


def test_weekly_peaks_need_the_weekly_smoother():
    day = np.arange(1, 366)
    base = -3.2 - 0.35 * np.log1p(day / 20) - 0.02 * np.arange(6)[:, None]
    truth = table_from_rates(expit(base + (day % 7 == 0) * 1.2 * np.exp(-day / 120)), "day")
    spells = SpellBuilder(WINDOW).transform(simulate_claims(truth, 60_000, deductibles=3, seed=1))
    plain, weekly = (
        Smoother(KaplanMeierLaw("day", 365), weekly=flag).fit(spells).table_
        for flag in (False, True)
    )
    assert chi_square_test(spells, plain).p_value < 0.001
    assert chi_square_test(spells, weekly).p_value > 0.05
    assert (weekly.exit_rates / truth.exit_rates - 1).loc[:, 3:200].abs().to_numpy().mean() < 0.03


def test_what_cannot_be_smoothed_is_said(spells):
    with pytest.raises(SurvlawsError, match="no exit"):
        Smoother().fit(spells_of((0, 50, "censored")))
    with pytest.raises(SurvlawsError, match='step="day"'):
        Smoother(weekly=True).fit(spells)


@thin
@given(st.integers(1, 40), st.integers(0, 10_000), st.sampled_from(["month", "year"]))
def test_a_handful_of_spells_still_gives_a_falling_table(spells, count, start, step):
    few = spells[spells["cause"] != "censored"][start : start + count]
    alive = Smoother(KaplanMeierLaw(step)).fit(few).table_.survivors.to_numpy()
    assert (np.diff(alive) <= 0).all()
    assert (alive >= 0).all()


@thin
def test_a_single_age_past_the_first_year_lowers_the_order(spells):
    """One row and one column say nothing of how the slope by duration changes with age."""
    few = spells[spells["cause"] != "censored"][1440:1472]
    table, lowered = (Smoother(KaplanMeierLaw("year"), z).fit(few).table_ for z in (2, 1))
    assert table.exposure[1].gt(0).sum() == 1
    assert "order-lowered" in codes(table.notes)
    np.testing.assert_array_equal(table.survivors, lowered.survivors)


@given(
    st.tuples(st.integers(1, 6), st.integers(1, 6)),
    st.tuples(st.integers(1, 3), st.integers(1, 3)),
    st.tuples(st.booleans(), st.booleans()),
)
def test_a_surface_is_determined_if_its_dense_system_has_full_rank(shape, orders, is_penalised):
    random, penalty = np.random.default_rng(0), Penalty(shape, orders)
    for share in np.linspace(0.1, 1, 30):
        has_data = random.random(shape) < share
        system = np.diag(has_data.ravel()) + dense_penalty(shape, orders, is_penalised)
        expected = np.linalg.matrix_rank(system) == has_data.size
        assert penalty.is_determined(has_data, np.array([*is_penalised, False])) == expected


@pytest.mark.parametrize("penalty", [0.3, 1, 7, "reml"])
def test_one_row_and_one_column_are_refused_whatever_the_rounding(penalty):
    weights = np.zeros((7, 4))
    weights[2], weights[:, 0] = 1, 1
    with pytest.raises(SurvlawsError, match="do not determine"):
        smooth_values(np.sin(np.arange(28)).reshape(7, 4), weights, 2, penalty)


def test_a_system_that_cannot_be_factorised_again_is_refused():
    ones = np.ones((4, 4))
    fit = smooth_surface(Data("gaussian", ones, ones, 0 * ones), (2, 2), (1, 1))
    with pytest.raises(SurvlawsError, match="do not determine"):
        replace(fit, weights=0 * ones, strengths=np.zeros(3)).cumulative_variances(ones)
