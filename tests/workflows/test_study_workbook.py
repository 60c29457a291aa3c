"""The study's workbook, as its reader meets it."""

import re
import shutil
import subprocess
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from helpers import DATA, lacking

from survlaws import read_claims, read_table, run_study
from survlaws._base.notes import quiet
from survlaws.reserves import incapacity_factors


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    claims, folder = read_claims(DATA / "claims_french.csv"), tmp_path_factory.mktemp("study")
    claims["Collège"] = np.where(np.arange(len(claims)) % 2, "Cadre [A/B]", "=Non-cadre")
    with quiet():
        study = run_study(claims, first_day="2020-01-01", by="Collège", out=folder)
    return study, folder / "tables.xlsx"


def sheet(path, name):
    return pd.read_excel(path, name, header=2, index_col=0, engine="openpyxl")


def test_it_opens_on_the_verdicts_and_the_warnings(written):
    study, path = written
    book = openpyxl.load_workbook(path)
    first = book.active
    assert first.title == "Summary"
    assert all(f"[{n.code}]" in first["A2"].value for n in study.notes if n.severity != "info")
    assert [first["A5"].value, first["A6"].value] == ["BCAC 2010", "Experience"]
    assert {"S1 =Non-cadre", "S2 Cadre  A B"} <= set(book.sheetnames)
    assert book["Backtest inc."].auto_filter.ref
    with zipfile.ZipFile(path) as archive:
        assert sum("charts/chart" in name for name in archive.namelist()) == 2


def test_its_figures_are_the_studys(written, bcac):
    study, path = written
    with quiet():
        factors = incapacity_factors(study.laws.incapacity, 0.02) / 12
    np.testing.assert_allclose(sheet(path, "Factors inc."), factors)
    np.testing.assert_allclose(sheet(path, "Reference inc."), bcac.incapacity.survivors)
    np.testing.assert_allclose(
        read_table(path).incapacity.survivors, study.laws.incapacity.survivors
    )
    excluded = pd.read_csv(path.with_name("excluded.csv"))
    assert sorted(sheet(path, "Excluded")["Line"]) == sorted(excluded["line"])


def test_it_prints_on_a_page_or_two_a_sheet(written):
    program = shutil.which("soffice") or lacking("LibreOffice is not on the PATH")
    profile = f"-env:UserInstallation={Path('profile').absolute().as_uri()}"
    command = [program, profile, "--headless", "--convert-to", "pdf", str(written[1])]
    subprocess.run(command, check=True, capture_output=True, timeout=300)
    pages = len(re.findall(rb"/Type\s*/Page\b", Path("tables.pdf").read_bytes()))
    assert 1 <= pages / len(openpyxl.load_workbook(written[1]).sheetnames) <= 2
