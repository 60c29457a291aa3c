"""Payment periods, relapses and duplicates."""

import pandas as pd
import pytest
from helpers import claims_of, codes

from survlaws import SpellBuilder, SurvlawsError, read_claims

BORN = "1980-06-15"


def lengths(claims):
    spells = SpellBuilder(("2021-01-01", "2021-12-31")).transform(claims)
    return [row.excluded or (row.start, row.stop, row.cause) for row in spells.itertuples()]


def test_payment_periods_of_one_claim_merge_in_any_order():
    rows = claims_of(
        (BORN, "2021-03-01", "2021-05-09", "invalidity"),
        (BORN, "2021-03-01", "2021-03-31", ""),
        (BORN, "2021-03-01", "2021-03-10", "recovery"),
        (BORN, "2021-03-01", "2021-04-30", ""),
        id=["7", "7", "07", "7"],
        entry=["2021-05-01", "2021-03-04", "2021-03-04", "2021-04-01"],
    )
    claims = read_claims(rows)
    assert lengths(claims) == ["merged", (3, 70, "invalidity"), (3, 10, "recovery"), "merged"]
    assert "merged-periods" in codes(claims.attrs["notes"])
    assert lengths(read_claims(claims)) == lengths(claims)


def test_periods_that_each_start_anew_merge_if_they_touch():
    rows = claims_of(
        (BORN, "2021-03-01", "2021-03-31", "other"), (BORN, "2021-04-01", None, "ongoing"), id="A"
    )
    assert lengths(read_claims(rows)) == [(0, 306, "censored"), "merged"]


def test_a_claim_that_lost_a_period_is_not_taken_for_a_short_one():
    rows = claims_of(
        (BORN, "2021-03-01", "2021-03-31", "other"),
        (BORN, "2021-03-01", "31 avril", "recovery"),
        id="A",
    )
    assert lengths(read_claims(rows)) == ["faulty-period", "unreadable-exit"]


RELAPSES = claims_of(
    (BORN, "2021-03-01", "2021-03-10", "recovery"),
    (BORN, "2021-03-21", "2021-03-25", "recovery"),
    (BORN, "2021-09-01", "2021-09-02", "death"),
)


def test_relapses_by_gap_leave_out_the_days_at_work():
    rows = RELAPSES.assign(Matricule="P1")
    assert lengths(read_claims(rows, max_gap=9)) == [
        (0, 10, "recovery"),
        (0, 5, "recovery"),
        (0, 2, "death"),
    ]
    assert lengths(read_claims(rows, max_gap=10)) == [
        (0, 15, "recovery"),
        "merged",
        (0, 2, "death"),
    ]
    assert lengths(read_claims(rows, max_gap=200)) == [(0, 17, "death"), "merged", "merged"]
    with pytest.raises(SurvlawsError, match="whose claims"):
        read_claims(RELAPSES, max_gap=10)


def test_relapses_by_origin_date():
    rows = RELAPSES.assign(**{"Date d'origine": ["", "2021-03-01", "2020-01-01"]})
    assert lengths(read_claims(rows)) == [(0, 15, "recovery"), "merged", "relapse-without-origin"]


def test_one_identifier_on_separate_claims_is_reported():
    claims = read_claims(RELAPSES.assign(id="A"))
    assert (claims["excluded"] == "").all()
    assert codes(claims.attrs["notes"]) == ["repeated-ids"]


def test_duplicates_are_reported_and_dropped_only_by_rule():
    rows = pd.concat([RELAPSES.assign(id=["A", "B", "C"])] * 2, ignore_index=True)[:4]
    kept = read_claims(rows)
    assert (kept["excluded"] == "").all()
    assert codes(kept.attrs["notes"]) == ["duplicates"]
    assert read_claims(rows, duplicates="drop")["excluded"].tolist() == ["", "", "", "duplicate"]
