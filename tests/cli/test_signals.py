"""A signal or a closed pipe leaves no traceback, no status 0 and no copy of the claims."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import DATA

# The real command, which signals itself while DuckDB's copy of the claims is on disk.
SCRIPT = """
import signal, sys, tempfile
from pathlib import Path
from survlaws._cli.main import main
from survlaws._spells import engines

def stop(*_):
    assert list(Path(tempfile.gettempdir()).rglob("*.parquet"))
    try:
        signal.raise_signal(int(sys.argv[1]))
    except KeyboardInterrupt:
        signal.raise_signal(int(sys.argv[1]))
        raise RuntimeError("Query interrupted") from None

signal.signal(signal.SIGINT, signal.default_int_handler)
engines.DuckEngine.__init__ = stop
sys.exit(main(["study", sys.argv[2], "--engine", "duckdb", "--out", "out"]))
"""


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_removes_the_copy_of_the_claims(number):
    folder = Path("temporary").absolute()
    folder.mkdir()
    run = subprocess.run(
        [sys.executable, "-c", SCRIPT, str(int(number)), DATA / "claims_clean.csv"],
        env=os.environ | {"TMPDIR": str(folder)},
        capture_output=True,
        check=False,
    )
    assert run.returncode == 128 + number
    assert b"Traceback" not in run.stderr
    assert b"interrupted" in run.stderr
    assert not list(folder.iterdir())
    assert not Path("out").exists()


@pytest.mark.parametrize(
    ("words", "closed"),
    [
        (["table", "show", "bcac2010"], "stdout"),
        (["--help"], "stdout"),
        (["study", DATA / "claims_clean.csv", "--out", "out"], "stderr"),
    ],
)
def test_a_closed_pipe(words, closed):
    reader, writer = os.pipe()
    os.close(reader)
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, closed: writer}
    env = os.environ | {"PYTHONUNBUFFERED": ""}
    run = subprocess.run(
        [sys.executable, "-m", "survlaws", *words], check=False, env=env, **streams
    )
    os.close(writer)
    assert run.returncode == 141
    assert not run.stderr
