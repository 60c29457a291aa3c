"""The page that extends a table."""

import numpy as np
import openpyxl
import pytest
from helpers import DATA
from pages import asked, download, go, upload
from playwright.sync_api import expect

from survlaws import read_table

pytestmark = pytest.mark.xdist_group("browser")


def test_new_cells_are_marked_and_exported_under_their_own_title(page):
    go(page, "extend")
    page.fill("#extend-to_age", "65")
    page.fill("#extend-loading", "1,0")
    expect(page.locator("#extend_added .new", has_text="6,130.9")).to_have_count(1)
    expect(page.locator("#extend_added .new").nth(2)).to_be_in_viewport(ratio=0.9)
    expect(page.locator("#extend_added td").first).to_be_in_viewport()
    assert page.locator("#extend_added tr").nth(1).locator(".new").count() == 3
    for kind in ("csv", "xlsx"):
        name = download(page, f"extend_yearly_{kind}")
        assert name == f"BCAC 2010, extended to age 65 on TD 88-90 x1.{kind}"
        assert round(read_table(name).survivors.loc[40, 25], 1) == 6130.9
    assert "extended to age 65 on TD 88-90 × 1" in openpyxl.load_workbook(name).active["A1"].value


def test_a_table_not_fetched_says_how_to_get_it_and_offers_no_download(page, tmp_path):
    go(page, "extend")
    page.select_option("#extend-table", "bcac2013")
    expect(asked(page, "fetch-source")).to_contain_text("Get the reference tables")
    expect(page.locator("#extend_downloads a")).to_have_count(0)
    page.fill("#fetch-source", str(tmp_path))
    page.click("[data-run=fetch]")
    expect(page.locator("#fetch_status")).to_contain_text("freT2Tdis13.rda")


def test_ones_own_table_is_asked_about_beside_its_own_controls(page, bcac):
    go(page, "extend")
    page.select_option("#extend-table", "upload")
    bcac.invalidity.export("one.xlsx")
    book = openpyxl.load_workbook("one.xlsx")
    book.active["A1"] = "Maintien"
    book.copy_worksheet(book.active)
    book.save("two.xlsx")
    upload(page, "two.xlsx", control="extend_table_file")
    expect(asked(page, "extend-table-sheet")).to_contain_text("two.xlsx")
    page.fill("#extend-table-sheet", "Table")
    expect(page.locator("#extend_title")).to_contain_text("two, extended to age 64")
    upload(page, DATA / "table_transposed.csv", control="extend_table_file")
    page.fill("#extend-loading", "2")
    expect(page.locator("#extend_title")).to_contain_text(
        "table_transposed, extended to age 64 on TD 88-90 × 2"
    )
    np.testing.assert_allclose(
        read_table(download(page, "extend_monthly_csv")).survivors,
        bcac.invalidity.extend(64, loading=2).to_monthly().survivors,
    )
