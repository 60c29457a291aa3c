"""Claims not yet known, in a valuation and in a run-off."""

import json
from pathlib import Path

import closings
import numpy as np
import openpyxl
import pandas as pd
import pytest
from helpers import codes, table_of, thin
from truth import FIRST, LAST, extract

from survlaws import SurvlawsError, load_reference, run_runoff, run_valuation

pytestmark = thin
TERMS = {"date": LAST, "rate": 0, "deductible": 90, "incapacity_only": True}


@pytest.fixture(scope="module")
def stream(truth):
    return truth.reported(1500, 0, 90, 45)


@pytest.fixture(scope="module")
def value(truth):
    def valued(claims, **more):
        return run_valuation(claims, **TERMS | {"laws": truth.laws, "unknown_claims": True} | more)

    return valued


def clockwork(delay=None):
    """Ten claims start each day. They last 91 to 200 days, at 100 a day."""
    onset = pd.date_range(FIRST, LAST).repeat(10)
    days = pd.to_timedelta(90 + np.arange(len(onset)) % 110, "D")
    claims = pd.DataFrame({"onset": onset, "exit": onset + days})
    births = onset - pd.to_timedelta(14_700 + 20 * (np.arange(len(onset)) % 10), "D")
    claims = claims.assign(birth=births, outcome="recovery", benefit=36_525.0)
    if delay is None:
        return extract(claims[onset + pd.Timedelta(90, "D") <= LAST])
    return extract(claims.assign(reported=onset + pd.Timedelta(90 + delay, "D")))


@pytest.mark.parametrize(("delay", "hidden"), [(None, 900), (30, 1200)])
def test_by_hand(value, delay, hidden):
    """On a table where all last 200 days, each hidden claim is paid for 110."""
    table = table_of([np.arange(1097) < 200], "day")
    found = value(clockwork(delay), laws=load_reference("bcac2010").replace(incapacity=table))
    assert found.unknown.claims == pytest.approx(hidden, rel=1e-3)
    assert found.unknown.reserve / found.unknown.claims == pytest.approx(11_000, rel=0.005)
    assert found.unknown.by_month["unknown"].iloc[-2:].tolist() == pytest.approx([300, 310], 1e-3)
    assert found.total == pytest.approx(found.valuation.total + found.unknown.reserve)
    assert found.by_onset_year["total"].sum() == pytest.approx(found.total)


def test_simulated_claims_give_their_true_count_and_cost():
    found = pd.DataFrame([closings.unknown_claims(seed, 2000, 90, 45) for seed in range(10)]).mean()
    assert found.filter(like="mean error").abs().max() < 0.06
    assert found.filter(like="holds").min() >= 0.8


def test_the_order_of_rows_and_the_route_move_nothing(stream, value):
    known = extract(stream)
    headers = {"birth": "Naissance", "onset": "Survenance", "reported": "Date de déclaration"}
    shuffled = known.sample(frac=1, random_state=0).rename(columns=headers)
    shuffled.to_csv("claims.csv", sep=";", index=False, date_format="%d/%m/%Y", encoding="utf-8")
    assert value("claims.csv").total == pytest.approx(value(known).total, rel=1e-9)


def test_dates_of_report_under_another_name_are_a_question(stream, value):
    known = extract(stream)
    known.rename(columns={"reported": "Date d'ouverture"}).to_csv("claims.csv", index=False)
    with pytest.raises(SurvlawsError, match="dates of report"):
        value("claims.csv")
    assert value("claims.csv", accept=True).total == pytest.approx(value(known).total)
    assert value("claims.csv", unknown_claims=False).unknown is None


def test_a_later_extract_counts_no_claim_twice(stream, value):
    closing = "2023-06-30"
    then, later = (value(extract(stream, day), date=closing) for day in (closing, "2023-09-30"))
    begun = (stream["onset"] <= closing).sum()
    for found in (then, later):
        assert found.unknown.by_month[["known", "unknown"]].sum().sum() == pytest.approx(
            begun, rel=0.01
        )
    assert later.unknown.claims < 0.5 * then.unknown.claims
    assert later.total == pytest.approx(then.total, rel=0.03)


def test_a_report_before_its_onset_is_listed_and_the_claim_still_valued(stream, value):
    known = extract(stream).reset_index(drop=True)
    spoiled, row = known.copy(), known.index[known["outcome"] == "ongoing"][0]
    spoiled.loc[row, "reported"] = spoiled.loc[row, "onset"] - pd.Timedelta(3, "D")
    found = value(spoiled, out="out")
    assert pd.read_csv("out/excluded.csv")["reason"].tolist() == ["reported-before-onset"]
    assert "reported-before-onset" in codes(found.notes)
    assert found.valuation.total == pytest.approx(value(known).valuation.total)


@pytest.mark.parametrize(
    ("keep", "message"),
    [
        ("outcome == 'ongoing'", "closed ones included"),
        ("onset >= '2023-01-01'", "longer history|closed ones included"),
        ("onset >= '2022-09-01'", "longer history"),
    ],
)
def test_too_little_history_is_refused(stream, value, keep, message):
    with pytest.raises(SurvlawsError, match=message):
        value(extract(stream).query(keep))


def test_claims_that_do_not_say_when_they_are_known_are_refused(truth, value):
    with pytest.raises(SurvlawsError, match="Nothing says when"):
        value(extract(truth.draw(2000, 0)), deductible=None)


def test_a_triangle_gives_the_counts(stream, value):
    known = extract(stream)
    own = value(known, out="out")
    given = value(known.drop(columns="reported"), triangle="out/known_triangle.csv")
    assert given.unknown.claims == pytest.approx(own.unknown.claims, rel=0.05)
    assert given.unknown.reserve == pytest.approx(own.unknown.reserve, rel=0.05)
    with pytest.raises(SurvlawsError, match="last month of onset is 2023-12"):
        value(known, triangle="out/known_triangle.csv", date="2023-06-30")


@pytest.mark.parametrize(
    ("lang", "known_only", "sheet"),
    [
        ("en", "claims in the file only", "Not yet known"),
        ("fr", "que les sinistres du fichier", "Tardifs"),
    ],
)
def test_the_command_and_its_files(cli, stream, lang, known_only, sheet):
    extract(stream).to_csv("claims.csv", index=False)
    command = f"reserve claims.csv --date {LAST} --rate 2% --deductible 90 --lang {lang}".split()
    status, text = cli(*command, "--out", "plain")
    assert (status, known_only in text, "<<" in text) == (0, True, False)
    assert cli(*command, "--unknown-claims", "--out", "whole")[0] == 0
    assert cli("reserve", "--config", "whole/settings.toml", "--out", "again")[0] == 0
    plain, whole, again = (
        json.loads(Path(name, "summary.json").read_text("utf-8"))
        for name in ("plain", "whole", "again")
    )
    assert "unknown_reserve" not in plain
    assert again["total"] == whole["total"]
    assert whole["total"] == pytest.approx(plain["total"] + whole["unknown_reserve"])
    months = pd.read_csv("whole/unknown_claims.csv")
    assert months[["unknown", "reserve"]].sum().tolist() == pytest.approx(
        [whole["unknown_claims"], whole["unknown_reserve"]]
    )
    assert {sheet, "Triangle"} <= set(openpyxl.load_workbook("whole/reserves.xlsx").sheetnames)


def test_a_run_off_sets_the_estimate_against_what_emerged(stream, truth, value):
    first, terms = "2022-12-31", {"laws": truth.laws, "rate": 0, "deductible": 90}
    run = run_runoff(
        extract(stream), first_day=first, last_day=LAST, unknown_claims=True, **terms
    ).summary
    then = run_valuation(extract(stream, first), date=first, unknown_claims=True, **terms)
    emerged = (stream["onset"] <= first) & stream["reported"].between("2023-01-01", LAST)
    assert run["emerged_claims"] == emerged.sum()
    assert run["opening"] == pytest.approx(then.valuation.total)
    assert run["unknown_claims"] == pytest.approx(then.unknown.claims, rel=1e-3)
    assert run["unknown_reserve"] == pytest.approx(then.unknown.reserve, rel=1e-3)
    whole = run["with_unknown_claims"]
    now = run_valuation(extract(stream), date=LAST, unknown_claims=True, **terms)
    assert (whole["opening"], whole["new_reserve"]) == pytest.approx((then.total, now.total), 1e-3)
    assert whole["gain"] - run["gain"] == pytest.approx(
        run["unknown_reserve"] - run["emerged_cost"], abs=0.01 * run["unknown_reserve"]
    )


def test_a_run_off_opens_at_the_reserve_of_last_year_s_extract():
    """A claim on the last day of its deductible was not in that extract."""
    claims, first = clockwork(), "2022-12-31"
    terms = {"rate": 0.02, "deductible": 90}
    then = extract(claims.query("onset <= '2022-10-02'").fillna({"exit": LAST}), first)
    opening = run_runoff(claims, first_day=first, last_day=LAST, **terms).summary["opening"]
    assert opening == pytest.approx(run_valuation(then, date=first, **terms).total)


@pytest.mark.parametrize(("mean_delay", "severity"), [(0, "info"), (30, "caution")])
def test_late_reports_that_no_column_dates_are_a_warning(truth, value, mean_delay, severity):
    found = value(extract(truth.reported(1500, 1, 90, mean_delay)).drop(columns="reported"))
    assert [n.severity for n in found.notes if n.code == "no-report-dates"] == [severity]


def test_the_first_day_paid_gives_the_deductible(truth, value):
    parts = [
        truth.reported(600, seed, days, 20).assign(deductible=days)
        for seed, days in [(1, 30), (2, 90)]
    ]
    stated = extract(pd.concat(parts, ignore_index=True))
    entry = stated["onset"] + pd.to_timedelta(stated["deductible"], "D")
    dated = stated.drop(columns="deductible").assign(entry=entry)
    assert value(dated, deductible=None).total == pytest.approx(
        value(stated, deductible=None).total
    )


@pytest.mark.parametrize("deductible", [30, 90])
def test_a_deductible_that_nothing_states_is_asked_for(truth, value, deductible):
    with pytest.raises(SurvlawsError, match=f"deductible={deductible}"):
        value(extract(truth.reported(500, 0, deductible, 20)), deductible=None)
