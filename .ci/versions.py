"""Run the demo and the quick tests on other versions of the dependencies.

python .ci/versions.py [lowest] [pandas3] [newest]

Each gets a fresh environment, of the Python that runs this script. `lowest` is every lower bound
that pyproject.toml declares, so needs Python 3.11 or 3.12. `newest` says most on the newest Python.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import tomllib
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
KINDS = ("lowest", "pandas3", "newest")
TOOLS = "hypothesis odfpy openpyxl polars psutil pytest pytest-xdist xlwt".split()
# No scikit-survival accepts scikit-learn 1.6.0, so the nearest is installed without its bounds.
OLD_PEER = ["--no-deps", "scikit-survival==0.24.1", "numexpr==2.10.2"]
# Two tests need newer peers: the pipelines of scikit-learn 1.6 do not route a score's weights
# unasked, and that scikit-survival calls a function that NumPy 2 deprecates.
OLD_TESTS = ["-k", "not weights_pass_through_metadata_routing and not scorers_of_scikit_survival"]
QUICK = [
    *(
        f"tests/{name}"
        for name in "base claims estimators files laws reading reserves tables validation".split()
    ),
    "tests/spells/test_spells.py",
    "tests/workflows/test_jobs.py",
]


def passes(kind: str, folder: Path, tests: list[str]) -> bool:
    """Whether the demo and the tests pass on one kind of versions."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    pins = [need.replace(">=", "==") for need in project["dependencies"]] * (kind == "lowest")
    venv.create(folder / "venv", with_pip=True)
    python = str(folder / "venv" / ("Scripts" if os.name == "nt" else "bin") / "python")
    install = [python, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    tests = [*tests, *OLD_TESTS] if kind == "lowest" else tests
    steps = [
        [*install, "-e", str(ROOT), *pins, *TOOLS],
        [*install, *(OLD_PEER if kind == "lowest" else ["scikit-survival"])],
        # lifelines holds pandas below 3, though what we use of it works there.
        *[[*install, "--no-deps", "pandas>=3"]] * (kind == "pandas3"),
        [python, "-c", "import numpy, pandas; print(numpy.__version__, pandas.__version__)"],
        [python, "-m", "survlaws", "demo", "--out", str(folder / "demo")],
        [python, "-m", "pytest", "-q", "-n", "auto", "-p", "no:cacheprovider", *tests],
    ]
    return all(subprocess.run(step, cwd=ROOT, check=False).returncode == 0 for step in steps)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("kinds", nargs="*", metavar="KIND", help="default: all three")
    parser.add_argument("--tests", nargs="+", default=QUICK, help="in place of the quick ones")
    options, results = parser.parse_args(), {}
    if not set(options.kinds) <= set(KINDS):
        parser.error(f"choose among {', '.join(KINDS)}")
    for name in options.kinds or KINDS:
        with tempfile.TemporaryDirectory(prefix="survlaws-") as place:
            results[name] = passes(name, Path(place), options.tests)
    print(*(f"{name}: {'passed' if ok else 'FAILED'}" for name, ok in results.items()), sep="\n")
    sys.exit(not all(results.values()))
