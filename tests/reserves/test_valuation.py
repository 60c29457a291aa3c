"""The valuation of open claims."""

import numpy as np
import pandas as pd
import pytest
from helpers import claims_of, codes, table_of, thin

from survlaws import (
    LawSet,
    SurvlawsError,
    SurvlawsWarning,
    TransitionTable,
    load_reference,
    simulate_claims,
)
from survlaws.reserves import (
    check_rate,
    compare_bases,
    death_factors,
    incapacity_factors,
    invalidity_factors,
    pending_invalidity_factors,
    value_claims,
)

DATE = pd.Timestamp("2023-12-31")


CURVE = {1: 0.01, 5: 0.02, 20: 0.035}


TINY = LawSet(
    table_of([[100, 50, 20]]),
    TransitionTable(pd.DataFrame([[1000, 2000]], index=[40])),
    table_of([[100, 80]], "year"),
)


def open_claim(age, days, **columns):
    onset = DATE - pd.Timedelta(days - 1, "D")
    return claims_of(
        (onset - pd.Timedelta(int(age * 365.25) + 1, "D"), onset, pd.NaT, "ongoing"),
        **({"benefit": 1.0} | columns),
    )


def test_a_claim_is_valued_at_its_exact_duration(bcac):
    on_grid = value_claims(open_claim(40, 365, benefit=100), bcac, DATE, 0.02, benefit_per="month")
    assert on_grid.by_kind["incapacity"] == pytest.approx(
        100 * incapacity_factors(bcac.incapacity, 0.02).loc[40, 12]
    )
    assert on_grid.by_kind["pending_invalidity"] == pytest.approx(
        1200 * pending_invalidity_factors(bcac, 0.02).loc[40, 12]
    )
    alive = bcac.incapacity.survivors.loc[40].to_numpy()
    half = (alive[0] + alive[1]) / 2
    area = (half + alive[1]) / 4 + np.trapezoid(alive[1:])
    assert value_claims(open_claim(40, 15), bcac, DATE, 0).by_kind["incapacity"] == pytest.approx(
        area / half / 12
    )


def simulated_values(laws, claim, discount, random, draws):
    """Present values of one claim's futures, drawn period by period straight from the tables."""
    age, days, is_invalid = claim

    def annuity(alive, position, per_year, delays):
        times = np.append(position, np.arange(int(position) + 1, len(alive)))
        chance = np.interp(times, range(len(alive)), alive)
        stays = random.random(len(delays))[:, None] < chance / chance[0]
        values = stays * discount(delays[:, None] + (times - position) / per_year)
        return (
            (values[:, :-1] + values[:, 1:]) @ np.diff(times) / 2 / per_year,
            stays.sum(axis=1) - 1,
            times,
        )

    def invalid(entry_age, position, delays):
        return (
            annuity(
                laws.invalidity.survivors.loc[entry_age].dropna().to_numpy(), position, 1, delays
            )[0]
            if entry_age < 62
            else 0
        )

    if is_invalid:
        return invalid(
            age, np.interp(days, np.floor(np.arange(60) * 365.25), range(60)), np.zeros(draws)
        )
    alive, position = (
        laws.incapacity.survivors.loc[age].to_numpy(),
        np.interp(days, np.floor(np.arange(36) * 365.25 / 12), range(36)),
    )
    value, leaves, times = annuity(alive, position, 12, np.zeros(draws))
    middle = (times[:-1] + times[1:]) / 2
    share = np.append(
        (laws.transition.counts.loc[age].to_numpy() / -np.diff(alive))[middle.astype(int)], 0
    )
    passing = np.flatnonzero(random.random(draws) < share[leaves])
    when = middle[leaves[passing]]
    entry_ages = np.floor(age + when / 12 + random.random(len(when))).astype(int)
    for entry_age in np.unique(entry_ages):
        value[passing[entry_ages == entry_age]] += invalid(
            entry_age, 0.0, (when[entry_ages == entry_age] - position) / 12
        )
    return value


@pytest.mark.parametrize("rate", [0.02, CURVE], ids=["flat", "curve"])
def test_simulated_payments_give_the_reserve_and_its_standard_deviation(bcac, rate):
    def discount(years):
        logs = np.interp(
            years,
            [0, 1, 5, 20, 200],
            [0, *(t * np.log1p(i) for t, i in (CURVE | {200: 0.035}).items())],
        )
        return 1.01**years * (np.exp(-logs) if rate is CURVE else 1.02**-years)

    book = [
        (30, 12, False),
        (45, 200, False),
        (52, 700, False),
        (57, 1000, False),
        (35, 900, True),
        (58, 100, True),
    ]
    claims = pd.concat(
        [
            open_claim(
                age, days, state="invalidity" if invalid else "incapacity", benefit=1000 + age
            )
            for age, days, invalid in book
        ]
    )
    valuation, random, draws = (
        value_claims(claims, bcac, DATE, rate, indexation=0.01),
        np.random.default_rng(0),
        200_000,
    )
    totals = sum(
        (1000 + claim[0]) * simulated_values(bcac, claim, discount, random, draws) for claim in book
    )
    assert abs(totals.mean() - valuation.total) < 3.5 * totals.std() / np.sqrt(draws)
    assert abs(totals.var() - valuation.std**2) < 3.5 * (
        (totals - totals.mean()) ** 2
    ).std() / np.sqrt(draws)


@thin
@pytest.mark.parametrize("timing", ["trapezoid", "advance", "arrears"])
def test_discounted_cash_flows_add_up_to_the_reserve(bcac, timing):
    claims = pd.concat(
        [
            simulate_claims(bcac, 4000, state=state, seed=1).assign(state=state)
            for state in ("incapacity", "invalidity")
        ]
    )
    valuation = value_claims(claims, bcac, DATE, CURVE, indexation=0.01, timing=timing, by="state")
    assert valuation.cash_flows["discounted"].sum() == pytest.approx(valuation.total, rel=1e-10)
    assert valuation.cash_flows["total"].sum() == pytest.approx(
        value_claims(claims, bcac, DATE, 0, indexation=0.01, timing=timing).total, rel=1e-8
    )
    assert valuation.by_segment["total"].sum() == pytest.approx(valuation.total)
    assert valuation.statuses.sum() == len(claims)
    assert valuation.plot().has_data()


def test_cash_flows_fall_in_their_year():
    laws = LawSet(invalidity=table_of([[100, 100, 80, 40]], "year"))
    flows = value_claims(open_claim(40, 365), laws, DATE, 0.02, state="invalidity").cash_flows
    assert flows["total"].to_dict() == pytest.approx({1: 0.9, 2: 0.6})


def test_each_awkward_claim_follows_its_rule_and_is_counted(bcac):
    claims = pd.concat(
        [
            open_claim(40, 1096 + 365, state="incapacity"),
            open_claim(60, 800, state="invalidity"),
            open_claim(19, 365, state="incapacity"),
            open_claim(40, 365, state="incapacity", exit=DATE, outcome="recovery"),
            open_claim(
                40, 365, state="incapacity", exit=DATE + pd.Timedelta(1, "D"), outcome="recovery"
            ),
            open_claim(40, 0, state="incapacity"),
            open_claim(5, 10, state="incapacity"),
        ]
    )
    with pytest.warns(SurvlawsWarning):
        valuation = value_claims(claims, bcac, DATE, 0.02)
    assert valuation.statuses[lambda s: s > 0].to_dict() == {
        "valued": 2,
        "moved-to-invalidity": 1,
        "past-retirement": 1,
        "closed": 1,
        "not-started": 1,
        "excluded": 1,
    }
    assert set(codes(valuation.notes)) == {
        "moved-to-invalidity",
        "past-retirement",
        "lent-rows",
        "faulty-claims",
    }
    assert valuation.claims["invalidity"].tolist() == pytest.approx(
        [invalidity_factors(bcac.invalidity, 0.02).loc[43, 1], 0, 0, 0]
    )
    assert valuation.claims["incapacity"].iloc[2] == pytest.approx(
        incapacity_factors(bcac.incapacity, 0.02).loc[23, 12] / 12
    )


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ({"benefit": np.nan, "line": 7}, {}, r"benefit is missing.*line 7"),
        ({"benefit": -5}, {}, "negative"),
        ({}, {"rate": 2}, "For 2%, write 0.02"),
        ({}, {"rate": 0.5}, "write 0.005"),
        ({}, {"rate": np.nan}, "must be a number"),
        ({}, {"date": "31/12/23"}, "YYYY-MM-DD"),
        ({}, {"laws": TINY}, "splice"),
        ({}, {"timing": "mid"}, "'trapezoid'"),
    ],
)
def test_bad_input_is_refused_by_name(bcac, columns, options, message):
    with pytest.raises(SurvlawsError, match=message):
        value_claims(
            open_claim(40, 10, **columns), **({"laws": bcac, "date": DATE, "rate": 0.02} | options)
        )


@thin
def test_quirks_of_the_table_are_noted_only_where_they_bear(bcac):
    assert value_claims(open_claim(40, 100), bcac, DATE, 0.02).notes == ()
    for age, code in ((64, "rising-cells-used"), (59, "excess-transitions-used")):
        notes = value_claims(open_claim(age, 100), bcac, DATE, 0.02).notes
        assert code in codes(notes)


def test_the_legal_ceiling():
    assert check_rate(0.015, tme=[0.5 / 10] * 6 + [0.02] * 24)
    for rate, tme in ((0.016, 0.02), (0.046, 0.08), (0.05, None)):
        with pytest.warns(SurvlawsWarning, match="above the legal ceiling"):
            assert not check_rate(rate, tme)


@thin
def test_the_change_of_basis_is_put_down_to_the_law_that_changed(bcac, claims):
    longer = bcac.replace(invalidity=bcac.invalidity.extend(65))
    change = compare_bases(claims, bcac, longer, DATE, 0.02)
    assert change.steps["change"].tolist() == pytest.approx([0, 0, 0, change.change], abs=1e-4)
    assert change.after.total == pytest.approx(value_claims(claims, longer, DATE, 0.02).total)
    assert change.plot().has_data()


def test_bcac_2013_and_the_death_tables_work_as_they_are(fetched, bcac):
    laws, deaths = load_reference("bcac2013"), load_reference("bcac2002-death")
    with pytest.warns(SurvlawsWarning, match="excess-transitions-used"):
        valuation = value_claims(
            open_claim(40, 365, capital=10),
            laws,
            DATE,
            0.02,
            deaths=deaths,
            capital="capital",
            death_basis="conditional",
        )
    assert valuation.death_cover == pytest.approx(
        10 * death_factors(laws, deaths, 0.02).loc[40, 12]
    )
    factors = death_factors(bcac, deaths, 0.02).to_numpy()[:, :36]
    assert ((factors > 0) & (factors < 0.3)).all()
    with pytest.raises(SurvlawsError, match="death alone"):
        value_claims(open_claim(40, 365), deaths, DATE, 0.02)
