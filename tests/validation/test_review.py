"""The review of claims before any table."""

import pandas as pd
import pytest
from helpers import (
    WINDOW,
    claims_of,
    codes,
)

from survlaws import (
    SpellBuilder,
)
from survlaws import validation as v

BUILDER = SpellBuilder(WINDOW)


@pytest.mark.parametrize(
    ("change", "window", "expected"),
    [
        (lambda c: c, WINDOW, []),
        (lambda c: c[(c["onset"] < "2023-07-01") | (c.index % 3 > 0)], WINDOW, ["under-reported"]),
        (lambda c: c, (WINDOW[0], "2024-02-28"), ["window-past-data"]),
        (lambda c: c.drop(columns="entry"), (None, WINDOW[1]), ["window-before-data"]),
        (
            lambda c: c.fillna({"exit": pd.Timestamp(WINDOW[1])}).assign(outcome="other"),
            WINDOW,
            ["exits-on-last-day"],
        ),
    ],
)
def test_the_review_warns_of_what_would_bias_the_table(claims, change, window, expected):
    review = v.review_claims(change(claims), SpellBuilder(window))
    assert codes(review.notes) == expected
    assert review.onsets_by_month.sum() == review.onsets_by_weekday.sum()


def test_a_quiet_december_every_year_is_not_under_reporting(claims):
    seasonal = claims[(claims["onset"].dt.month < 12) | (claims.index % 2 == 0)]
    assert v.review_claims(seasonal, BUILDER).notes == ()


def test_weekdays_start_on_monday():
    review = v.review_claims(claims_of(("1980-01-01", "2021-03-01", "2021-03-07", "recovery")))
    assert (review.onsets_by_weekday.idxmax(), review.durations.to_dict()) == (0, {"≤7": 1})


def test_exits_by_weekday():
    """14 March 2022 was a Monday. The open claim is no exit."""
    exits = ["2022-03-20", "2022-03-27", "2022-03-18", None]
    onsets = ["2022-03-14", "2022-03-14", "2022-03-16", "2022-03-17"]
    claims = pd.DataFrame(
        {"birth": [f"197{n}-05-17" for n in range(4)], "onset": onsets, "exit": exits}
    )
    found = v.review_claims(claims, SpellBuilder(("2022-03-01", "2022-03-31")))
    assert found.exits_by_weekday.tolist() == [0, 0, 0, 0, 1, 0, 2]
    assert (found.weekdays.loc[0, 6], found.weekdays.loc[2, 4]) == (2, 1)
