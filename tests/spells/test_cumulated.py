"""A deductible that several claims use up."""

import numpy as np
import pandas as pd
import pytest
from helpers import table_from_rates
from hypothesis import given, settings
from hypothesis import strategies as st

from survlaws import SurvlawsError, cumulated_deductible

START = pd.Timestamp("2021-06-01")


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    st.lists(
        st.tuples(st.sampled_from("AB"), st.integers(0, 900), st.integers(1, 200)),
        min_size=1,
        max_size=8,
        unique_by=lambda row: row[1],
    ),
    st.sampled_from(["calendar", "rolling"]),
)
def test_what_is_left_against_a_count_of_days(rows, over):
    claims = pd.DataFrame(
        [
            (who, "1980-05-17", *(START + pd.Timedelta(d, "D") for d in (day, day + n - 1)))
            for who, day, n in rows
        ],
        columns=["person", "birth", "onset", "exit"],
    )
    expected = []
    for who, day, _ in rows:
        off = {d for other, first, n in rows if other == who for d in range(first, first + n)}
        back = 365 if over == "rolling" else (START + pd.Timedelta(day, "D")).dayofyear - 1
        expected.append(max(0, 90 - len(off & set(range(day - back, day)))))
    assert cumulated_deductible(claims, 90, over=over).tolist() == expected


def test_it_needs_the_person():
    claims = pd.DataFrame({"birth": ["1980-05-17"], "onset": ["2022-01-20"], "exit": [None]})
    with pytest.raises(SurvlawsError, match="person"):
        cumulated_deductible(claims, 30)


def test_its_cost_by_hand():
    """Every claim lasts two days: of a deductible of 3, one claim uses 2, and more use it all."""
    table = table_from_rates(np.array([[0.0, 1, 1, 1, 1]]), "day", 40)
    used = 2 * np.exp(-1) + 3 * (1 - 2 * np.exp(-1))
    assert table.deductible_cost(3, claims_per_year=1)[40] == pytest.approx(2 - used)


def test_its_cost_against_simulated_years_and_the_continuous_one(bcac):
    rng, table = np.random.default_rng(1), table_from_rates(np.full((1, 400), 0.05), "day", 40)
    person = np.repeat(np.arange(200_000), rng.poisson(1.5, 200_000))
    paid = np.maximum(np.bincount(person, rng.geometric(0.05, len(person))) - 30, 0)
    assert table.deductible_cost(30, claims_per_year=1.5)[40] == pytest.approx(
        paid.sum() / len(person), rel=0.01
    )
    rare = bcac.incapacity.deductible_cost(90, claims_per_year=1e-6)
    np.testing.assert_allclose(rare, bcac.incapacity.deductible_cost(90), rtol=1e-4)
