"""Use the web app as a user does."""

import contextlib
import os
import re
import subprocess
import sys
from pathlib import Path

from playwright.sync_api import expect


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


def go(page, name):
    page.click(f"#page a[data-value={name}]")


def upload(page, *paths, control="file_file"):
    page.set_input_files(f"#{control}_upload", [Path(path) for path in paths])


def give(page, *paths):
    """Upload claims that read with no question."""
    go(page, "file")
    upload(page, *paths)
    expect(page.locator("#file_summary h2")).to_have_text(" + ".join(Path(p).name for p in paths))


def run(page, job):
    page.click(f"[data-run={job}]")
    expect(page.locator(f"#{job}_downloads a").first).to_be_visible()
    expect(page.locator(f"#{job}_summary .figures")).to_be_visible()


def unfold(page, control):
    page.locator(f"details:has([data-field='{control}']) > summary").last.click()


def asked(page, control):
    """The question beside a control."""
    return page.locator(f"[data-field='{control}'] > .ask")


def download(page, name):
    expect(page.locator(f"#{name}[href*=session]")).to_be_visible()
    with page.expect_download(timeout=120_000) as found:
        page.click(f"#{name}")
    found.value.save_as(found.value.suggested_filename)
    return found.value.suggested_filename


def reserve_shown(page):
    return int(re.sub(r"\D", "", page.locator("#reserve_summary strong").first.inner_text()))
