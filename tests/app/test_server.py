"""The app answers its own page alone, and keeps no upload."""

import contextlib
import http.client
import subprocess
import sys

import pytest
from helpers import DATA
from pages import give, running_app

from survlaws._app.guard import UPLOAD_BYTES

pytestmark = pytest.mark.xdist_group("browser")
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
        give(page, DATA / "claims_french.csv")
        assert list(tmp_path.rglob("*.csv"))
    assert not list(tmp_path.iterdir())
