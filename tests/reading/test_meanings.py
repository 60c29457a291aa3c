"""Small files, each with one meaning that the reader must get right. The answers are by hand."""

from pathlib import Path

import pandas as pd
import pytest
import xlsxwriter
from helpers import thin
from systems import DAY, YEAR, by_state, portfolio, reserve, true_reserve, written

from survlaws import SurvlawsError, read_claims
from survlaws._reading.propose.words import phrase

pytestmark = thin
WHO, CLAIM = "N° sinistre;Naissance;Survenance", "S1;15/03/1980;20/02/2023"


def read(*lines, **options):
    Path("a.csv").write_text("\n".join(lines), encoding="utf-8")
    return read_claims("a.csv", **options)


def used(claims, *columns):
    rows = claims.loc[claims["excluded"] == "", list(columns)].astype(object)
    return rows.map(lambda v: f"{v:%Y-%m-%d}" if isinstance(v, pd.Timestamp) else v).values.tolist()


@pytest.mark.parametrize(
    ("lines", "yearly"),
    [
        ([f"{WHO};Contrat;Montant IJ", f"{CLAIM};Base;40", f"{CLAIM};Option;40"], 80 * YEAR),
        ([f"{WHO};IJ tranche A;IJ tranche B", f"{CLAIM};40;15"], 55 * YEAR),
        ([f"{WHO};IJ tranche A;IJ tranche B;IJ totale", f"{CLAIM};40;15;55"], 55 * YEAR),
        ([f"{WHO};Rente annuelle de base;Revalorisation", f"{CLAIM};9000;350"], 9350),
        ([f"{WHO};Revalorisation;Rente annuelle de base", f"{CLAIM};200;9000"], 9200),
        ([f"{WHO};Salaire annuel;Taux de prestation (hors SS)", f"{CLAIM};30000;40 %"], 12_000),
        ([f"{WHO};Allocation journalière", f"{CLAIM};40"], 40 * YEAR),
        ([f"{WHO};Rente mensuelle versée", f"{CLAIM};1000"], 12_000),
        ([f"{WHO};Rente annuelle (k€)", f"{CLAIM};12"], 12_000),
    ],
)
def test_the_yearly_benefit(lines, yearly):
    assert used(read(*lines), "benefit") == [[pytest.approx(yearly)]]


def test_an_amount_under_an_unknown_word_is_proposed_as_the_benefit():
    read(f"{WHO};Solde mensuelle;Secours mensuel", f"{CLAIM};2500,50;700,25", accept=True)
    with pytest.raises(SurvlawsError, match=r"'Secours mensuel'.*“benefit” is proposed"):
        reserve("a.csv")
    assert reserve("a.csv", accept=True) == reserve("a.csv", columns={"benefit": "Secours mensuel"})


def test_a_monthly_pension_is_the_same_in_february():
    months = pd.period_range("2022-03", "2023-02", freq="M")
    lines = [f"{CLAIM[:-4]}2020;{m.start_time:%d/%m/%Y};{m.end_time:%d/%m/%Y};1500" for m in months]
    header = f"{WHO};Début de période;Fin de période;Montant réglé"
    assert used(read(header, *lines, accept=True), "benefit") == [[pytest.approx(18_000)]]


@pytest.mark.parametrize("header", ["Date de mise à jour", "Date de mise en archive"])
def test_dates_that_follow_the_exit_are_no_entry(header):
    claims = by_state(portfolio()).query("outcome == 'recovery'")
    assert "entry" not in read_claims(claims.assign(**{header: claims["exit"] + 30 * DAY}))


def test_lengths_in_months():
    claims = read(f"{WHO};Franchise (mois);Durée (mois);Motif", f"{CLAIM};3;6;Reprise")
    assert used(claims, "deductible", "exit") == [[91, "2023-08-21"]]  # 6 months are 183 days


def test_payroll_declarations():
    claims = read(
        "Matricule;Date de naissance;Motif de l'arrêt;Dernier jour travaillé;"
        "Date de fin prévisionnelle;Date de reprise",
        "M1;14/03/1975;maladie;15/10/2023;15/11/2023;",
        "M1;14/03/1975;maladie;15/10/2023;20/12/2023;",  # the same absence, a month later
        "M2;17/05/1978;maladie;26/10/2023;15/01/2024;14/11/2023",
        "M3;22/07/1982;congés payés;21/11/2023;30/11/2023;",
        "M4;23/09/1988;maladie;17/09/2023;17/10/2023;",
        "M4;23/09/1988;annulation;17/09/2023;17/10/2023;",
    )
    assert used(claims, "onset", "exit") == [
        ["2023-10-16", "2023-12-20"],
        ["2023-10-27", "2023-11-13"],
    ]
    assert claims["excluded"].tolist()[3:] == ["other-cover", "cancelled", "cancelled"]


def test_sick_notes_with_no_number_are_joined_once_that_is_accepted():
    claims = by_state(portfolio()).query("outcome == 'recovery'")
    first = claims.assign(exit=claims["onset"] + 9 * DAY)
    notes = pd.concat([first, claims.assign(onset=first["exit"] + DAY)])[["birth", "onset", "exit"]]
    file = written(notes.set_axis(["Naissance", "Prescrit du", "Prescrit jusqu'au"], axis=1))
    with pytest.raises(SurvlawsError, match="as extensions do"):
        read_claims(file)
    found = used(read_claims(file, accept=True), "onset", "exit")
    assert found == used(claims.assign(excluded=""), "onset", "exit")


def test_an_exit_and_its_cause_are_known_by_their_cells():
    facts = portfolio(3, 400)
    rows = by_state(facts).query("state == 'invalidity'")
    causes = rows["outcome"].map({"death": "Décès"}).mask(rows["exit"] < "2023-01-01", "Retraite")
    columns = {
        "Naissance": rows["birth"],
        "Date d'invalidité": rows["onset"],
        "Rente annuelle": rows["benefit"],
        "Date de radiation": rows["exit"],
        "Motif de radiation": causes,
    }
    right = true_reserve(facts[facts["passage"].notna()])
    assert reserve(written(pd.DataFrame(columns))) == pytest.approx(right)


def test_a_pension_keeps_its_start_in_later_inventories():
    claims = read(
        f"{WHO};Exercice;Garantie;Date de fin;Motif de fin",
        "S1;15/03/1980;20/02/2020;2021;Incapacité;30/06/2021;Invalidité",
        "S1;15/03/1980;20/02/2020;2021;Invalidité;;",
        "S1;15/03/1980;20/02/2020;2022;Invalidité;;",
    )
    assert used(claims, "state", "onset") == [
        ["incapacity", "2020-02-20"],
        ["invalidity", "2021-07-01"],
    ]


def test_day_numbers_in_a_1904_workbook():
    with xlsxwriter.Workbook("a.xlsx", {"date_1904": True}) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["Date de naissance", "Date de survenance"])
        sheet.write_row(1, 0, [27_759, 43_465])  # 76 and 119 years, with their leap days
    assert used(read_claims("a.xlsx"), "birth", "onset") == [["1980-01-01", "2023-01-01"]]


@pytest.mark.parametrize(
    ("text", "senses"),
    [
        ("DT_DEB_INDEM", "date start benefit"),
        ("Date de début d'indemnisation", "date start benefit"),
        ("dateDebutIndemnisation", "date start benefit"),
        ("DATSURV", "date onset"),
        ("MT_RGLT", "amount pay"),
        ("NBJ_INDEM", "count day benefit"),
        ("Période du", "period start"),
        ("S21.G00.60.010", "date return"),
        ("Extrait", ""),
    ],
)
def test_words_are_known_in_any_form(text, senses):
    assert " ".join(phrase(text).senses) == senses


def test_of_two_yearly_columns_the_later_one_counts():
    lines = [f"{WHO};IJ au 31/12/2022;IJ au 31/12/2023", f"{CLAIM};38;40"]
    assert used(read(*lines), "benefit") == [[pytest.approx(40 * YEAR)]]


def test_amounts_on_the_rows_with_no_benefit_are_proposed_as_pensions():
    lines = [f"{WHO};Garantie;IJ;XK7", f"{CLAIM};INC;40;", "S2;15/03/1970;20/02/2020;INV;;9000,5"]
    assert used(read(*lines, accept=True), "benefit") == [[pytest.approx(40 * YEAR)], [9000.5]]
    assert phrase("MTRENTAN").senses == ("amount", "pension", "year")
