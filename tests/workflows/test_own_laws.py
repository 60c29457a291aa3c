"""Each claim valued on the laws of its own profile."""

from pathlib import Path

import pytest
from helpers import WINDOW, codes, thin
from sklearn.pipeline import make_pipeline

from survlaws import (
    SpellBuilder,
    SurvlawsError,
    read_table,
    run_runoff,
    run_study,
    run_valuation,
    simulate_claims,
)
from survlaws.estimators import AdditiveLaw

pytestmark = thin
TERMS = {"date": WINDOW[1], "rate": 0.02}


@pytest.fixture(scope="module")
def mixed(bcac):
    covariates = {"sex": {"F": 1.0, "M": 1.6}}
    return simulate_claims(bcac, 12_000, ages=(35, 50), covariates=covariates, seed=3)


@pytest.fixture(scope="module")
def folder(mixed, tmp_path_factory):
    out = tmp_path_factory.mktemp("profiles") / "study"
    run_study(mixed, first_day=WINDOW[0], last_day=WINDOW[1], covariates=["sex"], out=out)
    return out


def by_sex(job, claims, folder, **terms):
    """The job on each sex alone, with the file of that sex's laws."""
    files = {sex: next(folder.glob(f"laws_profile_*sex-{sex.lower()}.csv")) for sex in "FM"}
    return [job(claims[claims["sex"] == sex], laws=path, **terms) for sex, path in files.items()]


def test_a_reserve_is_the_sum_of_its_profiles(mixed, folder):
    found = run_valuation(mixed, laws=folder / "laws_by_profile.csv", **TERMS)
    parts = by_sex(run_valuation, mixed, folder, **TERMS)
    assert found.total == pytest.approx(sum(own.total for own in parts), rel=1e-9)
    pooled = run_valuation(mixed, laws=folder / "laws.csv", **TERMS).total
    assert found.summary["pooled_total"] == pytest.approx(pooled, rel=1e-9)


def test_so_is_a_run_off(mixed, folder):
    terms = {"first_day": "2022-12-31", "last_day": WINDOW[1], "rate": 0.02}
    found = run_runoff(mixed, laws=folder / "laws_by_profile.csv", **terms)
    parts = by_sex(run_runoff, mixed, folder, **terms)
    assert found.gain == pytest.approx(sum(own.gain for own in parts), rel=1e-9)


def test_those_who_leave_sooner_cost_less(mixed, folder):
    women, men = (
        run_valuation(mixed.assign(sex=sex), laws=folder / "laws_by_profile.csv", **TERMS)
        for sex in "FM"
    )
    assert men.summary["incapacity"] < 0.85 * women.summary["incapacity"]


def test_a_profile_that_was_not_fitted_takes_the_pooled_laws(mixed, folder):
    found = run_valuation(mixed.assign(sex="X"), laws=folder / "laws_by_profile.csv", **TERMS)
    assert found.total == pytest.approx(found.summary["pooled_total"])
    assert "unfitted-profiles" in codes(found.notes)


def test_claims_without_the_column_are_refused(mixed, folder):
    with pytest.raises(SurvlawsError, match="depend on 'sex'"):
        run_valuation(mixed.drop(columns="sex"), laws=folder / "laws_by_profile.csv", **TERMS)


def test_a_fitted_estimator_serves_as_laws(mixed, folder):
    spells = SpellBuilder(WINDOW, grace=92).transform(mixed)
    pipeline = make_pipeline(AdditiveLaw(["sex"], cause="invalidity")).fit(spells)
    saved, piped, bare = (
        run_valuation(mixed, laws=laws, **TERMS).total
        for laws in (folder / "laws_by_profile.csv", pipeline, pipeline[-1])
    )
    assert piped == bare == pytest.approx(saved, rel=0.02)
    with pytest.raises(ValueError, match="fit"):
        run_valuation(mixed, laws=AdditiveLaw(["sex"]), **TERMS)


def test_only_laws_by_profile_need_the_new_format(folder):
    read_table(folder / "laws_by_profile.csv").save("again.csv")
    again, first, pooled = (
        path.read_text("utf-8")
        for path in (Path("again.csv"), folder / "laws_by_profile.csv", folder / "laws.csv")
    )
    assert again == first
    assert (first.split()[0], pooled.split()[0]) == ("#survlaws,3", "#survlaws,2")
