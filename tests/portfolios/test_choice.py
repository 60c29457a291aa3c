"""The estimator that a study chooses, and its tables by profile."""

import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import codes, reserve_ratio, thin
from truth import WINDOW, Truth, extract

from survlaws import SurvlawsError, read_table, run_study, simulate_claims

pytestmark = thin


def test_four_hundred_claims_give_no_absurd_cell(truth):
    errors = []
    for seed in range(4):
        claims = truth.draw(400, seed)
        study = run_study(extract(claims), **WINDOW)
        assert study.summary["estimators"] == {"incapacity": "additive"}
        ratios = study.laws.incapacity.survivors.loc[25:58, 30] / 1e4 / truth.alive[5:39, 913]
        assert ratios.between(0.3, 3).all()
        errors.append(reserve_ratio(study.laws, claims, truth) - 1)
    assert np.sqrt(np.mean(np.square(errors))) < 0.2


def test_a_thin_start_is_not_smoothed_away(truth):
    """Smoothed Kaplan-Meier leaves 10% too many at three months here."""
    short, long = (truth.draw(n, d, d).assign(deductible=d) for n, d in ((1500, 3), (6000, 90)))
    study = run_study(extract(pd.concat([short, long])), **WINDOW)
    assert study.summary["estimators"] == {"incapacity": "additive"}


def test_each_state_has_its_choice_and_a_replay_keeps_it(bcac):
    simulate_claims(bcac, 60_000, ages=(30, 55), seed=1).to_csv("sick.csv", index=False)
    simulate_claims(bcac, 900, state="invalidity", seed=1).to_csv("invalid.csv", index=False)
    study = run_study("sick.csv", invalidity="invalid.csv", out="first", **WINDOW)
    saved = tomllib.loads(Path("first/settings.toml").read_text(encoding="utf-8"))
    assert (saved["estimator"], saved["invalidity_estimator"]) == ("kaplan-meier", "additive")
    assert codes(study.notes).count("estimator-chosen") == 2
    assert "Cross-validation, gain" in Path("first/report.html").read_text(encoding="utf-8")
    run_study(config="first/settings.toml", out="second")
    for name in ("laws.csv", "summary.json"):
        assert Path("first", name).read_bytes() == Path("second", name).read_bytes()


def test_a_small_segment_borrows_from_the_rest(truth):
    claims = extract(truth.draw(6000, 1)).assign(site=["small"] * 40 + ["large"] * 5960)
    claims["sex"] = np.resize(["F", "M"], len(claims))
    run_study(claims, by="site", covariates=["sex"], out="out", **WINDOW)
    large, small = (
        read_table(path).survivors.loc[45, 24] for path in sorted(Path("out").glob("segment_*"))
    )
    assert small == pytest.approx(large, rel=0.3)
    names = [path.stem for path in sorted(Path("out").glob("laws_*"))]
    assert names == [
        "laws_by_profile",
        "laws_profile_01_sex-f",
        "laws_profile_02_sex-m",
        "laws_segment_01_large",
        "laws_segment_02_small",
    ]


def test_each_segment_has_laws_that_reserve_it_rightly(truth):
    """One passes to invalidity far less. A salary, sometimes missing, is no obstacle."""
    other = Truth(late=1.6, passing=0.3)
    parts = {"a": (truth, truth.draw(7000, 1, 90)), "b": (other, other.draw(7000, 2, 90))}
    claims = pd.concat([extract(own).assign(site=site) for site, (_, own) in parts.items()])
    claims["pay"] = claims["benefit"].where(claims["benefit"] > 7000)
    run_study(claims, by="site", covariates=["pay"], deductible=90, out="out", **WINDOW)
    for number, (site, (law, own)) in enumerate(parts.items(), start=1):
        ratio = reserve_ratio(f"out/laws_segment_0{number}_{site}.csv", own, law)
        assert ratio == pytest.approx(1, abs=0.06)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"estimator": "additive", "step": "day"}, "additive law has no use"),
        ({"attained_age": 62, "age_bands": 5}, "additive law has no use"),
        ({"attained_age": "keep", "estimator": "hoem"}, "Only the additive law"),
    ],
)
def test_settings_that_do_not_go_together(claims, settings, message):
    with pytest.raises(SurvlawsError, match=message):
        run_study(claims, **settings)
