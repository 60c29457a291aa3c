"""Positioned, parametric and death laws."""

import numpy as np
import pandas as pd
import pytest
from helpers import WINDOW, table_from_rates, thin
from scipy import stats

from survlaws import LawSet, SpellBuilder, SurvlawsError, load_reference, simulate_claims
from survlaws.estimators import DeathLaw, KaplanMeierLaw, ParametricLaw, PositionedLaw
from survlaws.reserves import death_factors, invalidity_factors
from survlaws.validation import log_likelihood

METHODS = pytest.mark.parametrize("method", ["ratio", "regression", "smooth"])


def test_one_ratio_by_hand():
    spells = pd.DataFrame({"age": 40, "stop": [5, 30], "event": [1, 0], "weight": [30, 70]})
    model = PositionedLaw(table_from_rates([0.2, 0.1]), "ratio").fit(spells)
    assert model.ratio_ == pytest.approx(1.5)
    assert model.coefficients_ == {"ratio": pytest.approx(np.log(0.7) / np.log(0.8))}
    assert model.table_.exit_rates.loc[40].tolist() == pytest.approx(
        [0.3, 1 - 0.9 ** (np.log(0.7) / np.log(0.8))]
    )


@METHODS
def test_positioning_moves_to_the_truth_despite_deductibles(bcac, method):
    truth = bcac.replace(incapacity=bcac.incapacity.with_margin(0.2))
    spells = SpellBuilder(WINDOW).transform(
        simulate_claims(truth, 5000, ages=(30, 55), deductibles=[0, 15], seed=1)
    )
    table = PositionedLaw(bcac, method, ages=(30, 55), cause="invalidity").fit(spells).table_
    ours, theirs = (
        (law.survivors - truth.incapacity.survivors).loc[30:55].abs().to_numpy().mean()
        for law in (table.continuance, bcac.incapacity)
    )
    assert ours < 0.3 * theirs
    assert table.counts.to_numpy().sum() == pytest.approx(
        truth.transition.counts.loc[30:55].to_numpy().sum(), rel=0.15
    )


def test_the_smooth_ratio_falls_back_to_the_reference_without_data(bcac):
    spells = SpellBuilder(WINDOW).transform(
        simulate_claims(bcac.incapacity.with_margin(-0.3), 4000, ages=(25, 28), seed=1)
    )
    early = spells.assign(
        stop=spells["stop"].clip(upper=60),
        cause=spells["cause"].where(spells["stop"] < 60, "censored"),
    )
    ratio = PositionedLaw().fit(early).table_.exit_rates / bcac.incapacity.exit_rates
    assert ratio.loc[26, 0] > 1.25
    assert abs(ratio.loc[60, 30] - 1) < 0.1


@thin
@METHODS
def test_on_2000_real_claims_positioning_beats_the_crude_table_and_bcac(real_spells, bcac, method):
    used = real_spells.loc[real_spells["weight"] > 0, ["age", "start", "stop", "cause"]]
    for seed in range(3):
        sample = used.sample(2000, random_state=seed)
        rest = used.drop(sample.index)
        score = PositionedLaw(method=method).fit(sample).score(rest)
        assert score > KaplanMeierLaw(ages=(20, 65)).fit(sample).score(rest)
        assert score > log_likelihood(rest, bcac.incapacity)


LAWS = {
    "weibull": stats.weibull_min(0.7),
    "log-normal": stats.lognorm(1.2),
    "log-logistic": stats.fisk(1.3),
}


@pytest.mark.parametrize("family", LAWS)
def test_parametric_laws_are_recovered_through_delayed_entry(family):
    random = np.random.default_rng(1)
    age, start = random.integers(30, 51, 12_000), random.choice([0, 30], 12_000)
    days = np.ceil(25 * np.exp(0.02 * (age - 40)) * LAWS[family].rvs(12_000, random))
    spells = pd.DataFrame(
        {"age": age, "start": start, "stop": np.minimum(days, 400), "event": days <= 400}
    )
    model = ParametricLaw(family, horizon=12).fit(spells)
    truth = 1e4 * LAWS[family].sf(np.array([30, 91, 182]) / (25 * np.exp(0.2)))
    found, error = (
        frame.loc[50, [1, 3, 6]] for frame in (model.table_.survivors, model.table_.std_error)
    )
    assert (np.abs(found - truth) < 3 * error).all()
    assert (error < 0.1 * truth).all()
    assert model.score(spells) < 0 < model.aic_
    assert model.aic_ < min(
        ParametricLaw(other, horizon=12).fit(spells).aic_ for other in LAWS if other != family
    )


def loaded_deaths(ages, loadings, per_year):
    """Survivors from death alone, at TD 88-90 times a loading for each year since entry."""
    yearly = np.array(
        [
            load_reference("td88-90").death_rates.loc[age:].to_numpy()[: len(loadings)] * loadings
            for age in ages
        ]
    )
    rates = np.repeat(1 - (1 - yearly) ** (1 / per_year), per_year, axis=1)
    return table_from_rates(rates, "month" if per_year == 12 else "year", ages[0])


def test_loadings_are_exact_on_expected_counts():
    deaths = -np.diff(loaded_deaths([45], [9.84, 2.99, 1.03], 12).survivors.loc[45])
    spells = pd.DataFrame(
        {
            "age": 45,
            "stop": [*(np.arange(36) * 365.25 // 12 + 9), 2000],
            "cause": ["death"] * 36 + ["censored"],
            "weight": [*deaths, 1e4 - deaths.sum()],
        }
    )
    model = DeathLaw(ages=(25, 60), age_bands=[(41, 50)]).fit(spells)
    assert model.loadings_.loc["41-50"].tolist() == pytest.approx([9.84, 2.99, 1.03], rel=1e-5)
    life, rates = load_reference("td88-90").death_rates, model.table_.exit_rates
    assert rates.loc[30, 14] / rates.loc[45, 14] == pytest.approx(life[31] / life[46])


def test_death_in_incapacity_is_recovered_and_extended(bcac):
    deaths = loaded_deaths(range(23, 61), [8, 2, 2], 12)
    parts = [
        simulate_claims(bcac, 150_000, ages=(age, age), deaths=deaths, seed=age)
        for age in (35, 45, 55)
    ]
    model = DeathLaw(ages=(23, 60)).fit(SpellBuilder(WINDOW).transform(pd.concat(parts)))
    first_year = model.crude_.exits.loc[:, :11].sum(axis=1).to_numpy()
    assert (np.abs(model.loadings_["0"] / 8 - 1) < 3.5 / np.sqrt(first_year)).all()
    rates = model.table_.exit_rates[2]
    assert rates.diff().loc[36:45].std() < 1e-12  # linear between the bands' centres
    assert rates[60] == pytest.approx(deaths.exit_rates.loc[60, 2], rel=0.15)
    with pytest.raises(SurvlawsError, match="death alone"):
        invalidity_factors(model.table_, 0.02)


def test_death_in_invalidity_is_quadratic_and_feeds_the_reserve(bcac):
    ages, years = np.arange(25, 62)[:, None], np.arange(37)
    truth = table_from_rates(
        0.004 + 5e-5 * (ages - 25) - 1e-4 * years + 3e-6 * years**2, "year", 25
    )
    leaving = table_from_rates(np.full((37, 37), 0.03), "year", 25).cut(62)  # always above death's
    claims = simulate_claims(
        leaving, 400_000, ages=(25, 60), state="invalidity", deaths=truth, seed=1
    )
    model = DeathLaw("year", ages=(25, 61), retirement_age=62).fit(
        SpellBuilder(WINDOW, retirement_age=62).transform(claims)
    )
    assert np.abs(np.diff(model.table_.exit_rates.loc[30].dropna(), 3)).max() < 1e-12
    ours, theirs = (
        death_factors(bcac, LawSet(invalidity=table), 0.02, state="invalidity")
        for table in (model.table_, truth)
    )
    np.testing.assert_allclose(ours.loc[30:55, 0], theirs.loc[30:55, 0], rtol=0.08)
