"""A verdict rests on what reserves cost, and says when it cannot be given."""

import numpy as np
import pandas as pd
import pytest
from helpers import WINDOW, claims_of, table_from_rates, thin
from truth import WINDOW as SETTINGS
from truth import Truth, extract

from survlaws import SpellBuilder, run_backtest, run_study, run_valuation, simulate_claims
from survlaws._base.time import day_number
from survlaws._spells.builder import observe
from survlaws._tables.unwrap import resolve_laws
from survlaws.validation._cost import run_off

pytestmark = thin


def test_the_run_off_by_hand():
    """Half leave each day, for four days. After day 1, a claim is worth 1 + ½ + ¼ days."""
    laws = resolve_laws(table_from_rates([0.5] * 4, "day"))
    claims = claims_of(
        *(("1980-01-01", "2022-12-31", f"2023-01-0{d}", "recovery") for d in (1, 2, 3)),
        benefit=[1, 1, 2],
    )
    period = [(day_number("", "2023-01-01"), day_number("", "2023-12-31"))]
    row = run_off(
        observe(claims, SpellBuilder(WINDOW)),
        laws,
        "incapacity",
        period,
        0,
        claims["benefit"].to_numpy(),
        pensions=False,
    ).iloc[0]
    assert (row["claims"], row["reserve"] * 365.25) == pytest.approx((3, 4 * 1.75))
    assert row["loss"] * 365.25 == pytest.approx(1 + 2 + 2 * 3 - 4 * 1.75)
    assert row["variance"] * 365.25**2 == pytest.approx(6 * 1.5**2 / 4 + 5 / 4)


@pytest.mark.parametrize(
    ("actual", "verdict"),
    [
        (Truth(), "in-line"),
        (Truth(late=0.6), "not-prudent"),
        (Truth(late=1.5), "prudent"),
        (Truth(passing=0.55), "prudent"),
    ],
    ids=str,
)
def test_cost_over_reserve_is_the_true_reserve_over_the_table_s(truth, actual, verdict):
    claims = extract(actual.draw(20_000, 1, 90))
    found = run_backtest(claims, reference=truth.laws, deductible=90, **SETTINGS)
    right, own = (
        run_valuation(claims, date=WINDOW[1], rate=0.02, laws=t.laws).total for t in (actual, truth)
    )
    assert found.summary["cost_over_reserve"]["reference"]["ratio"] == pytest.approx(
        right / own, abs=0.04
    )
    assert found.verdicts == {"reference": verdict}


def test_one_year_is_judged_on_its_cost_whatever_its_exits_and_its_first_day():
    claims = extract(Truth(late=0.5).draw(40_000, 2))
    ratios = []
    for first in ("2022-12-31", "2023-01-01", "2023-01-02"):
        found = run_backtest(claims, first_day=first, last_day=WINDOW[1])
        assert found.verdicts == {"reference": "not-prudent"}
        ratios.append(found.summary["cost_over_reserve"]["reference"]["ratio"])
    assert np.ptp(ratios) < 0.01


def test_large_benefits_that_last_longer_are_seen(truth):
    small, large = Truth(late=1.3).draw(8000, 3, 90), Truth(late=0.6).draw(2000, 4, 90)
    claims = extract(pd.concat([small, large.assign(benefit=10 * large["benefit"])]))
    weighted, plain = (
        run_backtest(c, reference=truth.laws, deductible=90, **SETTINGS)
        for c in (claims, claims.drop(columns="benefit"))
    )
    assert (weighted.verdicts["reference"], plain.verdicts["reference"] == "not-prudent") == (
        "not-prudent",
        False,
    )


def test_the_experience_is_judged_out_of_time(truth):
    before = truth.draw(9000, 5, 90)
    after = Truth(late=0.4).draw(3000, 6, 90, first_onset="2022-07-01")
    study = run_study(
        extract(pd.concat([before[before["onset"] < "2022-07-01"], after])),
        deductible=90,
        **SETTINGS,
    )
    assert study.verdicts["experience"] == "not-prudent"
    assert "fitted on what was known before 2023-01-01" in repr(study)


@pytest.mark.parametrize(
    ("change", "settings", "words"),
    [
        (lambda c: c[:150], SETTINGS, "too few"),
        (lambda c: c, {"first_day": "2023-10-01", "last_day": WINDOW[1]}, "six months"),
        (lambda c: c[c["outcome"] != "ongoing"], SETTINGS, "no-open-claims"),
        (
            lambda c: pd.DataFrame(
                {"age": 45, "duration": (c["exit"] - c["onset"]).dt.days + 1}
            ).dropna(),
            {},
            "no dates",
        ),
    ],
)
def test_without_evidence_there_is_no_verdict(truth, long_claims, change, settings, words):
    found = run_backtest(
        change(extract(long_claims)), reference=truth.laws, deductible=90, **settings
    )
    assert (found.verdicts, words in repr(found)) == ({"reference": "undecided"}, True)


def test_invalidity_is_judged_too(bcac):
    claims = simulate_claims(bcac, 12_000, state="invalidity", seed=1)
    for margin, verdict in ((0, "in-line"), (0.5, "prudent"), (-0.5, "not-prudent")):
        found = run_backtest(claims, reference=bcac.invalidity.with_margin(margin), **SETTINGS)
        assert found.verdicts == {"reference": verdict}


def test_the_interval_of_the_reserve_is_as_wide_as_its_error(truth):
    """The errors of eight portfolios, over their standard errors, should be of the order of 1."""
    scores = []
    for seed in range(8):
        claims = extract(truth.draw(2000, seed, 90))
        change = run_study(claims, deductible=90, **SETTINGS).summary["reserve_change"]
        right, before = (
            run_valuation(claims, date=WINDOW[1], rate=0.02, laws=laws).total
            for laws in (truth.laws, "bcac2010")
        )
        scores.append(
            (change["share"] - (right / before - 1)) / ((change["high"] - change["low"]) / 3.92)
        )
    assert 0.5 < np.sqrt(np.mean(np.square(scores))) < 1.5


def test_a_margin_in_one_state_hides_no_shortfall_in_the_other(bcac):
    """The table's incapacities last far too long, and its pensions end far too soon."""
    sick = simulate_claims(bcac, 40_000, seed=1)
    invalid = simulate_claims(bcac, 2000, ages=(35, 50), state="invalidity", seed=2)
    table = bcac.replace(
        incapacity=bcac.incapacity.with_margin(0.4), invalidity=bcac.invalidity.with_margin(-0.9)
    )
    found = run_backtest(sick, invalidity=invalid, reference=table, **SETTINGS)
    assert found.summary["verdicts_by_state"] == {
        "incapacity": {"reference": "prudent"},
        "invalidity": {"reference": "not-prudent"},
    }
    assert found.verdicts == {"reference": "not-prudent"}
    assert "is not prudent, because of the claims in invalidity." in repr(found)
