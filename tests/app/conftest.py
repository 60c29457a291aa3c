"""The web app, in a real browser, against a server on loopback."""

import os
import shutil

import pytest
from helpers import lacking
from pages import running_app
from playwright.sync_api import expect, sync_playwright

QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
    "--no-first-run",
]
expect.set_options(timeout=120_000)


@pytest.fixture(scope="package")
def address(tmp_path_factory):
    with running_app(tmp_path_factory.mktemp("app")) as found:
        yield found


@pytest.fixture(scope="package")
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
    with browser.new_context(viewport={"width": 1366, "height": 768}, locale="en-US") as context:
        page, requests = context.new_page(), []
        page.on("request", lambda request: requests.append(request.url))
        page.goto(f"{address}/?lang=en")
        page.on("pageerror", lambda error: requests.append(f"error: {error}"))
        yield page
        assert page.locator(".shiny-output-error:visible").count() == 0
        assert all(url.startswith((address, "data:", "blob:")) for url in requests)
