"""Yield curves as they are published and passed around."""

from pathlib import Path

import openpyxl
import pytest

from survlaws import SurvlawsError, SurvlawsWarning
from survlaws.reserves import read_curve
from survlaws.reserves._curve import curve_with_notes


def put(text):
    Path("a.csv").write_text(text.replace("|", "\n"), encoding="utf-8")
    return "a.csv"


def code(path, **options):
    with pytest.raises(SurvlawsError) as caught:
        read_curve(path, **options)
    return caught.value.code


@pytest.mark.parametrize(
    "text",
    [
        "maturity,rate|1,0.02137|10,0.03",
        "Maturité (mois);Taux|12;0,02137|120;0,03",
        "nb_mois;Taux annuel|12;0,02137|120;0,03",
        "Maturité;Taux;|0;2,000%;|1;2,137%;|10;3,000%;",
        "Courbe au 31/12/2023||Échéance;Taux (%)|1 an;2,137|10 ans;3|Source : interne",
        "Tenor,Zero|12M,2.137|10Y,3.0",
        ",maturity,rate|0,1,0.02137|1,10,0.03",
        "Année;Taux forward;Taux spot|1;0,02137;0,02137|10;0,04;0,03",
        f"Year,Discount factor|1,{1 / 1.02137}|10,{1.03**-10}",
    ],
)
def test_spellings_of_one_curve(text):
    curve, notes = curve_with_notes(put(text), None, None)
    assert curve == pytest.approx({1: 0.02137, 10: 0.03})
    assert {item.severity for item in notes} == {"info"}


def test_forward_rates_are_chained():
    curve = read_curve(put("Année;Taux à terme|1;1%|2;3%|3;5%"))
    assert [(1 + curve[t]) ** t for t in (1, 2, 3)] == pytest.approx(
        [1.01, 1.01 * 1.03, 1.01 * 1.03 * 1.05]
    )


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1;0,02|2;0,03", "curve-layout"),
        ("t;r|1;0,02|1;0,03", "curve-repeats"),
        ("t;r|1;0,02|2;", "curve-bad-cell"),
        ("t;r|1;nd|2;0,02", "curve-bad-cell"),
        ("t;r|1;0,02|deux;0,03", "curve-bad-cell"),
        ("t;r|3;0,02|12;0,02|60;0,03", "curve-which-unit"),
        ("t;r|1;0,98|2;0,95", "curve-which-scale"),
        ("t;r|1;0,02|2;0,02|3;2,5", "curve-which-scale"),
        ("t;forward|1;0,02|5;0,03", "curve-forward-periods"),
        ("t;forward|0;0,02|1;0,03", "curve-forward-periods"),
        ("t;forward;spread|1;0,02;0,001", "several-curves"),
        ("Année;Taux|2024;0,02|2025;0,03", "curve-bad-cell"),
        ("t;taux continu|1;0,02|2;0,03", "curve-not-yearly"),
        ("t;2022;2023 corrigé|1;0,02;0,03", "several-curves"),
    ],
)
def test_doubt_is_refused(text, expected):
    assert code(put(text)) == expected


def test_small_figures_headed_as_percent_are_flagged():
    with pytest.warns(SurvlawsWarning, match="curve-small-percent"):
        assert read_curve(put("t;Taux (%)|1;0,02")) == {1: 0.02}


def test_the_layout_of_eiopa():
    book = openpyxl.Workbook()
    book.active.title = "Main_Menu"
    sheets = {"Spot_NO_VA_shock_UP": 0.05, "RFR_spot_no_VA": 0.02, "RFR_spot_with_VA": 0.03}
    for name, rate in sheets.items():
        sheet = book.create_sheet(name)
        for row in (
            [None],
            [None, "Main menu", "Euro", "France"],
            [None, None, "EUR_01_01_2000", "FR_01_01_2000"],
            [None, "LLP", 20, 20],
            [None, "VA", None, None],
            *([None, year, 0.01, rate + year / 1000] for year in (1, 2, 3)),
        ):
            sheet.append(row)
    book.save("a.xlsx")
    assert read_curve("a.xlsx", country="france", adjusted=False)[2] == pytest.approx(0.022)
    assert read_curve("a.xlsx", country="FR", adjusted=True)[3] == pytest.approx(0.033)
    assert code("a.xlsx", country="France") == "curve-which-adjustment"
    assert code("a.xlsx", adjusted=True) == "several-curves"
    assert code("a.xlsx", country="Atlantis", adjusted=True) == "no-such-curve"
    assert code(put("t;r|1;0,02"), adjusted=True) == "curve-no-adjustment"


def test_the_workbook_of_eiopa(shared):
    path = shared / "data" / "eiopa" / "EIOPA_RFR_20231231_Term_Structures.xlsx"
    plain, adjusted = (read_curve(path, country="France", adjusted=a) for a in (False, True))
    assert list(plain) == list(range(1, 151))
    assert adjusted[10] - plain[10] == pytest.approx(0.002)
