"""The app answers its own page alone, and keeps no upload."""

import contextlib
import http.client
import os
import signal
import subprocess
import sys
import time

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


@contextlib.contextmanager
def app_with_an_upload(folder, on_hangup="SIG_DFL"):
    """The app's process, once it answers, with a file in its private folder."""
    is_windows = sys.platform == "win32"
    start = "" if is_windows else f"signal.signal(signal.SIGHUP, signal.{on_hangup}); "
    script = f"import runpy, signal; {start}runpy.run_module('survlaws', run_name='__main__')"
    with subprocess.Popen(
        [sys.executable, "-c", script, "app", "--port", "0", "--no-browser"],
        stdout=subprocess.PIPE,
        encoding="utf-8",
        env=os.environ | dict.fromkeys(("TMPDIR", "TEMP"), str(folder)),
        creationflags=subprocess.CREATE_NEW_PROCESS_GROUP if is_windows else 0,
    ) as process:
        try:
            host = process.stdout.readline().split()[3].removeprefix("http://")
            with contextlib.closing(http.client.HTTPConnection(host, timeout=60)) as connection:
                connection.request("GET", "/")
                assert connection.getresponse().read()
            (private,) = folder.glob("survlaws-app-*")
            (private / "claims.csv").write_bytes(b"birth,onset")
            yield process
        finally:
            process.kill()


@pytest.mark.parametrize(
    "name", ["CTRL_BREAK_EVENT"] if sys.platform == "win32" else ["SIGHUP", "SIGTERM"]
)
def test_uploads_go_when_the_terminal_closes(tmp_path, name):
    with app_with_an_upload(tmp_path) as process:
        for _ in range(2):  # the terminal and its shell each send one
            process.send_signal(getattr(signal, name))
        assert process.wait(60) == 0
    assert not list(tmp_path.glob("survlaws-app-*"))


if sys.platform != "win32":

    def test_under_nohup_the_app_outlives_its_terminal(tmp_path):
        with app_with_an_upload(tmp_path, "SIG_IGN") as process:
            process.send_signal(signal.SIGHUP)
            time.sleep(1)
            assert process.poll() is None
            assert list(tmp_path.rglob("claims.csv"))
