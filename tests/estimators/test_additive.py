"""The additive law: by hand, against dense algebra and mgcv, and on a known truth."""

import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import WINDOW, codes, spells_of, thin
from hypothesis import given, settings
from hypothesis import strategies as st
from profiles import KNOTS, draw, left_in_first_month, months_left, true_rates, true_survivors
from scipy.special import expit
from sklearn.model_selection import cross_val_score

from survlaws import SpellBuilder, SurvlawsError, SurvlawsWarning, read_table, simulate_claims
from survlaws.estimators import AdditiveLaw, KaplanMeierLaw
from survlaws.estimators._additive.reml import Design, Term, fit_cells

pytestmark = thin


@pytest.fixture(scope="module")
def large():
    return draw(60_000, 1)


@pytest.fixture(scope="module")
def fitted(large):
    return AdditiveLaw(["kind", "site"], cause="invalidity").fit(large)


def test_without_a_penalty_one_cell_is_its_own_rate():
    """Three of eight leave, so q = 3/8, with a binomial error."""
    spells = spells_of(*[(0, 10, "other")] * 3, *[(0, 31, "censored")] * 5)
    table = AdditiveLaw(horizon=1, penalty=1e-4).fit(spells).table_
    assert table.exit_rates.loc[40, 0] == pytest.approx(3 / 8, rel=1e-4)
    assert table.std_error.loc[40, 1] == pytest.approx(1e4 * np.sqrt(3 / 8 * 5 / 8 / 8), rel=1e-3)


def test_a_great_penalty_leaves_the_reference(large, bcac):
    table = AdditiveLaw(penalty=1e12).fit(large[:500]).table_
    ratios = (
        table.survivors.loc[35:55, [3, 12, 24]] / bcac.incapacity.survivors.loc[35:55, [3, 12, 24]]
    )
    assert ratios.mean().between(0.9, 1.1).all()


def test_with_fixed_penalties_it_matches_dense_algebra():
    """A row for each claim-month, the same basis written out, and Newton's method."""
    spells = draw(1500, 2).query("stop < 1065")
    spells = spells.assign(stop=KNOTS[np.searchsorted(KNOTS, spells["stop"])])  # whole months
    model = AdditiveLaw(["kind"], horizon=32, penalty=25.0).fit(spells)
    inner, rows, leaves = model._models[0], [], []
    for age, stop, cause, kind in spells[["age", "stop", "cause", "kind"]].itertuples(index=False):
        for month in range(min(np.searchsorted(KNOTS, stop), 32)):
            rows.append((age - spells["age"].min(), month, int(kind == "illness")))
            leaves.append(cause != "censored" and KNOTS[month + 1] == stop)
    (row, month, level), leaves = np.array(rows).T, np.array(leaves)
    blocks = [
        np.einsum(
            "nr,np->nrp",
            t.levels[own],
            t.ages[row][:, t.pairs[:, 0]] * t.periods[month][:, t.pairs[:, 1]],
        )
        for t, own in zip(inner.fit.terms, (0 * level, level), strict=True)
    ]
    design = np.hstack([block.reshape(len(row), -1) for block in blocks])
    beta = np.zeros(design.shape[1])
    for _ in range(12):
        rates = expit(inner.offset[row, month] + design @ beta)
        information = (design.T * rates * (1 - rates)) @ design
        covariance = np.linalg.inv(information + 25 * np.eye(len(beta)))
        beta += covariance @ (design.T @ (leaves - rates) - 25 * beta)
    table, own = model.predict_table({"kind": "accident"}).to_frame(), level == 0
    table = table.set_index(["entry_age", "duration"]).loc[
        list(zip(row[own] + 30, month[own], strict=True))
    ]
    errors = rates * (1 - rates) * np.sqrt(((design @ covariance) * design).sum(axis=1))
    np.testing.assert_allclose(table["exit_rates"], rates[own], rtol=1e-6)
    np.testing.assert_allclose(table["rate_std_error"], errors[own], rtol=1e-5)
    assert model.edf_ == pytest.approx(np.trace(covariance @ information), rel=1e-6)


MGCV = """suppressMessages(library(mgcv)); d <- read.csv("cells.csv")
a <- as.matrix(d[grep("^a", names(d))]); b <- as.matrix(d[grep("^b", names(d))])
fit <- gam(cbind(d$events, d$others) ~ a + b - 1, binomial, method = "REML",
           paraPen = list(a = list(diag(ncol(a))), b = list(diag(ncol(b)))))
cat(format(c(1 / fit$sp, coef(fit)), digits = 10))"""


def test_reml_matches_mgcv(rscript):
    """Our variances are mgcv's, once their usual size is set there so that it pulls no way."""
    random = np.random.default_rng(0)
    age, period = np.indices((20, 15)).reshape(2, -1)
    pairs = np.array([*((i, 0) for i in range(1, 9)), *((0, j) for j in range(1, 9))])
    ages, periods = (np.c_[np.ones(n), random.normal(size=(n, 8))] for n in (20, 15))
    design = ages[age][:, pairs[:, 0]] * periods[period][:, pairs[:, 1]]
    events = random.binomial(
        100, expit(design @ (random.normal(size=16) * np.repeat([0.2, 0.02], 8)))
    )
    columns = [f"{part}{k}" for part in "ab" for k in range(8)]
    pd.DataFrame(design, columns=columns).assign(events=events, others=100 - events).to_csv(
        "cells.csv"
    )
    Path("peer.R").write_text(MGCV, encoding="utf-8")
    out = np.array(subprocess.check_output([rscript, "peer.R"]).split(), dtype=float)
    usual = dict(zip("ab", np.sqrt(out[:2]), strict=True))
    term = Term("", np.ones((1, 1)), ages, periods, pairs, tuple("a" * 8 + "b" * 8), usual)
    cells = Design([term], [0 * age], age, period)
    start = fit_cells(
        cells, events, lambda _: 100.0 - events, 0.0 * age, fixed={"a": 1.0, "b": 1.0}
    )
    fit = fit_cells(
        cells, events, lambda _: 100.0 - events, 0.0 * age, fixed={}, start=start, tolerance=1e-10
    )
    np.testing.assert_allclose(list(fit.variances.values()), out[:2], rtol=0.01)
    np.testing.assert_allclose(fit.coefficients, out[2:], atol=1e-4)


@pytest.mark.parametrize(("kind", "is_accident"), [("illness", False), ("accident", True)])
def test_effects_that_change_with_duration_are_found(fitted, kind, is_accident):
    table = fitted.predict_table({"kind": kind})
    ages = np.arange(35, 56)
    alive = table.continuance.survivors.loc[ages].mean().to_numpy()
    truth = np.array([true_survivors(age, is_accident) for age in ages])
    for month in (0, 3, 12):
        assert months_left(alive, month) == pytest.approx(
            months_left(truth.mean(0), month), rel=0.04
        )
    shares = expit(-4 + 0.12 * np.arange(36) + is_accident)
    passing = (truth[:, :-1] * true_rates(ages, is_accident) * shares).sum(axis=1)
    assert table.counts.loc[ages].sum(axis=1).mean() == pytest.approx(passing.mean(), rel=0.08)


def test_a_useless_covariate_is_dropped_and_an_unseen_level_is_average(fitted):
    assert fitted.dropped_ == ["site"]
    assert fitted.terms_.filter(like="site", axis=0)["edf"].sum() == 0
    with pytest.warns(SurvlawsWarning, match="unseen-levels.*'hospital'"):
        new = fitted.predict_table({"kind": "hospital"})
    assert "unseen-levels" in codes(new.notes)
    rates = [
        fitted.predict_table({"kind": k}).continuance.exit_rates.loc[45, 0]
        for k in ("illness", "accident")
    ]
    logits = np.log(np.array(rates) / (1 - np.array(rates)))
    assert new.continuance.exit_rates.loc[45, 0] == pytest.approx(
        expit(logits @ [0.7, 0.3]), rel=0.005
    )


@pytest.mark.parametrize("deductibles", [(0, 0), (90, 3), (15, 45)])
def test_the_mix_is_the_portfolios_kaplan_meier(deductibles):
    spells = draw(60_000, 3, deductibles=deductibles).query("40 <= age < 50")
    table = AdditiveLaw(["kind"]).fit(spells).table_
    crude = KaplanMeierLaw().fit(spells).table_.survivors
    np.testing.assert_allclose(
        table.survivors.mean()[[1, 3, 12]], crude.mean()[[1, 3, 12]], rtol=0.025
    )


def test_a_deductible_inside_a_month_biases_no_prediction():
    model = AdditiveLaw(["kind"]).fit(draw(80_000, 4, deductibles=(0, 20)))
    assert left_in_first_month(model, np.arange(30, 64)) == pytest.approx(1, abs=0.04)


def test_a_numeric_covariate_with_missing_values():
    spells = draw(100_000, 5)
    pay = np.where(spells["kind"] == "accident", 3000.0, 1000.0) + np.arange(len(spells)) % 900
    spells["pay"] = np.where(spells["site"] == "a", np.nan, pay)
    model = AdditiveLaw(["pay"]).fit(spells)
    first = {
        pay: model.predict_table({"pay": pay}).exit_rates.loc[45, 0] for pay in (1200, 3800, None)
    }
    truth = true_rates(45, np.array([False, True]))[:, 0]
    assert list(first.values()) == pytest.approx([*truth, truth @ [0.7, 0.3]], rel=0.08)


def test_effects_that_do_not_add_up_get_a_term():
    spells = draw(40_000, 6, accidents=0.5)
    spells["x"] = spells["site"].isin(["a", "b"])
    spells["y"] = spells["x"] ^ (spells["kind"] == "accident")
    model = AdditiveLaw(["x", "y"]).fit(spells)
    assert model.dropped_ == []
    for x, y in ((True, True), (True, False), (False, True)):
        rate = model.predict_table({"x": x, "y": y}).exit_rates.loc[30:63, 0].mean()
        assert rate == pytest.approx(true_rates(np.arange(30, 64), x ^ y)[:, 0].mean(), rel=0.05)
    assert len(model.effects("x × y").loc["True × False"]) == 37


def test_a_ridge_is_kept_moved_or_removed():
    spells, left = draw(80_000, 7, peak_at=60, accidents=0), {}
    for wanted in (True, 62, "remove"):
        model = AdditiveLaw(attained_age=wanted).fit(spells)
        assert model.ridge_age_ == 60
        left[wanted] = [
            model.table_.survivors.loc[age, 24] / true_survivors(age, False)[24]
            for age in (55, 58, 60)
        ]
    # All those who enter at 58 reach 60 within two years; the peak then takes about 57% of them.
    assert left[True] == pytest.approx([1, 0.45, 0.97], abs=0.09)
    assert left[62] == pytest.approx([1, 1, 0.45], abs=0.09)
    assert left["remove"] == pytest.approx([1, 1, 1], abs=0.09)
    assert model.effects("attained age")["odds_ratio"].idxmax() == 60


def test_a_steep_but_smooth_effect_of_age_is_no_step():
    spells = draw(40_000, 8)
    passes = np.random.default_rng(0).random(len(spells)) < expit((spells["age"] - 56) / 2)
    spells["cause"] = spells["cause"].where(
        spells["cause"] == "censored", np.where(passes, "invalidity", "recovery")
    )
    assert AdditiveLaw(cause="invalidity", attained_age=True).fit(spells).ridge_age_ is None


def test_no_ridge_is_found_where_there_is_none(large):
    model = AdditiveLaw(attained_age=62).fit(large)
    assert model.ridge_age_ is None
    assert "no-ridge" in codes(model.table_.notes)


def test_invalidity_by_year(bcac):
    truth = bcac.invalidity.with_margin(0.3)
    claims = simulate_claims(bcac.replace(invalidity=truth), 20_000, state="invalidity", seed=1)
    spells = SpellBuilder(WINDOW, retirement_age=62).transform(claims)
    table = AdditiveLaw(step="year", retirement_age=62).fit(spells).table_
    assert table.retirement_age == 62
    np.testing.assert_allclose(
        table.expectancy().loc[35:58, 0], truth.expectancy().loc[35:58, 0], rtol=0.03
    )


def test_without_a_reference(large):
    alive = AdditiveLaw(reference=None).fit(large.query("kind == 'illness'")).table_.survivors
    np.testing.assert_allclose(
        alive.loc[45, [1, 6, 18]], true_survivors(45, False)[[1, 6, 18]], rtol=0.05
    )


def test_intervals_cover_on_small_portfolios():
    covered = []
    for seed in range(25):
        table = (
            AdditiveLaw(["kind"], ages=(30, 63))
            .fit(draw(2000, seed))
            .predict_table({"kind": "illness"})
        )
        gaps = (table.survivors.loc[45] - true_survivors(45, False)) / table.std_error.loc[45]
        covered += (gaps[[1, 3, 12, 24]].abs() < 1.96).tolist()
    assert np.mean(covered) > 0.85


@settings(max_examples=15)
@given(
    count=st.integers(3, 300),
    seed=st.integers(0, 99),
    start=st.sampled_from([0, 29, 30, 365, 1080]),
    ages=st.sampled_from([None, (45, 45), (20, 70)]),
    cause=st.sampled_from([None, "invalidity", "recovery"]),
)
def test_any_small_portfolio_gives_a_sound_table_or_a_clear_error(count, seed, start, ages, cause):
    spells = draw(count * (1 + start // 30), seed).assign(start=start)
    try:
        table = (
            AdditiveLaw(["kind", "site"], ages=ages, cause=cause, attained_age=True)
            .fit(spells)
            .table_
        )
    except SurvlawsError as error:
        assert error.code in ("nothing-to-fit", "no-exit-to-model")  # noqa: PT017
        return
    total = table if cause is None else table.continuance
    assert (total.survivors.diff(axis=1).iloc[:, 1:] <= 0).all(axis=None)
    assert (total.survivors > 0).all(axis=None)
    assert np.isfinite(total.std_error).all(axis=None)
    assert "additive-not-converged" not in codes(table.notes)


def test_tables_are_saved_and_effects_drawn(fitted, large):
    table = fitted.predict_table({"kind": "accident", "age": 50})
    table.save("own.csv")
    pd.testing.assert_frame_equal(read_table("own.csv").counts, table.counts)
    assert [ax.get_title("left") for ax in fitted.plot(lang="fr").axes][1:] == ["kind", "site"]
    odds = fitted.effects("kind").loc[("accident", 10)]
    assert odds["lower"] < np.exp(0.7) < odds["upper"]
    rare = large[:3000].assign(site=["rare", *large["site"][1:3000]])
    assert np.isfinite(
        cross_val_score(AdditiveLaw(["site"]), rare, cv=2, error_score="raise")
    ).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"covariates": ["nope"]}, "no column 'nope'"),
        ({"covariates": ["stop"]}, "cannot predict it"),
        ({"covariates": ["onset"]}, "holds dates"),
        ({"step": "day"}, "step"),
        ({"attained_age": "later"}, "'keep', 'remove' or"),
        ({"penalty": {"job: level": 1}}, "all claims: level"),
    ],
)
def test_bad_parameters_are_named(large, options, message):
    with pytest.raises(SurvlawsError, match=message):
        AdditiveLaw(**options).fit(large[:200])


@pytest.mark.parametrize("profile", ["illness", {"kind": ["illness", "accident"]}])
def test_a_profile_is_one_value_for_each_name(fitted, profile):
    with pytest.raises(SurvlawsError, match="one value for each"):
        fitted.predict_table(profile)


def test_real_claims(real_spells):
    """At entry 30, an illness of a year has longer to run than an accident; retirement is at 60."""
    model = AdditiveLaw(["JobStopType"], attained_age=True).fit(real_spells)
    illness, accident = (
        model.predict_table({"JobStopType": kind}).expectancy().loc[30, 12]
        for kind in ("illness", "work accident")
    )
    assert model.ridge_age_ == 60
    assert illness > accident + 0.5


def test_weights_that_drown_the_penalty_are_refused(spells):
    with pytest.raises(SurvlawsError, match="rounding hides it"):
        AdditiveLaw(["sex"]).fit(spells[:5], sample_weight=np.full(5, 1e18))
