"""The plan in the user's hands: shown, saved, edited, and used again the next year."""

import json
import re
from pathlib import Path

import pandas as pd
import pytest
from helpers import thin
from systems import (
    LAST,
    LAYOUTS,
    portfolio,
    reserve,
    row_per_claim,
    row_per_state,
    true_reserve,
    written,
)

from survlaws import SurvlawsError, plan_reading, read_claims

pytestmark = thin
FACTS = portfolio(1, 80)
CLOSING = ("--date", f"{LAST:%Y-%m-%d}", "--rate", "2%")


def edited(pattern, replacement):
    """The saved plan of the file with a row for each state, with one change."""
    plan_reading(written(row_per_state(FACTS))).save("plan.toml")
    text, count = re.subn(pattern, replacement, Path("plan.toml").read_text(encoding="utf-8"))
    assert count == 1
    Path("plan.toml").write_text(text, encoding="utf-8")
    return "plan.toml"


def test_every_column_has_a_role_and_a_reason():
    rows = row_per_state(FACTS).assign(CD_SEXE="F")
    table = plan_reading(rows).to_frame().query("column != '' and label == ''").set_index("column")
    assert sorted(table.index) == sorted(rows.columns)
    assert (table["reason"] != "").all()
    assert table.loc[["MT_IJ", "MT_RENTE_MENS", "CD_SEXE"], ["role", "unit"]].values.tolist() == [
        ["benefit", "day"],
        ["invalidity_benefit", "month"],
        ["unused", ""],
    ]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_saved_plan_reads_its_file_alike_and_next_year_s_rightly(layout):
    plan_reading(written(layout(FACTS))).save("plan.toml")
    pd.testing.assert_frame_equal(
        read_claims("claims.csv", plan="plan.toml"), read_claims("claims.csv")
    )
    later = portfolio(2, 80)
    file = written(layout(later).iloc[:, ::-1].assign(**{"Prestation annuelle": 1000}), "next.csv")
    assert reserve(file, plan="plan.toml") == pytest.approx(true_reserve(later), rel=2e-5)


def test_an_edited_unit_is_obeyed():
    plan = edited(r'"MT_RENTE_MENS" = \{ value = "month".*', '"MT_RENTE_MENS" = "quarter"')
    thirds = FACTS.assign(pension=FACTS["pension"] / 3)
    assert reserve("claims.csv", plan=plan) == pytest.approx(true_reserve(thirds))


@pytest.mark.parametrize(
    ("pattern", "replacement", "message"),
    [
        ('value = "month"', 'value = "mois"', r"units\.MT_RENTE_MENS.*'month'"),
        ('value = "birth"', 'value = "onset"', "DT_NAIS.*DT_SURV"),
        ('value = "birth"', 'value = "born"', r"roles\.DT_NAIS.*'birth'"),
        ('value = "death"', 'value = "dead"', r"MOTIF_SORTIE\.DC.*'death'"),
        (r"\nkey = ", "\nclef = ", r"rules\.clef.*'key'"),
        (r'"DT_NAIS" = ', '"DT_NAIS" ', "TOML"),
    ],
)
def test_a_wrong_edit_is_named_with_its_remedy(pattern, replacement, message):
    plan = edited(pattern, replacement)
    with pytest.raises(SurvlawsError, match=rf"plan\.toml.*{message}"):
        read_claims("claims.csv", plan=plan)


def test_next_year_s_file_stops_on_what_changed():
    rows = row_per_state(FACTS)
    plan = plan_reading(written(rows))
    renamed = written(rows.rename(columns={"MT_IJ": "IJ_BRUTE"}), "b.csv")
    with pytest.raises(SurvlawsError, match=r"b\.csv.*'MT_IJ'.*'IJ_BRUTE'"):
        reserve(renamed, plan=plan, accept=True)
    assert reserve(renamed, plan=plan, columns={"benefit": "IJ_BRUTE"}) == reserve("claims.csv")
    relabelled = written(rows.replace("REP", "GUERISON"), "c.csv")
    with pytest.raises(SurvlawsError, match=r"'GUERISON'.*saved plan does not know"):
        reserve(relabelled, plan=plan)
    assert reserve(relabelled, plan=plan, accept=True) == reserve("claims.csv")


def doubtful():
    """Pensions of about 325, a month or a quarter; and claims under a code that says nothing."""
    rows = row_per_state(FACTS).query("DT_FIN_INDEM.isna()").drop(columns="MOTIF_SORTIE")
    rows.loc[rows.index[:4], "CD_GAR"] = "G7"
    return written(
        rows.rename(columns={"MT_RENTE_MENS": "MT_RENTE"})
        .drop(columns="MT_IJ")
        .assign(MT_RENTE=900.0)
    )


def test_all_questions_come_at_once_with_their_effects(cli):
    status, out = cli("reserve", doubtful(), *CLOSING, "--out", "out")
    assert (status, Path("out").exists()) == (2, False)
    assert re.search(r"1\. .*'G7'.* 2\. .*'MT_RENTE'.*“month” is proposed.*--accept", out)
    assert re.search(r"“quarter”.*reserve by -66\.7%.*“year”.*reserve by -91\.7%", out)


def test_accepted_answers_are_recorded_and_not_asked_again(cli):
    assert cli("reserve", doubtful(), *CLOSING, "--accept", "--out", "out")[0] == 0
    summary = json.loads(Path("out/summary.json").read_text(encoding="utf-8"))
    answers = {"units": {"MT_RENTE": "month"}, "state_labels": {"G7": "incapacity"}}
    assert summary["total"] == pytest.approx(reserve("claims.csv", **answers))
    assert [own["code"] for own in summary["notes"]].count("accepted-answer") == 2
    assert reserve("claims.csv", plan="out") == pytest.approx(summary["total"])


def test_an_assumption_that_moves_nothing_is_not_asked():
    rows = row_per_state(FACTS)
    rows.loc[rows.index[rows["MOTIF_SORTIE"] == "REP"][:9], "CD_GAR"] = "G7"
    assert reserve(written(rows)) == pytest.approx(true_reserve(FACTS))


@pytest.mark.parametrize("lost", ["Date de naissance", "Date de survenance"])
def test_accept_makes_no_figure_of_an_unreadable_file(lost):
    with pytest.raises(SurvlawsError, match="No column was recognised"):
        reserve(written(row_per_claim(FACTS).iloc[:, [0, 1, 2, 8]].drop(columns=lost)), accept=True)


def test_sheets_that_all_lack_births_are_refused():
    with pd.ExcelWriter("a.xlsx") as book:
        for name in ("Nord", "Sud"):
            rows = row_per_claim(FACTS).iloc[:, [0, 2, 4, 8]]
            rows.to_excel(book, sheet_name=name, index=False)
    with pytest.raises(SurvlawsError, match="'birth'"):
        read_claims("a.xlsx")


def test_headers_stay_text_in_a_notebook():
    shown = plan_reading(row_per_state(FACTS).assign(**{"<script>": 1}))._repr_html_()
    assert ("<script>" in shown, "&lt;script&gt;" in shown) == (False, True)
