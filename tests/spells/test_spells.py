"""From dates to spells: the conventions, worked by hand."""

import datetime

import numpy as np
import pandas as pd
import pytest
from helpers import claims_of
from hypothesis import given
from hypothesis import strategies as st

from survlaws import SpellBuilder, SurvlawsError, read_claims

YEAR_2021 = ("2021-01-01", "2021-12-31")
BORN = "1980-06-15"


def one(onset, end, outcome="recovery", *, columns=None, window=YEAR_2021, **options):
    row = (
        SpellBuilder(window, **options)
        .transform(claims_of((BORN, onset, end, outcome), **(columns or {})))
        .iloc[0]
    )
    return row["excluded"] or (row["start"], row["stop"], row["cause"])


@pytest.mark.parametrize(
    ("onset", "end", "outcome", "expected"),
    [
        ("2021-03-01", "2021-03-07", "recovery", (0, 7, "recovery")),  # Monday to Sunday
        ("2021-03-01", "2021-03-01", "death", (0, 1, "death")),
        ("2020-12-22", "2021-01-01", "recovery", (10, 11, "recovery")),
        ("2020-12-22", "2020-12-31", "recovery", "before-window"),
        ("2021-12-22", "2021-12-31", "invalidity", (0, 10, "invalidity")),
        ("2021-12-22", "2022-01-01", "recovery", (0, 10, "censored")),
        ("2021-12-22", None, "ongoing", (0, 10, "censored")),
        ("2021-12-22", "9999-12-31", "ongoing", (0, 10, "censored")),
        ("2021-12-22", "2021-12-25", "ongoing", (0, 4, "censored")),
        ("2021-12-22", "2021-12-25", "retirement", (0, 4, "censored")),
        ("2022-01-01", "2022-01-05", "recovery", "after-window"),
        ("2021-03-02", "2021-03-01", "recovery", "exit-before-onset"),
        ("2021-03-02", None, "recovery", "closed-without-exit"),
        ("2021-03-02", "5009-01-01", "recovery", "implausible-date"),
        ("1654-03-02", "2021-03-05", "recovery", "implausible-date"),
        ("2021-02-30", "2021-03-05", "recovery", "unreadable-onset"),
        (None, "2021-03-05", "recovery", "missing-onset"),
        ("1985-03-02", "2021-03-05", "recovery", "implausible-age"),
    ],
)
def test_window_and_faults(onset, end, outcome, expected):
    assert one(onset, end, outcome) == expected


def test_start_is_the_latest_of_window_deductible_and_entry():
    dates, entry = ("2020-12-27", "2021-02-04"), {"entry": "2021-01-06"}
    assert one(*dates, deductible=3) == (5, 40, "recovery")
    assert one(*dates, deductible=8) == (8, 40, "recovery")
    assert one(*dates, deductible=8, columns=entry) == (10, 40, "recovery")
    assert one(*dates, use_entry=False, columns=entry) == (5, 40, "recovery")
    assert one(*dates, deductible="wait", columns={"wait": 39}) == (39, 40, "recovery")
    assert one(*dates, columns={"Franchise": 30}) == (30, 40, "recovery")
    for deductible in ("franchise", 3):
        assert one(*dates, deductible=deductible, columns={"Franchise": 30})[0] == 30
    assert one(*dates, deductible=40) == "never-observed"
    assert one(*dates, columns={"deductible": np.nan}) == "bad-deductible"


def test_an_unreadable_entry_matters_only_if_entry_is_used():
    dates, entry = ("2021-03-01", "2021-03-07"), {"entry": "soon"}
    assert one(*dates, columns=entry) == "unreadable-entry"
    assert one(*dates, columns=entry, use_entry=False) == (0, 7, "recovery")


def test_horizon_and_retirement_censor():
    assert one("2018-06-01", "2021-09-01", max_days=1096) == (945, 1096, "censored")
    assert one("2017-06-01", "2021-09-01", max_days=1096) == "past-horizon"
    # 41 × 365.25 days from birth are reached on 2021-06-16.
    assert one("2021-06-01", "2021-09-01", retirement_age=41) == (0, 15, "censored")
    assert one("2021-07-01", "2021-09-01", retirement_age=41) == "past-retirement"


@pytest.mark.filterwarnings("ignore:.assumed-reading")  # its claims share a birth and an onset
def test_exit_as_day_of_return_moves_closed_claims_only():
    rows = claims_of(
        (BORN, "2021-03-01", "2021-03-08", "recovery"),
        (BORN, "2021-03-01", "2021-03-08", "ongoing"),
    )
    assert SpellBuilder(YEAR_2021).transform(read_claims(rows, exit_is_return=True))[
        "stop"
    ].tolist() == [7, 8]


@given(
    st.lists(
        st.tuples(
            st.dates(datetime.date(1900, 1, 1), datetime.date(2120, 1, 1)),
            st.integers(5500, 25_000),
        ),
        min_size=1,
        max_size=30,
    )
)
def test_age_conventions_agree_with_the_calendar(pairs):
    pairs = [(birth, birth + datetime.timedelta(days)) for birth, days in pairs]
    pairs += [
        (datetime.date(1980, 2, 29), datetime.date(2021, month, day))
        for month, day in ((2, 28), (3, 1))
    ]
    pairs += [
        (datetime.date(1980, 12, 31), datetime.date(2021, 1, 1)),
        (datetime.date(1980, 6, 15), datetime.date(2021, 6, 15)),
    ]
    claims = read_claims(claims_of(*[(birth, onset, onset, "recovery") for birth, onset in pairs]))
    rules = {
        "days": lambda b, o: int((o - b).days / 365.25),
        "birthday": lambda b, o: o.year - b.year - ((o.month, o.day) < (b.month, b.day)),
        "calendar": lambda b, o: o.year - b.year,
    }
    for name, rule in rules.items():
        ages = SpellBuilder((None, "2199-12-31"), age_convention=name).transform(claims)["age"]
        assert ages.tolist() == [rule(*pair) for pair in pairs]


@pytest.mark.parametrize("eve", ["2020-02-28", "2020-02-29", "2021-02-28", "2021-12-31"])
def test_cutting_the_window_conserves_exposure_and_exits(claims, eve):
    def totals(*window):
        spells = SpellBuilder(window).transform(claims)
        return np.array(
            [(spells["stop"] - spells["start"]).sum(), (spells["cause"] != "censored").sum()]
        )

    parts = totals("2019-01-01", eve) + totals(
        pd.Timestamp(eve) + pd.Timedelta(1, "D"), "2023-12-31"
    )
    assert parts.tolist() == totals("2019-01-01", "2023-12-31").tolist()


def test_one_row_out_per_row_in_with_index_and_other_columns(claims):
    given = claims.sample(500, random_state=0).assign(cause="illness", weight=2.0)
    builder = SpellBuilder(("2021-01-01", "2021-12-31")).fit(given)
    spells = builder.transform(given)
    assert spells.index.equals(given.index)
    assert list(spells.columns) == list(builder.get_feature_names_out())
    assert spells["sex"].equals(given["sex"])
    assert (spells["cause_input"] == "illness").all()
    assert spells["weight"].tolist() == np.where(spells["excluded"] == "", 2.0, 0.0).tolist()


def test_the_window_learned_by_fit_serves_other_claims(claims):
    builder = SpellBuilder().fit(claims)
    assert builder.window_ == (None, "2023-12-31")
    assert builder.transform(claims_of((BORN, "2023-12-22", None, "ongoing")))["stop"].tolist() == [
        10
    ]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"window": ("2021-12-31", "2021-01-01")}, "window is empty"),
        ({"window": ("01/02/2021", "2021-12-31")}, "ambiguous"),
        ({"window": "2021"}, "pair"),
        ({"deductible": -1}, "deductible"),
        ({"deductible": "nope"}, "'nope'"),
        ({"age_convention": "nearest"}, "'birthday'"),
        ({"use_entry": "no"}, "True or False"),
    ],
)
def test_bad_parameters_are_named(claims, options, message):
    with pytest.raises(SurvlawsError, match=message):
        SpellBuilder(**options).fit_transform(claims)


def test_mixed_states_must_be_chosen_between():
    claims = claims_of(
        *[(BORN, "2021-03-01", "2021-03-07", "recovery")] * 2, Risque=["Incapacité", "Invalidité"]
    )
    with pytest.raises(SurvlawsError, match="mix incapacity and invalidity"):
        SpellBuilder(YEAR_2021).transform(claims)
    assert SpellBuilder(YEAR_2021, state="invalidity").transform(claims)["excluded"].tolist() == [
        "other-state",
        "",
    ]
