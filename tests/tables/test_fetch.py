"""Fetching, from a folder and from a server on loopback."""

import hashlib
import http.server
import threading
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rdata

from survlaws import SurvlawsError, fetch, load_reference, read_claims
from survlaws._tables import fetch as remote


@pytest.fixture
def origin(monkeypatch):
    """A folder of made-up data sets, with the checksums pinned to them."""
    claims = pd.DataFrame(
        {
            "BirthDate": [-115_000.0, 0.0],
            "OccurDate": 13_000.0,
            "ExitDate": 13_006.0,
            "JobComebackType": pd.Categorical(["recovered", "disabled"]),
        }
    )
    Path("origin").mkdir()
    for stem, frame in (
        ("freTV8890", pd.DataFrame({"x": [0.0, 1, 2], "lx": [100.0, 90, 0]})),
        ("freptftempdis", claims),
    ):
        rdata.write_rda(f"origin/{stem}.rda", {stem: frame})
        monkeypatch.setitem(
            remote.SHA256, stem, hashlib.sha256(Path(f"origin/{stem}.rda").read_bytes()).hexdigest()
        )
    return Path("origin").absolute()


@pytest.fixture
def server(origin, monkeypatch):
    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            _, mode, name = self.path.split("/")
            if mode == "missing":
                return self.send_error(404)
            content = (origin / name).read_bytes()
            self.send_response(200)
            self.send_header("Content-Length", str(len(content)))
            self.end_headers()
            self.wfile.write({"good": content, "cut": content[:40], "wrong": content[::-1]}[mode])

        def log_message(self, *args):
            pass

    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as httpd:
        threading.Thread(target=httpd.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http://127.0.0.1:{httpd.server_port}"
        httpd.shutdown()


def test_a_table_not_yet_fetched_gives_the_command():
    with pytest.raises(SurvlawsError, match=r'Get it with fetch\("bcac2013"\)'):
        load_reference("bcac2013")


def test_from_a_folder_then_from_the_cache(origin, cli):
    status, out = cli("fetch", "tv88-90", "--from", origin)
    assert status == 0
    assert "CASdatasets" in out
    assert "GPL" in out
    assert fetch("tv88-90", source="no such folder") == {"tv88-90": Path("cache").absolute()}
    assert load_reference("tv88-90").survivors.tolist() == [100, 90, 0]


def test_the_portfolio_is_converted_for_read_claims(origin):
    claims = read_claims(fetch("portfolio", source=origin)["portfolio"])
    assert claims["excluded"].tolist() == ["implausible-date", ""]
    assert (claims["exit"] - claims["onset"]).dt.days.tolist() == [6, 6]


@pytest.mark.parametrize(
    ("mode", "message"), [("cut", "cut|Incomplete"), ("wrong", "SHA-256"), ("missing", "404")]
)
def test_a_bad_transfer_is_not_kept(server, mode, message):
    with pytest.raises(SurvlawsError, match=message):
        fetch("tv88-90", source=f"{server}/{mode}")
    assert not list(Path("cache").iterdir())
    fetch("tv88-90", source=f"{server}/good")
    assert load_reference("tv88-90").survivors[1] == 90


def test_a_damaged_cache_is_noticed_and_mended(origin):
    fetch("tv88-90", source=origin)
    Path("cache/freTV8890.rda").write_bytes(b"oops")
    with pytest.raises(SurvlawsError, match="damaged"):
        load_reference("tv88-90")
    fetch("tv88-90", source=origin)
    assert load_reference("tv88-90").survivors[0] == 100


def test_the_real_tables(fetched):
    laws, deaths = load_reference("bcac2013"), load_reference("bcac2002-death")
    assert laws.invalidity.retirement_age == 65
    assert np.isnan(laws.invalidity.survivors.loc[64, 2])
    assert (deaths.incapacity.horizon, deaths.invalidity.survivors.index[0]) == (35, 25)
    assert [load_reference(name).survivors[0] for name in ("tv88-90", "th00-02", "tf00-02")] == [
        100_000
    ] * 3
