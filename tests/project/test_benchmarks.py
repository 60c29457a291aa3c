"""The benchmarks run and agree with their peers; a quick calibration holds. Nothing is timed."""

import os
import subprocess
import sys

import closings
import numpy as np
import studies
from helpers import ROOT, thin


def run(name, *options):
    done = subprocess.run(
        [sys.executable, ROOT / "benchmarks" / name, *map(str, options)],
        capture_output=True,
        text=True,
        check=False,
        env=os.environ | {"SURVLAWS_REPEATS": "1"},
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_the_peers_give_the_same_answers():
    out = run("run.py", "--claims", 5000, "--only", "kaplan_meier", "cox", "turnbull", "reading")
    assert out.count("lifelines") == 3


def test_the_contest_of_forecasts_runs(rscript):
    assert "mgcv's time over its" in run("forecast.py", "--claims", 6000, "--sizes", 0)


def test_scaling_runs():
    assert "5,000 rows" in run("scaling.py", "--claims", 5000)


@thin
def test_the_benchmark_of_closings_runs(capsys):
    year = closings.steady_year(0, 2000)
    assert [year["warns drift"], year["prediction_range holds"]] == [False, True]
    closings.cost(3000, seconds=0)
    assert "ratio" in capsys.readouterr().out


def test_the_calibration_of_studies_runs():
    shares = studies.calibrate(2, [(2000, 90)], jobs=1).iloc[:, 0]
    assert shares.filter(like="alarm").tolist() == [0] * 17
    assert abs(shares["reserve, mean error"]) < 0.1


def test_quick_calibration():
    """Thirty portfolios show a gross fault; the full study is in docs/correctness.md."""
    count = 30
    lines = run(
        "calibration.py", "--portfolios", count, "--claims", 30_000, "--draws", 50, "--jobs", 1
    ).splitlines()[1:]
    shares = {line[:58].strip(): float(line[58:].strip(" %")) / 100 for line in lines}
    margin = 3 * np.sqrt(0.05 * 0.95 / count)
    covering = [share for name, share in shares.items() if name.startswith("interval")]
    rejecting = [
        share for name, share in shares.items() if "true table" in name and "initial" not in name
    ]
    assert (len(covering), len(rejecting)) == (17, 7)
    assert min(covering) > 0.95 - margin
    # The limits of exit rates are cautious by design, so only the others must average near 95%.
    plain = [s for name, s in shares.items() if name.startswith("interval") and "rates" not in name]
    assert 0.93 < np.mean(plain) < 0.97
    assert max(rejecting) < 0.05 + margin
    assert (
        min(shares[f"test, 10% off: {name}"] for name in ("chi-square", "deviance", "signs")) > 0.95
    )
