"""What a valuation writes: a workbook that recalculates to its totals, and settings that replay."""

import shutil
import subprocess
from pathlib import Path

import numpy as np
import openpyxl
import pytest
import runoffs
from helpers import lacking, thin

from survlaws import run_runoff, run_valuation

pytestmark = thin
EVIL = "=HYPERLINK(1)"


@pytest.fixture(scope="module")
def claims():
    claims = runoffs.portfolio(0)[::4].reset_index(drop=True)
    return claims.assign(
        site=np.resize(["Lyon", EVIL], len(claims)),
        weight=np.resize([1, 2, 1], len(claims)),
        invalidity_benefit=9000,
        end_age=np.resize([62.5, 64], len(claims)),
    )


def recalculated(path, change=lambda book: None):
    """Openpyxl drops the stored values, so LibreOffice must work every formula out."""
    program = shutil.which("soffice") or lacking("LibreOffice is not installed")
    book = openpyxl.load_workbook(path)
    change(book)
    book.save("bare.xlsx")
    profile = f"-env:UserInstallation={Path('profile').absolute().as_uri()}"
    command = [
        program,
        profile,
        "--headless",
        "--convert-to",
        "xlsx",
        "--outdir",
        "again",
        "bare.xlsx",
    ]
    subprocess.run(command, check=True, capture_output=True)
    return first_sheet("again/bare.xlsx")


def first_sheet(path):
    rows = (
        openpyxl.load_workbook(path, data_only=True)
        .worksheets[0]
        .iter_rows(min_row=4, values_only=True)
    )
    return {row[0]: row[1:3] for row in reversed(list(rows))}


def test_libreoffice_gets_the_totals_of_both_bases(claims, truth):
    settings = {
        "date": "2023-12-31",
        "rate": 0.02,
        "compare": truth.laws,
        "by": "site",
        "lang": "fr",
    }
    run = run_valuation(claims, expenses=0.03, out="out", **settings)
    totals = run.total, run.change.after.total
    assert first_sheet("out/reserves.xlsx")["Total"] == pytest.approx(totals, rel=1e-12)

    def doubled_expenses(book):
        (cell,) = (row[1] for row in book.worksheets[0].rows if row[1].value == 0.03)
        cell.value = 0.06

    again = recalculated("out/reserves.xlsx", doubled_expenses)
    assert again["Total"] == pytest.approx([total * 1.06 / 1.03 for total in totals], rel=1e-9)
    assert again["Invalidité en attente"][0] == pytest.approx(
        run.summary["pending_invalidity"], rel=1e-9
    )
    book = openpyxl.load_workbook("out/reserves.xlsx")
    assert {
        cell.data_type for sheet in book for row in sheet.rows for cell in row if cell.value == EVIL
    } == {"s"}
    assert {"Barème inc. 1", "Barème att. 2", "Sensibilités"} <= set(book.sheetnames)


def test_libreoffice_gets_the_bridge(claims):
    run = run_runoff(claims, first_day="2022-12-31", last_day="2023-12-31", rate=0.02, out="out")
    again = recalculated("out/runoff.xlsx")
    assert again["New reserve"][0] == pytest.approx(run.summary["total"], rel=1e-9)
    assert again["Gain (−) or loss (+)"][0] == pytest.approx(-run.gain, rel=1e-9)


def test_a_valuation_replays_from_a_moved_folder(claims, truth, cli):
    Path("sent").mkdir()
    claims.to_csv("sent/a.csv", index=False)
    options = {"rate": {1: 0.01, 10.5: 0.03}, "laws": truth.laws, "at_three_years": "invalidity"}
    run = run_valuation("sent/a.csv", date="2023-12-31", out="sent/out", by="site", **options)
    Path("sent").rename("received")
    assert run_valuation(config="received/out/settings.toml").total == pytest.approx(
        run.total, rel=1e-12
    )
    status, out = cli("reserve", "--config", "received/out/settings.toml", "--rate", "1%")
    assert (status, "on Truth" in out) == (0, True)
    assert "HYPERLINK" in Path("received/out/report.html").read_text(encoding="utf-8")


def test_no_open_claim_is_a_reserve_of_nothing(claims):
    assert run_valuation(claims, date="2001-12-31", rate=0.02, by="site", out="out").total == 0
