"""Each system's extract gives the true reserve with no option, whatever else is done to it."""

import duckdb
import numpy as np
import pandas as pd
import pytest
from helpers import WINDOW, thin
from hypothesis import given, settings
from hypothesis import strategies as st
from systems import (
    LAST,
    LAYOUTS,
    by_state,
    portfolio,
    reserve,
    row_per_claim,
    true_reserve,
    written,
)

from survlaws import SpellBuilder, read_claims, reduce_claims, run_valuation
from survlaws._spells import reduce

pytestmark = thin
FACTS = portfolio()
BUILDER = SpellBuilder(WINDOW, use_entry=False, state="incapacity")
# Columns that extracts often have, and that bear on no figure.
BYSTANDERS = {
    "Sexe": lambda random, size: random.choice(["F", "H"], size),
    "Régime social": lambda random, size: random.choice(["CSG taux plein", "Exonéré"], size),
    "Code postal": lambda random, size: random.integers(1000, 95_000, size),
    "Salaire annuel brut": lambda random, size: random.normal(36_000, 5000, size).round(2),
    "Date d'embauche": lambda random, size: some_days(random, "1995-01-01", size),
    "Date de saisie": lambda random, size: some_days(random, "2019-01-01", size),
    "Date de mise à jour": lambda random, size: some_days(random, "2024-01-01", size),
    "Commentaire": lambda random, size: random.choice(["", "RAS", "voir le courrier"], size),
    "cause": lambda random, size: random.choice(["maladie", "accident"], size),
}


def some_days(random, first, size):
    return pd.Timestamp(first) + pd.to_timedelta(random.integers(0, 1800, size), "D")


def counts(spells):
    """The days observed, and the exits."""
    used = spells[spells["stop"] > spells["start"]]
    days, exits = used["stop"] - used["start"], used["cause"] != "censored"
    return int((used["rows"] * days).sum()), int(used["rows"][exits].sum())


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_true_reserve_at_first_try(layout):
    found = run_valuation(written(layout(FACTS)), date=LAST, rate=0.02)
    assert found.total == pytest.approx(true_reserve(FACTS), rel=2e-5)  # amounts are in cents
    assert found.summary["warnings"] == []


@pytest.mark.parametrize("layout", LAYOUTS[:3])
def test_the_true_days_and_exits(layout):
    right = counts(reduce_claims(by_state(FACTS), BUILDER))
    assert counts(reduce_claims(written(layout(FACTS)), BUILDER)) == right


def through(route, frame, name):
    """The claims as a job would get them by that route."""
    if route == "frame":
        return frame
    if route == "parquet":
        frame.to_parquet(f"{name}.parquet")
        return f"{name}.parquet"
    file = written(frame, f"{name}.csv")
    if route == "file":
        return file
    merged = read_claims(file).assign(site="A").merge(pd.DataFrame({"site": ["A"], "zone": "N"}))
    if route == "read and merged":
        return merged
    merged.to_csv("again.csv", index=False)
    return "again.csv"


@pytest.fixture(scope="module")
def plainly():
    return {layout: reserve(layout(FACTS)) for layout in LAYOUTS}


@settings(max_examples=25)
@given(
    layout=st.sampled_from(LAYOUTS),
    bystanders=st.lists(st.sampled_from(list(BYSTANDERS)), max_size=3, unique=True),
    name=st.sampled_from(["extrait", "rentes", "incapacité 2021", "invalidite"]),
    route=st.sampled_from(["file", "frame", "parquet", "read and merged", "read and saved"]),
    seed=st.integers(0, 999),
)
def test_no_bystander_order_name_or_route_moves_a_figure(
    plainly, layout, bystanders, name, route, seed
):
    frame, random = layout(FACTS), np.random.default_rng(seed)
    frame = frame.assign(
        **{header: BYSTANDERS[header](random, len(frame)) for header in bystanders}
    )
    frame = frame.iloc[random.permutation(len(frame)), random.permutation(frame.shape[1])]
    assert reserve(through(route, frame, name)) == pytest.approx(plainly[layout], rel=1e-12)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_duckdb_in_parts_gives_the_spells_of_memory(layout, monkeypatch):
    frame = layout(FACTS)
    right = counts(reduce_claims(read_claims(frame), BUILDER))
    monkeypatch.setattr(reduce, "PART_ROWS", len(frame) // 3 + 1)
    assert counts(reduce_claims(duckdb.from_df(frame), BUILDER)) == right


def test_two_files_in_parts(cli, monkeypatch):
    sick, pensions = (own.drop(columns="state") for _, own in by_state(FACTS).groupby("state"))
    sick["outcome"] = sick["outcome"].replace("invalidity", "Clos")
    words = ("backtest", written(sick), "--invalidity", written(pensions, "b.csv"))
    words += ("--from", WINDOW[0], "--to", WINDOW[1])
    assert cli(*words, "--engine", "memory", "--out", "one")[0] == 0
    monkeypatch.setattr(reduce, "PART_ROWS", 60)
    assert cli(*words, "--engine", "duckdb", "--out", "two")[0] == 0
    one, two = (pd.read_csv(f"{name}/backtest_transition.csv") for name in ("one", "two"))
    pd.testing.assert_frame_equal(two, one)


def test_titles_of_groups_tell_repeated_headers_apart():
    frame = row_per_claim(FACTS).iloc[:, [0, 1, 2, 3, 4, 8, 5, 6, 7, 9]]
    of_a_state = ["Date de début", "Date de fin", "Motif de fin"]
    headers = [
        "N° dossier",
        "Naissance",
        *of_a_state,
        "Montant journalier",
        *of_a_state,
        "Montant annuel",
    ]
    titles = ["Assuré", "", "Incapacité", "", "", "", "Invalidité", "", "", ""]
    rows = pd.DataFrame([titles, headers, *frame.to_numpy().tolist()])
    rows.to_excel("a.xlsx", header=False, index=False)
    assert reserve("a.xlsx") == pytest.approx(true_reserve(FACTS))
