"""A valuation's note is a warning only if it touches enough of the reserve."""

import numpy as np
import pandas as pd
import pytest
from helpers import claims_of, table_from_rates, thin

from survlaws import run_valuation

USUAL = ("1980-01-01", "2023-09-01", None, "ongoing")
ODD = {
    "stale-claims": ("1980-01-01", "2023-09-01", "2023-10-01", "ongoing"),
    "moved-to-invalidity": ("1966-01-01", "2020-09-01", None, "ongoing"),
    "faulty-claims": (None, "2023-09-01", None, "ongoing"),
}


def severities(claims, **settings):
    result = run_valuation(claims, date="2023-12-31", rate=0.02, **settings)
    return {item.code: item.severity for item in result.notes}


@thin
@pytest.mark.parametrize("code", ODD)
@pytest.mark.parametrize(
    ("others", "benefit", "severity"), [(9, 1, "caution"), (999, 1, "info"), (999, 100, "caution")]
)
def test_by_number_or_by_amount(code, others, benefit, severity):
    claims = claims_of(
        ODD[code], *[USUAL] * others, id=range(others + 1), benefit=[benefit] + [1] * others
    )
    assert severities(claims)[code] == severity


@thin
def test_a_repeated_open_claim_counts_though_closed_ones_outnumber_it():
    closed = claims_of(
        *[("1980-01-01", "2022-01-01", "2022-02-01", "recovery")] * 999, id=range(999)
    )
    claims = pd.concat([closed, claims_of(USUAL, USUAL, id=1000)]).assign(benefit=1)
    assert severities(claims)["duplicates"] == "caution"


@thin
def test_one_benefit_for_all_is_a_convention_and_for_some_a_doubt():
    claims = claims_of(USUAL, USUAL, id=[1, 2])
    assert severities(claims, benefit=1)["default-benefit"] == "info"
    assert severities(claims.assign(benefit=[5, None]), benefit=1)["default-benefit"] == "caution"


@thin
@pytest.mark.parametrize(("rate", "severity"), [(0.002, "caution"), (0.02, None), (0, None)])
def test_a_table_of_deaths_given_as_the_law_of_incapacity(bcac, rate, severity):
    laws = bcac.replace(incapacity=table_from_rates(np.full((10, 36), rate)))
    assert severities(claims_of(USUAL, benefit=1), laws=laws).get("few-exits-in-table") == severity
