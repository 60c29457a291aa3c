"""What every job shows of its reading, and the figures on which two jobs must agree."""

import json
from pathlib import Path

import pandas as pd
import pytest
from helpers import WINDOW, codes, thin
from systems import by_state, ledger, portfolio, reserve, row_per_state, written

from survlaws import run_runoff, run_valuation

pytestmark = thin
FACTS = portfolio(4, 200)
OPEN = by_state(FACTS).query("outcome == 'ongoing'")
JOBS = {
    "reserve": ("--date", WINDOW[1], "--rate", "2%"),
    "runoff": ("--from", "2022-12-31", "--to", WINDOW[1], "--rate", "2%"),
    "backtest": ("--from", WINDOW[0], "--to", WINDOW[1]),
}


def summary():
    return json.loads(Path("out/summary.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("job", JOBS)
def test_each_job_gives_its_controls_and_lists_what_it_left_out(cli, job):
    rows = row_per_state(FACTS)
    unborn = rows[:3].assign(NUM_SIN=["X1", "X2", "X3"], DT_NAIS=pd.NaT)
    status, out = cli(job, written(pd.concat([unborn, rows])), *JOBS[job], "--out", "out")
    controls = summary()["controls"]
    assert (status, controls["lines"]["read"], controls["lines"]["excluded"]) == (
        0,
        len(rows) + 3,
        3,
    )
    for state, own in OPEN.groupby("state"):
        assert controls[state]["open_claims"] == len(own)
        assert controls[state]["yearly_benefit"] == pytest.approx(own["benefit"].sum())
        assert f"{own['benefit'].sum():,.0f}" in out
    assert pd.read_csv("out/excluded.csv")["line"].tolist()[:3] == [2, 3, 4]


def test_a_ledger_s_payments_are_all_counted():
    lines = ledger(FACTS)
    controls = run_valuation(written(lines), date=WINDOW[1], rate=0.02).summary["controls"]
    assert controls["paid"] == pytest.approx(lines["Montant réglé"].sum())
    assert controls["lines"]["used"] + controls["lines"]["merged"] == len(lines)


@pytest.mark.parametrize(("times", "is_far"), [(1.2, False), (12, True)])
def test_the_file_s_own_reserve_shows_a_wrong_unit(times, is_far):
    claims = OPEN.assign(PM=OPEN["benefit"] * OPEN["state"].map({"incapacity": 2.5}).fillna(12))
    found = run_valuation(
        written(claims.assign(PM=claims["PM"] * times)), date=WINDOW[1], rate=0.02
    )
    assert found.total == pytest.approx(reserve(OPEN))
    assert ("far-from-own-reserve" in codes(found.notes)) == is_far


def test_a_run_off_opens_at_last_year_s_reserve():
    claims = by_state(FACTS)
    claims["entry"] = claims["onset"] + pd.to_timedelta(19 * (claims["state"] == "incapacity"), "D")
    found = run_runoff(claims, first_day="2022-12-31", last_day=WINDOW[1], rate=0.02).summary
    right = run_valuation(claims, date="2022-12-31", rate=0.02).total
    assert found["opening_not_yet_known"] > 0
    assert found["opening"] + found["opening_not_yet_known"] == pytest.approx(right)


def test_a_report_by_name_names_no_one(cli):
    file = written(OPEN.assign(Nom=[f"PERSONNE{number}" for number in range(len(OPEN))]))
    status, out = cli("reserve", file, *JOBS["reserve"], "--by", "Nom", "--out", "out")
    shown = out + Path("out/report.html").read_text(encoding="utf-8") + json.dumps(summary())
    assert (status, "PERSONNE" in shown) == (0, False)
