"""The web app, in a real browser, against a server on loopback."""

import contextlib
import http.client
import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import DATA, lacking, thin
from playwright.sync_api import expect, sync_playwright

from survlaws import read_claims, read_table
from survlaws._app.guard import UPLOAD_BYTES
from survlaws.reserves import value_claims

pytestmark = pytest.mark.xdist_group("browser")
QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
    "--no-first-run",
]
expect.set_options(timeout=60_000)


@contextlib.contextmanager
def running_app(folder):
    environment = os.environ | dict.fromkeys(("TMPDIR", "TEMP", "SURVLAWS_DATA"), str(folder))
    with subprocess.Popen(
        [sys.executable, "-m", "survlaws", "app", "--port", "0", "--no-browser"],
        stdout=subprocess.PIPE,
        text=True,
        env=environment,
        cwd=folder,
    ) as process:
        try:
            yield process.stdout.readline().split()[3]
        finally:
            process.terminate()


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    with running_app(tmp_path_factory.mktemp("app")) as found:
        yield found


@pytest.fixture(scope="module")
def browser():
    chromium = (
        os.environ.get("SURVLAWS_CHROMIUM")
        or shutil.which("chromium")
        or lacking("Chromium is not on the PATH; set SURVLAWS_CHROMIUM")
    )
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET)


@pytest.fixture
def page(browser, address):
    with browser.new_context(viewport={"width": 1400, "height": 1000}) as context:
        page, requests = context.new_page(), []
        page.on("request", lambda request: requests.append(request.url))
        page.goto(f"{address}/?lang=en")
        yield page
        assert page.locator(".shiny-output-error:visible").count() == 0
        assert all(url.startswith((address, "data:", "blob:")) for url in requests)


def download(page, name):
    expect(page.locator(f"#{name}[href*=session]")).to_be_visible()
    with page.expect_download(timeout=60_000) as found:
        page.click(f"#{name}")
    found.value.save_as(found.value.suggested_filename)
    return found.value.suggested_filename


def slide(page, name, value):
    page.evaluate(
        "([name, from]) => $('#' + name).data('ionRangeSlider').update({from})", [name, value]
    )


def test_extend_a_table(page, bcac):
    page.fill("#extend_age", "65")
    expect(page.locator("#yearly_cells")).to_contain_text("6,130.9")
    for kind in ("csv", "xlsx"):
        assert (
            round(read_table(download(page, f"yearly_{kind}")).survivors.loc[40, 25], 1) == 6130.9
        )
    page.select_option("#extend_table", "bcac2013")
    expect(page.locator("#extend_message")).to_contain_text("survlaws fetch bcac2013")
    page.select_option("#extend_table", "upload")
    page.set_input_files("#extend_file", DATA / "table_transposed.csv")
    slide(page, "extend_loading", 2)
    expected = bcac.invalidity.extend(65, loading=2)
    expect(page.locator("#yearly_cells")).to_contain_text(f"{expected.survivors.loc[40, 25]:,.1f}")
    page.get_by_role("tab", name="Monthly table").click()
    expect(page.locator("#monthly_plot img")).to_be_visible()
    np.testing.assert_allclose(
        read_table(download(page, "monthly_csv")).survivors, expected.to_monthly().survivors
    )


@thin
def test_a_broken_file_then_a_study_then_its_reserves(page, cli, bcac):
    page.get_by_role("tab", name="Study").click()
    page.check("#study_source input[value=upload]")
    Path("broken.xlsx").write_bytes(b"PK\x03\x04 not a workbook")
    page.set_input_files("#study_file", "broken.xlsx")
    expect(page.locator("#study_columns .alert-danger")).to_have_text(
        re.compile(r"^broken\.xlsx: The archive is damaged")
    )
    page.set_input_files("#study_file", DATA / "claims_french.csv")
    expect(page.locator("#role_onset")).to_have_value("Date Survenance")
    expect(page.locator("#study_labels select")).to_have_count(3)
    page.fill("#study_from", "2020-01-01")
    page.fill("#study_to", "2022-12-31")
    page.click("#study_run")
    expect(page.locator("#study_summary")).to_contain_text("There were 307 exits")
    expect(page.locator("#study_audit")).to_contain_text("318")
    before = page.locator("#study_rates img").get_attribute("src")
    slide(page, "study_by_duration", 2)
    expect(page.locator("#study_rates img")).not_to_have_attribute("src", before)
    assert "What to distrust" in Path(download(page, "study_report")).read_text(encoding="utf-8")
    workbook, settings = (
        read_table(download(page, "study_workbook")),
        download(page, "study_settings"),
    )
    assert len(tomllib.loads(Path(settings).read_text(encoding="utf-8"))["penalty"]) == 2
    assert cli("study", DATA / "claims_french.csv", "--config", settings, "--out", "out")[0] == 0
    np.testing.assert_allclose(
        workbook.incapacity.survivors, read_table("out/smoothed.csv").survivors
    )

    page.get_by_role("tab", name="Reserves").click()
    page.check("#reserve_source input[value=study]")
    page.select_option("#basis_b", "study")
    page.fill("#reserve_date", "2022-12-31")
    page.fill("#reserve_rate", "1.5")
    total = value_claims(read_claims(DATA / "claims_clean.csv"), bcac, "2022-12-31", 0.015).total
    expect(page.locator("#reserve_summary")).to_contain_text(f"{total:,.0f}")
    expect(page.locator("#reserve_summary")).to_contain_text("B · Experience")
    assert pd.read_excel(
        download(page, "reserve_workbook"), header=2, index_col=0, engine="openpyxl"
    ).loc["total", "reserve"] == pytest.approx(total)


def test_the_demo_in_french(page):
    page.get_by_text("Français").click()
    page.get_by_role("tab", name="Étude").click()
    page.click("#study_run")
    expect(page.locator("#study_summary")).to_contain_text("BCAC 2010 est prudente")
    expect(page.locator("#study_backtest img")).to_be_visible()
    page.get_by_role("tab", name="Provisions").click()
    expect(page.locator("#reserve_summary")).to_contain_text("Invalidité en attente")


UPGRADE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "c3Vydmxhd3Mtc3Vydmxhdw==",
}


@pytest.mark.parametrize(
    ("path", "headers", "status"),
    [
        ("/", {}, 200),
        ("/", {"Host": "elsewhere.example"}, 403),
        ("/", {"Origin": "http://elsewhere.example"}, 403),
        ("/", {"Origin": "null"}, 403),
        ("/", {"Content-Length": str(UPLOAD_BYTES + 1)}, 413),
        ("/websocket/", UPGRADE | {"Origin": "http://elsewhere.example"}, 403),
        ("/websocket/", UPGRADE, 101),
    ],
)
def test_the_guard(address, path, headers, status):
    assert address.startswith("http://127.0.0.1:")
    with contextlib.closing(
        http.client.HTTPConnection(address.removeprefix("http://"), timeout=30)
    ) as connection:
        connection.request("GET", path, headers=headers)
        with connection.getresponse() as response:
            assert response.status == status


def test_a_port_in_use_is_named(address):
    command = [
        sys.executable,
        "-m",
        "survlaws",
        "app",
        "--no-browser",
        "--port",
        address.rpartition(":")[2],
    ]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120, check=False)
    assert (done.returncode, "is not free" in done.stderr) == (2, True)


@pytest.mark.skipif(
    sys.platform == "win32", reason="Windows ends a process without letting it clean up"
)
def test_no_upload_outlives_the_app(browser, tmp_path):
    with browser.new_context() as context, running_app(tmp_path) as address:
        page = context.new_page()
        page.goto(f"{address}/?lang=en")
        page.select_option("#extend_table", "upload")
        page.set_input_files("#extend_file", DATA / "table_two_blocks.csv")
        expect(page.locator("#extend_message")).to_contain_text("invalidity law")
        assert list(tmp_path.rglob("*.csv"))
    assert not list(tmp_path.iterdir())
