"""Installed from a wheel or a git URL, the demo runs offline in an empty folder."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import ROOT, lacking

OFFLINE_DEMO = """
import sys
def refuse(event, arguments):
    assert event not in ("socket.connect", "socket.getaddrinfo"), event
sys.addaudithook(refuse)
import survlaws.validation, survlaws.estimators
from survlaws._cli.main import main
assert all(package.__file__.startswith(sys.argv[1]) for package in (survlaws, survlaws.validation))
sys.exit(main(["demo"]))
"""


def run(*command, **options):
    done = subprocess.run(
        list(map(str, command)), capture_output=True, text=True, check=False, **options
    )
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize("route", ["wheel", "git"])
def test_the_installed_package(route, tmp_path):
    source, site, empty = tmp_path / "source", tmp_path / "site", tmp_path / "empty"
    shutil.copytree(
        ROOT, source, ignore=shutil.ignore_patterns(".*", "build", "*.egg-info", "__pycache__")
    )
    if route == "wheel":  # by way of a source distribution
        run(sys.executable, "-m", "build", "--no-isolation", "--outdir", "dist", source)
        (target,) = Path("dist").glob("*.whl")
    else:
        git = (
            shutil.which("git") or lacking("git is not installed"),
            "-C",
            source,
            "-c",
            "user.name=test",
            "-c",
            "user.email=test@example.org",
        )
        for step in (("init",), ("add", "."), ("commit", "--no-gpg-sign", "-m", "all")):
            run(*git, *step)
        target = f"git+{source.as_uri()}"
    run(
        sys.executable,
        "-m",
        "pip",
        "install",
        "--no-index",
        "--no-deps",
        "--no-build-isolation",
        "--target",
        site,
        target,
    )
    assert {path.name for path in site.iterdir() if "dist-info" not in path.name} <= {
        "survlaws",
        "bin",
        "Scripts",
    }
    empty.mkdir()
    for name in ("validation", "estimators"):  # a user's own modules of those names
        (empty / f"{name}.py").write_text("raise RuntimeError", encoding="utf-8")
    run(
        sys.executable,
        "-c",
        OFFLINE_DEMO,
        site,
        cwd=empty,
        env=os.environ | {"PYTHONPATH": str(site)},
    )
    assert (empty / "survlaws-demo" / "report.html").stat().st_size > 100_000
