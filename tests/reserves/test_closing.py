"""The terms of a closing: by hand, against the grid, and against simulated payments."""

import warnings

import numpy as np
import pandas as pd
import pytest
from helpers import codes, table_from_rates, table_of, thin
from hypothesis import given
from hypothesis import strategies as st
from truth import WINDOW, extract

from survlaws import LawSet, SurvlawsError, load_reference, run_study, run_valuation
from survlaws.reserves import death_factors, invalidity_factors, value_claims
from survlaws.reserves._present_values.pending import Pending
from survlaws.validation import compare_tables

pytestmark = thin
DATE, YEAR = pd.Timestamp("2023-12-31"), 365.25
CURVE = {1: 0.01, 5: 0.02, 20: 0.035}
DEATHS = LawSet(
    table_from_rates([0.002] * 36), invalidity=table_from_rates([0.03] * 42, "year"), name="deaths"
)


def book(age, days, **columns):
    """Open claims of an exact entry age, which have lasted so many days."""
    onset = DATE - pd.to_timedelta(np.atleast_1d(days) - 1, "D")
    birth = onset - pd.to_timedelta(np.ceil(np.multiply(age, YEAR)), "D")
    return pd.DataFrame(
        {
            "birth": birth,
            "onset": onset,
            "exit": pd.NaT,
            "outcome": "ongoing",
            "benefit": 1.0,
            **columns,
        }
    )


def test_a_pension_cut_at_its_end_age_by_hand():
    """From 100 to 80 over the first year, then to 40. Cut at 1.5 years, the area is 0.9 + 0.35."""
    laws = LawSet(invalidity=table_of([[100, 100, 80, 40]], "year"))
    claim = book(40, 365, end_age=40 + 365 / YEAR + 1.5)
    assert value_claims(claim, laws, DATE, 0, state="invalidity").total == pytest.approx(
        1.25, abs=0.002
    )


def test_a_deductible_and_a_horizon_by_hand():
    laws = LawSet(table_from_rates([0.0] * 7))
    found = value_claims(book(40, 10, benefit=YEAR), laws, DATE, 0, deductible=90, horizon=182)
    assert found.total == pytest.approx(92, abs=0.7)
    assert found.by_kind["pending_invalidity"] == 0


@pytest.mark.parametrize("timing", ["trapezoid", "advance", "arrears"])
@pytest.mark.parametrize("state", ["incapacity", "invalidity"])
def test_an_end_age_on_a_whole_age_is_the_grid(bcac, state, timing):
    """Those who enter on their birthday have the same end either way."""
    claims = book(np.repeat([28, 40, 52], 4), np.tile([20, 400, 900, 1080], 3), capital=100)
    options = {
        "state": state,
        "timing": timing,
        "indexation": 0.01,
        "deaths": DEATHS,
        "capital": "capital",
    }
    options |= {"at_three_years": "invalidity"}
    grid = value_claims(claims, bcac, DATE, CURVE, **options)
    dated = value_claims(claims.assign(end_age=62 + 0.5 / YEAR), bcac, DATE, CURVE, **options)
    # A pension that starts between two birthdays is cut, and not read between two rows' ends.
    tolerance = 0.006 if state == "incapacity" else 0.001
    for name in ("total", "death_cover"):
        np.testing.assert_allclose(dated.claims[name], grid.claims[name], rtol=tolerance)
    assert dated.std == pytest.approx(grid.std, rel=tolerance)
    assert dated.cash_flows["discounted"].sum() == pytest.approx(dated.total, rel=1e-9)


def simulated(laws, claim, random, draws):
    """Present values of one claim's futures, paid day by day, with every option on."""
    age, days, is_invalid, benefit, pension, deductible, end_age = claim
    years = np.arange(60 * 366) / YEAR
    logs = np.interp(
        years,
        [0, 1, 5, 20, 200],
        [0, *(t * np.log1p(i) for t, i in (CURVE | {200: 0.035}).items())],
    )
    paid = np.cumsum(1.01**years * np.exp(-logs)) / YEAR
    left, table = round((end_age - age) * YEAR) - days, laws.invalidity.extend(70).survivors

    def between(first, last):
        return (
            paid[np.clip(last, 0, left).astype(int)]
            - paid[np.clip(np.minimum(first, last), 0, left).astype(int)]
        )

    def lasts(alive, knots, since, count):
        luck = random.random(count) * np.interp(since, knots, alive)
        return np.interp(-luck, -alive, knots, right=1e6) - since

    def invalid(row, since, count):
        alive = table.loc[row].dropna().to_numpy()
        return lasts(alive, YEAR * np.arange(len(alive)), since, count)

    if is_invalid:
        return pension * between(np.zeros(draws), invalid(int(age), days, draws))
    alive, knots = (
        laws.incapacity.survivors.loc[int(age)].to_numpy(),
        np.append(np.floor(np.arange(36) * YEAR / 12), 1096),
    )
    stay = lasts(alive, knots, days, draws)
    shares = np.append(laws.transition.counts.loc[int(age)].to_numpy() / -np.diff(alive), 1)
    passes = random.random(draws) < shares[np.searchsorted(knots, stay + days) - 1]
    stay = np.minimum(stay, 1096 - days)
    value = benefit * between(np.full(draws, deductible - days), stay)
    rows = np.floor(int(age) + (stay + days) / YEAR + random.random(draws)).astype(int)
    for row in np.unique(rows[passes]):
        own = passes & (rows == row)
        value[own] += pension * between(stay[own], stay[own] + invalid(row, 0, own.sum()))
    return value


@pytest.mark.parametrize(
    "claim",
    [
        (30.3, 40, False, 20_000, 9_000, 90, 64.25),
        (45.9, 400, False, 10_000, 15_000, 0, 62.75),
        (52.5, 1000, False, 10_000, 8_000, 3, 67),
        (61.4, 100, False, 10_000, 8_000, 180, 63.5),
        (35.2, 900, True, 7_000, 7_000, 0, 60.5),
        (58.7, 100, True, 7_000, 7_000, 0, 66.9),
    ],
)
def test_simulated_payments_with_every_option_on(bcac, claim):
    age, days, is_invalid, *own = claim
    # The legal table's transitions exceed some months' exits, which no simulation can follow.
    exits = -bcac.incapacity.survivors.diff(axis=1).iloc[:, 1:].to_numpy()[:-5]
    counts = np.minimum(bcac.transition.counts.loc[23:61], exits.clip(0))
    laws = bcac.replace(transition=type(bcac.transition)(counts))
    columns = dict(
        zip(("benefit", "invalidity_benefit", "deductible", "end_age"), own, strict=True)
    )
    options = {
        "indexation": 0.01,
        "at_three_years": "invalidity",
        "stop_incapacity": True,
        "expenses": 0.04,
    }
    state = "invalidity" if is_invalid else "incapacity"
    found = value_claims(book(age, days, **columns), laws, DATE, CURVE, state=state, **options)
    values = 1.04 * simulated(laws, claim, np.random.default_rng(0), 600_000)
    assert found.total == pytest.approx(values.mean(), rel=0.008)
    assert found.std == pytest.approx(values.std(), rel=0.02)
    assert found.by_kind["expenses"] == pytest.approx(0.04 / 1.04 * found.total)


@pytest.fixture(scope="module")
def bases(bcac, long_claims):
    with warnings.catch_warnings(action="ignore"):
        laws = run_study(extract(long_claims), deductible=90, **WINDOW).laws
    fitted = bcac.replace(incapacity=laws.incapacity, transition=laws.transition)
    return {"legal": bcac, "fitted": fitted}


@given(
    age=st.floats(22, 61.9),
    basis=st.sampled_from(["legal", "fitted"]),
    state=st.sampled_from(["incapacity", "invalidity"]),
    end=st.sampled_from(["table", "birthday", 63.4]),
    at_three_years=st.sampled_from(["stop", "invalidity"]),
    deductible=st.sampled_from([0, 90]),
    stops=st.booleans(),
)
def test_no_jump_from_one_day_to_the_next(
    bases, age, basis, state, end, at_three_years, deductible, stops
):
    """No day's change stands out from its neighbours', but on the days that the manual lists."""
    days = np.arange(1, 1900)
    options = {"end": end} if isinstance(end, str) else {"end_age": end}
    options |= {
        "at_three_years": at_three_years,
        "deductible": deductible,
        "stop_incapacity": stops,
    }
    found = value_claims(book(age, days), bases[basis], DATE, 0.02, state=state, **options)
    reserve, lived = found.claims["total"].to_numpy(), np.ceil(age * YEAR) + days
    is_listed = (days[1:] == 1096) & (state == "incapacity")
    is_listed |= (end == "table") & (lived[:-1] < 62 * YEAR) & (lived[1:] >= 62 * YEAR)
    steps = np.abs(np.diff(reserve))
    around = np.maximum(np.append(steps[1:], 0), np.append(0, steps[:-1]))
    assert (is_listed | (steps < 1.5 * around + 0.005 * reserve[:-1] + 1.5 / YEAR)).all()


@pytest.mark.parametrize("formula", ["current", "averaged"])
def test_a_daily_table_by_correlation_is_the_plain_sum(truth, monkeypatch, formula):
    claims = book([25, 40, 59, 60.5], [10, 500, 1000, 700], capital=100)
    options = {"formula": formula, "indexation": 0.01, "deaths": DEATHS, "capital": "capital"}
    fast = value_claims(claims, truth.laws, DATE, CURVE, **options)
    monkeypatch.setattr(Pending, "_is_daily", False)
    plain = value_claims(claims, truth.laws, DATE, CURVE, **options)
    pd.testing.assert_frame_equal(fast.claims, plain.claims, rtol=1e-10)
    pd.testing.assert_frame_equal(fast.cash_flows, plain.cash_flows, rtol=1e-9)
    assert fast.std == pytest.approx(plain.std, rel=1e-10)


def test_the_last_month_keeps_its_transitions(bcac):
    pending = value_claims(book(45, [1065, 1080, 1095]), bcac, DATE, 0.02).claims[
        "pending_invalidity"
    ]
    assert pending.tolist() == pytest.approx([pending[0]] * 3, rel=0.005)


def test_the_gap_at_three_years_is_given_either_way(bcac):
    alive = bcac.incapacity.survivors.loc[40]
    gap = alive[36] / alive[12] / 1.02**2 * invalidity_factors(bcac.invalidity, 0.02).loc[43, 0]
    market, whole = (
        run_valuation(book(40, 365), date=DATE, rate=0.02, at_three_years=own)
        for own in ("stop", "invalidity")
    )
    assert (
        market.summary["unreserved_at_three_years"],
        whole.total - market.total,
    ) == pytest.approx((gap, gap))
    assert (
        whole.summary["unreserved_at_three_years"],
        whole.conventions.loc["stop", "change"],
    ) == pytest.approx((0, -gap))
    birthday = run_valuation(book(40.9, 365), date=DATE, rate=0.02, end="birthday")
    assert birthday.conventions.loc["table", "total"] == pytest.approx(market.total)


def test_each_sensitivity_is_a_valuation_of_its_own(bcac):
    claims = book(
        [30.5, 50.5, 55.5], [200, 700, 500], state=["incapacity", "incapacity", "invalidity"]
    )

    def total(**settings):
        return run_valuation(claims, date=DATE, **{"rate": 0.02} | settings).total

    run = run_valuation(claims, date=DATE, rate=0.02, indexation=0.01)
    assert run.valuation.revaluation == pytest.approx(run.total - total())
    run = run_valuation(claims, date=DATE, rate=0.02)
    alive, passing = (
        bcac.incapacity.survivors,
        bcac.transition.rates.reindex(range(23, 67), method="ffill"),
    )
    rates = bcac.incapacity.exit_rates - 0.2 * (bcac.incapacity.exit_rates - passing).clip(lower=0)
    slower = bcac.replace(
        incapacity=table_from_rates(rates.to_numpy(), first_age=alive.index[0]),
        invalidity=bcac.invalidity.with_margin(0.2),
    )
    expected = [total(rate=0.01), total(rate=0.03), total(laws=slower)]
    expected += [run.total + 0.1 * run.valuation.by_kind["pending_invalidity"]]
    expected += [total(retirement_age=63), total(retirement_age=64)]
    assert run.sensitivities["total"].tolist() == pytest.approx(expected)


def test_the_combined_law_is_one_annuity(bcac):
    found = value_claims(book(40, [365, 1826]), bcac, DATE, 0.02, combined=True)
    factors = invalidity_factors(bcac.combined(), 0.02).loc[40, [12, 60]]
    assert found.claims["combined"].tolist() == pytest.approx(factors.tolist())
    assert found.total == pytest.approx(factors.sum())


def test_death_cover_by_each_method_and_never_indexed(bcac):
    claim, slower = (
        book(40, 365, capital=100),
        bcac.replace(invalidity=bcac.invalidity.with_margin(0.5)),
    )

    def cover(laws=bcac, **options):
        return value_claims(
            claim, laws, DATE, 0.02, deaths=DEATHS, capital="capital", **options
        ).death_cover

    plain = 100 * death_factors(bcac, DEATHS, 0.02).loc[40, 12]
    assert (cover(), cover(indexation=0.02), cover(death_method="ratio")) == pytest.approx(
        [plain] * 3
    )
    assert cover(death_method="premium", mean_death_rate=0.004) == pytest.approx(plain / 0.004)
    own, legal = (value_claims(claim, laws, DATE, 0.02).total for laws in (slower, bcac))
    assert cover(slower, death_method="ratio") == pytest.approx(plain * own / legal)


@pytest.mark.parametrize("roles", [("incapacity", "transition", "invalidity"), ("invalidity",)])
def test_a_continuance_table_is_no_death_table(bcac, roles):
    deaths = LawSet(**{role: getattr(bcac, role) for role in roles})
    with pytest.raises(SurvlawsError, match="counts every exit"):
        value_claims(
            book(40, 365, capital=100),
            bcac,
            DATE,
            0.02,
            state="invalidity",
            deaths=deaths,
            capital="capital",
        )


def test_retirement_ages_are_honoured_and_never_mixed_in_silence(bcac):
    claim, later = book(54, 560), bcac.replace(invalidity=bcac.invalidity.extend(65))
    settings = {"date": DATE, "rate": 0.02, "state": "invalidity", "retirement_age": 64}
    monthly = LawSet(invalidity=bcac.invalidity.to_monthly())
    assert run_valuation(claim, laws=monthly, **settings).total == pytest.approx(
        run_valuation(claim, **settings).total, rel=3e-4
    )
    assert compare_tables(later, bcac, rate=0.02).ratios.loc[
        "transition", "reserves"
    ] == pytest.approx(1)
    assert "retirement-ages-differ" in codes(
        run_valuation(claim, date=DATE, rate=0.02, compare=later).notes
    )
    assert "retirement-ages-differ" not in codes(
        run_valuation(claim, compare=later, **settings).notes
    )


def test_a_relapse_without_its_first_claim_is_valued_from_its_origin(bcac):
    rows = {"Naissance": ["14/10/1977"], "Survenance": "15/10/2023", "Sortie": "", "Rente": 1}
    relapse = run_valuation(
        pd.DataFrame(rows | {"Date d'origine": "20/01/2023"}), date=DATE, rate=0.02
    )
    first = run_valuation(pd.DataFrame(rows | {"Survenance": "20/01/2023"}), date=DATE, rate=0.02)
    assert relapse.total == first.total > 0
    assert "valued-from-origin" in codes(relapse.notes)


@pytest.mark.parametrize(
    "pension", ["Rente d'invalidité annuelle", "Rente annuelle", "Montant rente"]
)
def test_french_columns_for_each_state_and_for_the_end(bcac, pension):
    rows = {"Naissance": ["14/10/1977"], "Survenance": "15/10/2023", "Sortie": "", "IJ": "50,5"}
    frame = pd.DataFrame(rows | {pension: "9 000", "Âge de fin de garantie": "62 ans et 9 mois"})
    unit = run_valuation(
        frame[list(rows)[:3]], date=DATE, rate=0.02, benefit=1, end_age=62.75
    ).valuation.by_kind
    total = run_valuation(frame, date=DATE, rate=0.02).total
    assert total == pytest.approx(
        unit["incapacity"] * 50.5 * YEAR + unit["pending_invalidity"] * 9000
    )


def test_odd_claims_are_counted_and_named(bcac):
    claims = book(
        45, np.arange(100, 400, 10), benefit=10_000.0, end_age=64.0, line=np.arange(2, 32)
    )
    claims.loc[:1, "benefit"], claims.loc[5, "end_age"], claims.loc[6, "end_age"] = 30, 44, np.nan
    notes = {item.code: item.message for item in value_claims(claims, bcac, DATE, 0.02).notes}
    for code, line in (
        ("undersize-benefit", "2, 3"),
        ("end-before-onset", 7),
        ("end-age-missing", 8),
    ):
        assert f"line {line})" in notes[code]
    assert "date-past-data" not in notes
    assert "date-past-data" in codes(value_claims(claims, bcac, "2025-06-30", 0.02).notes)


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ({"end_age": 2039, "line": 4}, {}, "not an age from 40 to 80.*line 4"),
        ({}, {"expenses": 3}, "0.03 for 3%"),
        ({}, {"horizon": 180, "at_three_years": "invalidity"}, "at_three_years has no meaning"),
        ({"invalidity_benefit": 2}, {"combined": True}, "takes one benefit"),
        ({}, {"end": "retirement"}, "'table', 'birthday'"),
    ],
)
def test_bad_terms_are_refused(columns, options, message):
    with pytest.raises(SurvlawsError, match=message):
        value_claims(book(40, 10, **columns), load_reference("bcac2010"), DATE, 0.02, **options)


@pytest.mark.parametrize(
    ("columns", "code"),
    [
        ({"Rente d'invalidité": 1000}, "small-pension"),
        ({"deductible": "selon contrat"}, "deductible-unknown"),
    ],
)
def test_terms_that_cannot_be_read_for_sure_are_a_caution(columns, code):
    rows = {"Naissance": ["14/10/1977"], "Survenance": "15/10/2023", "Sortie": "", "IJ": 50}
    notes = run_valuation(pd.DataFrame(rows | columns), date=DATE, rate=0.02).notes
    assert {item.code: item.severity for item in notes}[code] == "caution"
