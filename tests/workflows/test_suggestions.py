"""What is suggested from a file, and what is said where following it would mislead."""

import numpy as np
import pandas as pd
import pytest
from helpers import WINDOW

from survlaws import read_claims, run_study, run_valuation, simulate_claims
from survlaws._reading.answers import Answers
from survlaws._reading.read import notes_of
from survlaws._reading.reader import Reader, Request, sources_of
from survlaws._workflows.window import likely_window

pytestmark = pytest.mark.filterwarnings("ignore::survlaws.SurvlawsWarning")


@pytest.fixture(scope="module")
def sick(bcac):
    return simulate_claims(bcac, 8000, ages=(30, 55), seed=3).drop(columns="entry")


def history_of(claims):
    request = Request(Answers.of())
    return Reader(sources_of(claims, None, request), request).history()


def test_the_window_of_a_plain_extract(sick):
    assert likely_window(history_of(sick)) == WINDOW


def test_closed_claims_that_escaped_a_purge_do_not_open_the_window(sick):
    kept = ~(sick["exit"] < "2021-01-01") | (sick.index % 40 == 0)
    assert likely_window(history_of(sick[kept])) == ("2021-01-01", WINDOW[1])


def test_the_ends_of_sick_notes_do_not_close_it(sick):
    ahead = pd.Timestamp(WINDOW[1]) + pd.to_timedelta(sick.index % 60 + 1, "D")
    noted = sick.assign(exit=sick["exit"].fillna(pd.Series(ahead))).drop(columns="outcome")
    assert likely_window(history_of(noted)) == WINDOW
    late = run_valuation(noted, date="2024-03-01", rate=0.02)
    assert (late.total, "nothing-open" in [item.code for item in late.notes]) == (0, True)


@pytest.mark.parametrize("is_late", [False, True])
def test_a_ledger_partly_in_arrears(sick, is_late):
    last = pd.Timestamp(WINDOW[1])
    ends = sick["exit"].fillna(last)
    behind = is_late & sick["exit"].isna() & (sick["onset"] < "2023-11-01") & (sick.index % 3 == 0)
    sick[["id", "birth", "onset"]].assign(exit=ends.mask(behind, "2023-11-30")).to_csv(
        "l.csv", index=False
    )
    codes = [item.code for item in notes_of(read_claims("l.csv", rows="payments", open_within=0))]
    assert ("paid-in-arrears" in codes) == is_late
    is_open = read_claims("l.csv", rows="payments")["outcome"] == "ongoing"
    assert is_open[sick["exit"].isna().to_numpy()].all()


def test_both_states_of_one_file(bcac, sick):
    invalid = simulate_claims(bcac, 3000, ages=(35, 58), state="invalidity", seed=4)
    both = pd.concat([sick.assign(state="incapacity"), invalid.assign(state="invalidity")])
    both = both.drop(columns=["id", "entry"]).reset_index(drop=True)
    window = {"first_day": WINDOW[0], "last_day": WINDOW[1], "estimator": "kaplan-meier"}
    alone, whole = (run_study(both, both_states=flag, **window) for flag in (False, True))
    assert alone.laws.invalidity is None
    assert "both_states" in {name for item in alone.notes for name in item.settings}
    assert "of claims in incapacity" in repr(alone)
    apart = run_study(sick, invalidity=invalid, **window)
    np.testing.assert_allclose(whole.laws.invalidity.survivors, apart.laws.invalidity.survivors)
    value = {"date": WINDOW[1], "rate": 0.02}
    two = run_valuation(sick.assign(state="incapacity"), invalidity=invalid, **value)
    assert two.total == pytest.approx(run_valuation(both, **value).total)


@pytest.mark.parametrize(
    ("stamp", "last"),
    [
        (None, None),
        ("31/12/2024", "2024-12-31"),
        ("Exercice 2024", "2024-12-31"),
        ("T1 2024", "2024-03-31"),
    ],
)
def test_a_list_of_open_claims_ends_only_where_it_says(sick, stamp, last):
    is_paid = sick["exit"].isna() & (sick["onset"] < "2023-10-03")  # past a 90-day deductible
    listed = sick.loc[is_paid, ["id", "birth", "onset"]]
    window = likely_window(history_of(listed.assign(extracted=stamp) if stamp else listed))
    assert (window and window[1]) == last
