"""Deaths counted among those still sick, or per original cohort, as the BCAC's 2002 note."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import WINDOW, table_from_rates

from survlaws import (
    LawSet,
    SpellBuilder,
    SurvlawsError,
    load_reference,
    read_table,
    run_study,
    run_valuation,
    simulate_claims,
)
from survlaws._base.notes import quiet
from survlaws.estimators import DeathLaw
from survlaws.reserves import death_factors, incapacity_factors, value_claims

PRINTED = [[5.98, 1.73, 0.46], [9.84, 2.99, 1.03], [5.38, 1.86, 0.64]]


def test_both_bases_by_hand():
    """Of 100: 10 die and 40 recover in the first year; 5 of the 50 left die in the second."""
    spells = pd.DataFrame(
        {
            "age": 45,
            "stop": [100, 100, 500, 800],
            "cause": ["death", "recovery", "death", "censored"],
            "weight": [10, 40, 5, 45],
        }
    )
    model = DeathLaw("year", 2, ages=(45, 45), age_bands=[(41, 50)])
    own, cohort = (model.set_params(basis=b).fit(spells).table_ for b in ("conditional", "cohort"))
    assert own.survivors.loc[45].tolist() == pytest.approx([10_000, 9000, 8100])
    assert cohort.survivors.loc[45].tolist() == pytest.approx([10_000, 9000, 8500])
    cohort.save("deaths.csv")
    assert (own.death_basis, read_table("deaths.csv").death_basis) == ("conditional", "cohort")
    staying = LawSet(invalidity=table_from_rates(np.array([[0.5, 0.1]]), "year", 45))
    for table in (own, cohort):
        factors = death_factors(staying, LawSet(invalidity=table), 0, state="invalidity")
        assert factors.loc[45, :1].tolist() == pytest.approx([0.15, 0.10])
    with pytest.raises(SurvlawsError, match="death_basis"):
        death_factors(staying, LawSet(invalidity=own), 0, state="invalidity", death_basis="cohort")


@pytest.fixture(scope="module")
def note_like():
    """Made-up tables of deaths, which state no basis."""
    monthly = table_from_rates(np.full((46, 36), 0.0004), "month", 20)
    return LawSet(
        monthly, invalidity=table_from_rates(np.full((42, 42), 0.005), "year", 20).cut(62)
    )


def test_a_table_with_no_basis_gives_the_cover_on_both(bcac, note_like):
    claims = simulate_claims(bcac, 3000, ages=(30, 55), seed=1).assign(capital=1e5)
    terms = {"deaths": note_like, "capital": "capital"}
    with quiet():
        found = {
            b: value_claims(claims, bcac, WINDOW[1], 0.02, death_basis=b, **terms)
            for b in (None, "conditional", "cohort")
        }
    (doubt,) = (item for item in found[None].notes if item.code == "death-basis")
    assert doubt.severity == "caution"
    assert found[None].death_cover == found["conditional"].death_cover
    for basis in ("conditional", "cohort"):
        assert f"{found[basis].death_cover:,.0f}" in doubt.message
        assert "death-basis" not in [item.code for item in found[basis].notes]


def test_a_study_gives_the_law_of_the_deaths_that_it_saw(bcac, note_like):
    claims = simulate_claims(
        bcac, 60_000, ages=(30, 55), deaths=note_like.incapacity, death_basis="cohort", seed=2
    )
    with quiet():
        study = run_study(
            claims, first_day=WINDOW[0], last_day=WINDOW[1], estimator="kaplan-meier", out="out"
        )
        assert read_table("out/laws_death.csv") == study.deaths
        terms = {"date": WINDOW[1], "rate": 0.02, "capital": "benefit", "incapacity_only": True}
        ours = run_valuation(claims, deaths="out/laws_death.csv", **terms)
        truth = run_valuation(claims, deaths=note_like, death_basis="cohort", **terms)
    assert ours.valuation.death_cover == pytest.approx(truth.valuation.death_cover, rel=0.12)
    assert "By cohort, 0" in Path("out/report.html").read_text(encoding="utf-8")


@pytest.mark.filterwarnings("ignore::survlaws.SurvlawsWarning")
def test_the_printed_loadings_come_out_of_the_note_s_own_table(bcac, fetched):
    note = load_reference("bcac2002-death")
    assert note.incapacity.death_basis == "unstated"
    assert "odd-death-cell" in [item.code for item in note.invalidity.notes]
    assert note.invalidity.survivors.loc[35, 29:30].tolist() == [6731, 6247]
    parts = [
        simulate_claims(
            bcac, 400_000, ages=(age, age), deaths=note.incapacity, death_basis="cohort", seed=age
        )
        for age in (35, 45, 55)
    ]
    spells = SpellBuilder(WINDOW).transform(pd.concat(parts))
    own, cohort = (DeathLaw(basis=basis).fit(spells) for basis in ("conditional", "cohort"))
    np.testing.assert_allclose(cohort.loadings_, PRINTED, atol=0.2)
    assert own.loadings_.iloc[0, 0] > 40
    read = death_factors(bcac, note, 0.02, death_basis="cohort").loc[45, 3]
    for model in (own, cohort):
        fitted = LawSet(model.table_, invalidity=note.invalidity)
        found = death_factors(bcac, fitted, 0.02, death_basis="cohort").loc[45, 3]
        assert found == pytest.approx(read, rel=0.03)


@pytest.mark.parametrize("file", ["deaths.xlsx", "deaths.csv"])
@pytest.mark.parametrize("basis", ["conditional", "cohort"])
def test_a_deductible_and_an_export_change_no_cover(bcac, note_like, basis, file):
    dying = table_from_rates(np.full((46, 36), 0.004), "month", 20)
    claims = simulate_claims(bcac, 40_000, ages=(45, 45), deductibles=90, deaths=dying, seed=3)
    with quiet():
        table = (
            DeathLaw(age_bands=[(41, 50)], basis=basis)
            .fit(SpellBuilder(WINDOW).transform(claims))
            .table_
        )
    table.export(file)
    assert read_table(file).death_basis == basis
    true, fitted, read = (
        death_factors(bcac, LawSet(own, invalidity=note_like.invalidity), 0.02).loc[45, 6]
        for own in (dying, table, read_table(file))
    )
    assert fitted == pytest.approx(true, rel=0.05)
    assert read == pytest.approx(fitted)
    with pytest.raises(SurvlawsError, match="death alone"):
        incapacity_factors(read_table(file), 0.02)


def test_a_sheet_of_months_0_to_35_does_not_kill_everyone_at_36(bcac, note_like):
    note_like.incapacity.survivors.iloc[:, :36].to_csv("own.csv")
    own = LawSet(read_table("own.csv", step="month"), invalidity=note_like.invalidity)
    np.testing.assert_allclose(death_factors(bcac, own, 0.02), death_factors(bcac, note_like, 0.02))


def test_a_cohort_from_onset_on_a_law_that_starts_after_a_deductible(bcac, note_like):
    alive = bcac.incapacity.survivors.iloc[:, 3:]
    (10_000 * alive.div(alive[3], axis=0)).to_csv("late.csv")
    late = bcac.replace(incapacity=read_table("late.csv"))
    with quiet():
        found = [
            death_factors(laws, note_like, 0.02, death_basis="cohort").loc[45, 6]
            for laws in (late, bcac)
        ]
    assert found[0] == pytest.approx(found[1], rel=0.01)
