"""Reserve factors, by hand and against plain loops."""

import numpy as np
import pandas as pd
import pytest
from helpers import DATA, table_from_rates, table_of

from survlaws import (
    LawSet,
    TransitionTable,
    read_table,
)
from survlaws.reserves import (
    death_factors,
    incapacity_factors,
    invalidity_factors,
    pending_invalidity_factors,
)

TINY = LawSet(
    table_of([[100, 50, 20]]),
    TransitionTable(pd.DataFrame([[1000, 2000]], index=[40])),
    table_of([[100, 80]], "year"),
)


DEATHS = LawSet(table_from_rates([0.01, 0.02]), invalidity=table_from_rates([0.1], "year"))


def test_the_three_timings_by_hand():
    table, v = table_of([[100, 50, 20]], "year"), 1 / 1.1
    expected = {
        "advance": 1 + 0.5 * v,
        "arrears": 0.5 * v + 0.2 * v**2,
        "trapezoid": 0.5 + 0.5 * v + 0.1 * v**2,
    }
    for timing, value in expected.items():
        assert invalidity_factors(table, 0, indexation=v - 1, timing=timing).loc[
            40, 0
        ] == pytest.approx(value)
    assert invalidity_factors(table, -0.01).loc[40].tolist() == pytest.approx(
        [0.5 + 0.5 / 0.99 + 0.1 / 0.99**2, 0.5 + 0.2 / 0.99, 0]
    )


def test_a_curve_discounts_each_payment_at_its_own_rate(bcac):
    table = table_of([[100, 100, 100, 100, 100]], "year")
    middle = np.sqrt(1.01**-1 * 1.03**-3)
    found = invalidity_factors(table, {1: 0.01, 3: 0.03}, timing="arrears").loc[40]
    assert found[0] == pytest.approx(1 / 1.01 + middle + 1.03**-3 + 1.03**-4)
    assert found[3] == pytest.approx(1 / 1.01)
    pd.testing.assert_frame_equal(
        pending_invalidity_factors(bcac, {1: 0.02, 9: 0.02}), pending_invalidity_factors(bcac, 0.02)
    )


def test_pending_by_hand():
    a = 0.9 * (1 - np.array([0.5, 1.5]) / 12)  # 0.9 at 40, 0 at 41
    assert pending_invalidity_factors(TINY, 0).loc[40].tolist() == pytest.approx(
        [a @ [0.1, 0.2], a[1] * 0.4, 0]
    )
    assert pending_invalidity_factors(TINY, 0, formula="averaged").loc[40, 0] == pytest.approx(
        a @ [0.15, 0.1]
    )


def test_death_cover_by_hand():
    v = 1 / 1.04
    in_invalidity = 0.1 * v**0.5
    own = 0.01 * v ** (0.5 / 12) + 0.5 * 0.02 * v ** (1.5 / 12)
    pending = sum(
        p * v ** (t / 12) * in_invalidity * (1 - t / 12) for p, t in ((0.1, 0.5), (0.2, 1.5))
    )
    capital = death_factors(TINY, DEATHS, 0.04).loc[40, 0]
    disability = (
        incapacity_factors(TINY.incapacity, 0.04).loc[40, 0] / 12
        + pending_invalidity_factors(TINY, 0.04).loc[40, 0]
    )
    assert death_factors(TINY, DEATHS, 0.04, state="invalidity").loc[40, 0] == pytest.approx(
        in_invalidity
    )
    assert capital == pytest.approx(own + pending)
    assert death_factors(TINY, DEATHS, 0.04, method="ratio").loc[40, 0] == pytest.approx(
        capital / disability
    )
    for method, value in (("premium", capital), ("premium-ratio", capital / disability)):
        assert death_factors(TINY, DEATHS, 0.04, method=method, mean_death_rate=0.002).loc[
            40, 0
        ] == pytest.approx(value / 0.002)


def test_against_the_oracle(bcac, oracle):
    for (rate, kind), rows in oracle("reserve_factors").groupby(["rate", "kind"]):
        factors = {
            "incapacity": incapacity_factors(bcac.incapacity, rate),
            "invalidity": invalidity_factors(bcac.invalidity, rate),
            "pending_invalidity": pending_invalidity_factors(bcac, rate),
        }[kind]
        found = [
            factors.loc[age, duration]
            for age, duration in zip(rows["entry_age"], rows["duration"], strict=True)
        ]
        np.testing.assert_allclose(found, rows["factor"], rtol=1e-8)


def test_daily_monthly_and_spliced_tables_agree_where_they_should(bcac):
    spliced = read_table(DATA / "hospital_daily.csv", age=40).splice(bcac.incapacity, 180)
    assert incapacity_factors(spliced, 0.02).loc[40, 365] == pytest.approx(
        incapacity_factors(bcac.incapacity, 0.02).loc[40, 12], rel=2e-3
    )
    assert pending_invalidity_factors(bcac.replace(incapacity=spliced), 0.02).loc[
        40, 365
    ] == pytest.approx(pending_invalidity_factors(bcac, 0.02).loc[40, 12], rel=2e-3)
    assert invalidity_factors(bcac.invalidity.to_monthly(), 0).loc[40, 60] == pytest.approx(
        invalidity_factors(bcac.invalidity, 0).loc[40, 5]
    )
