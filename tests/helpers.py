"""What several test files share: paths, tiny tables, and slow obvious twins of fast code."""

import os
import shutil
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import strategies as st
from truth import extract

from survlaws import ContinuanceTable, SpellBuilder, run_valuation
from survlaws.validation import review_claims

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests" / "data"
WINDOW = ("2019-01-01", "2023-12-31")
REAL_WINDOW = ("2005-01-01", "2008-12-31")
CAUSES = ["censored", "recovery", "invalidity"]
# For tests whose data are thin on purpose, and whose subject is not the warning.
thin = pytest.mark.filterwarnings("ignore::survlaws.SurvlawsWarning")


def lacking(what):
    """Skip, unless the run is meant to leave nothing out."""
    if os.environ.get("SURVLAWS_NO_SKIP"):
        pytest.fail(what)
    pytest.skip(what)


def need_java():
    """For a Spark session on loopback."""
    if not (shutil.which("java") or os.environ.get("JAVA_HOME")):
        lacking("Spark needs Java 17 or later")
    os.environ.update(PYSPARK_PYTHON=sys.executable, SPARK_LOCAL_IP="127.0.0.1")


def table_of(rows, step="month", first_age=40):
    return ContinuanceTable(pd.DataFrame(rows, index=range(first_age, first_age + len(rows))), step)


def table_from_rates(rates, step="month", first_age=40):
    rates = np.atleast_2d(rates)
    return table_of(
        np.hstack([np.ones((len(rates), 1)), np.cumprod(1 - rates, axis=1)]), step, first_age
    )


def spells_of(*rows, age=40):
    """Spells from (start, stop, cause) triples."""
    return pd.DataFrame(rows, columns=["start", "stop", "cause"]).assign(age=age)


def claims_of(*rows, **columns):
    """Claims from (birth, onset, exit, outcome) rows."""
    return pd.DataFrame(rows, columns=["birth", "onset", "exit", "outcome"]).assign(**columns)


def codes(notes):
    return [item["code"] if isinstance(item, dict) else item.code for item in notes]


def grid(frame, column):
    return frame.pivot(index="entry_age", columns="month", values=column).to_numpy()


def slow_product_limit(spells, days, cause=None):
    """Survival, and cumulative exits by `cause`, on days 0 to `days`: one loop, no cleverness."""
    weight = spells["weight"] if "weight" in spells else pd.Series(1.0, spells.index)
    alive, gone = [1.0], [0.0]
    for day in range(1, days + 1):
        at_risk = (spells["start"] < day) & (day <= spells["stop"])
        leaving = at_risk & (spells["stop"] == day)
        size = weight[at_risk].sum() or 1
        gone.append(
            gone[-1] + alive[-1] * weight[leaving & (spells["cause"] == cause)].sum() / size
        )
        alive.append(
            alive[-1] * (1 - weight[leaving & (spells["cause"] != "censored")].sum() / size)
        )
    return np.array(alive), np.array(gone)


@st.composite
def small_spells(draw, longest=12):
    """A few weighted spells; one from day 0 outlasts the rest, so the risk set never empties."""
    row = st.tuples(
        st.integers(0, longest // 2),
        st.integers(0, longest // 2),
        st.sampled_from(CAUSES),
        st.sampled_from([0, 0.3, 1, 2]),
    )
    rows = [(a, a + b, c, w) for a, b, c, w in draw(st.lists(row, max_size=12))]
    return pd.DataFrame(
        [*rows, (0, longest + 1, "censored", 1)], columns=["start", "stop", "cause", "weight"]
    ).assign(age=40)


def alarms(claims, **settings):
    """The warnings of a review of simulated claims, as known at the end of the window, by code."""
    builder = SpellBuilder(WINDOW, **{"grace": 92, "state": "incapacity"} | settings)
    known = extract(claims) if "days" in claims else claims
    return {
        item.code: item for item in review_claims(known, builder).notes if item.severity != "info"
    }


def reserve_ratio(laws, claims, truth):
    """The reserve of some claims on fitted laws, over that on the true ones."""
    fitted, right = (
        run_valuation(extract(claims), date=WINDOW[1], rate=0.02, laws=each).total
        for each in (laws, truth.laws)
    )
    return fitted / right
