"""What a command does not need, it does not import; and helpers change no result."""

import subprocess
import sys
from pathlib import Path

from helpers import DATA

PROGRAM = """
import sys
from survlaws._base import sharing
from survlaws._cli.main import main

sharing._spare_cores = lambda: int(sys.argv[1]) * (sys.platform == "linux")
main(sys.argv[2:])
print(*sorted({"sklearn", "scipy", "matplotlib"} & sys.modules.keys()), sep=",")
"""


def run(helpers, *arguments):
    command = [sys.executable, "-c", PROGRAM, str(helpers), *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, check=True, encoding="utf-8")
    return done.stdout, done.stderr


def test_a_reserve_imports_no_heavy_library():
    out, _ = run(0, "reserve", DATA / "claims_clean.csv", "--date", "2022-12-31", "--rate", "2%")
    assert "Pending invalidity" in out
    assert out.splitlines()[-1] == ""


def test_a_study_prints_and_writes_the_same_with_helpers_as_without():
    window, found = ("--from", "2020-01-01", "--to", "2022-12-31"), []
    for helpers in (0, 1):
        printed = run(helpers, "study", DATA / "claims_clean.csv", *window, "--out", "out")
        found.append((printed, {path.name: path.read_bytes() for path in Path("out").iterdir()}))
    assert found[0] == found[1]
