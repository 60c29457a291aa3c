"""The law of death in a state."""

import numpy as np
import pandas as pd
import pytest
from helpers import WINDOW, table_from_rates

from survlaws import LawSet, SpellBuilder, SurvlawsError, load_reference, simulate_claims
from survlaws.estimators import DeathLaw
from survlaws.reserves import death_factors, invalidity_factors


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
