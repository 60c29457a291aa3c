"""Fixtures. Tests on the real portfolio and its oracles find them through SURVLAWS_SHARED."""

import os
import shutil
import warnings
from pathlib import Path

import matplotlib
import matplotlib.pyplot as plt
import pandas as pd
import pytest
from helpers import REAL_WINDOW, WINDOW, lacking
from hypothesis import HealthCheck, settings
from threadpoolctl import threadpool_limits
from truth import Truth

from survlaws import SpellBuilder, fetch, load_reference, read_claims, simulate_claims
from survlaws._cli.main import main

matplotlib.use("Agg")
# Tests run in parallel: threads on top of that only get in each other's way.
os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
threadpool_limits(1)
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=25,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _isolated(tmp_path, monkeypatch):
    """Each test has its own working folder and an empty cache."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SURVLAWS_DATA", str(tmp_path / "cache"))
    yield
    plt.close("all")


@pytest.fixture(scope="session")
def shared():
    folder = os.environ.get("SURVLAWS_SHARED")
    if not folder:
        lacking("set SURVLAWS_SHARED to the folder of third-party data and oracles")
    return Path(folder).absolute()


@pytest.fixture(scope="session")
def oracle(shared):
    return lambda name: pd.read_csv(shared / "oracles" / f"{name}.csv")


@pytest.fixture(scope="session")
def real_file(shared):
    return shared / "data" / "casdatasets" / "freptftempdis.csv.gz"


@pytest.fixture(scope="session")
def real_claims(real_file):
    return read_claims(real_file)


@pytest.fixture(scope="session")
def real_spells(real_claims):
    return SpellBuilder(REAL_WINDOW, False, ages=(20, 65), max_days=1096).transform(real_claims)


@pytest.fixture
def fetched(real_file):
    fetch("bcac2013", "bcac2002-death", "tv88-90", "th00-02", "tf00-02", source=real_file.parent)


@pytest.fixture(scope="session")
def bcac():
    return load_reference("bcac2010")


@pytest.fixture(scope="session")
def claims(bcac):
    covariates = {"sex": {"F": 1.0, "M": 1.0}}
    return simulate_claims(
        bcac, 20_000, ages=(30, 55), deductibles=[0, 3, 30], covariates=covariates, seed=7
    )


@pytest.fixture(scope="session")
def spells(claims):
    return SpellBuilder(WINDOW).transform(claims)


@pytest.fixture(scope="session")
def rscript():
    return shutil.which("Rscript") or lacking("R is not installed")


@pytest.fixture
def cli(capsys):
    """Run a command in this process; return its status and all that it printed."""

    def run(*arguments):
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            try:
                status = main([str(argument) for argument in arguments])
            except SystemExit as stop:
                status = stop.code
        out, err = capsys.readouterr()
        return status, " ".join((err + out).split())

    return run


@pytest.fixture(scope="session")
def truth():
    return Truth()


@pytest.fixture(scope="session")
def long_claims(truth):
    """Simulated claims past a 90-day deductible, with their true exits."""
    return truth.draw(12_000, 1, 90)
