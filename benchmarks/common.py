"""What the benchmarks share: their data, and a way to time a job and take its peak memory."""

import functools
import gc
import os
import platform
import re
import shutil
import subprocess
import time
import tracemalloc

import numpy as np
import psutil

from survlaws import SpellBuilder, load_reference, read_claims, simulate_claims

WINDOW = ("2005-01-01", "2008-12-31")
# The most runs of one job. The tests, which time nothing, ask for one.
REPEATS = int(os.environ.get("SURVLAWS_REPEATS", "30"))


def machine():
    memory = psutil.virtual_memory().total / 2**30
    system = f"{platform.system()} {platform.machine()}, Python {platform.python_version()}"
    return f"{psutil.cpu_count()} cores, {memory:.0f} GiB, {system}"


def simulated(count, seed=0):
    covariates = {
        "Gender": {"F": 1, "M": 1.1},
        "JobStopType": {"illness": 1, "work accident": 0.85, "pregnancy": 0.5},
    }
    return simulate_claims(
        load_reference("bcac2010"),
        count,
        window=WINDOW,
        ages=(20, 65),
        covariates=covariates,
        seed=seed,
    )


def load(file, count):
    """Claims, and their usable spells with the four terms of the Cox benchmark."""
    claims = simulated(count) if file is None else read_claims(file)
    spells = SpellBuilder(WINDOW, use_entry=False, ages=(20, 65), max_days=1096).transform(claims)
    spells = spells[spells["weight"] > 0].reset_index(drop=True)
    terms = {
        "male": spells["Gender"] == "M",
        "accident": spells["JobStopType"] == "work accident",
        "pregnancy": spells["JobStopType"] == "pregnancy",
    }
    return claims, spells[["age", "start", "stop", "cause"]].assign(
        **{name: 1 * value for name, value in terms.items()}
    )


def measure(job, budget=2.0):
    """The job's result, its best time over repeats within `budget` seconds, and its peak in MB.

    Memory is what Python and NumPy allocate during one more run.
    """
    times = []
    while not times or (sum(times) < budget and len(times) < REPEATS):
        gc.collect()
        start = time.perf_counter()
        result = job()
        times.append(time.perf_counter() - start)
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    return result, min(times), peak


def seen_at_visits(spells, gap, random, end=1096):
    """Spells seen on entry, then every `gap` days on a phase of their own, up to day `end`."""
    phase = random.integers(0, gap, len(spells))
    start, stop = spells["start"], spells["stop"]
    end = np.where(spells["cause"] == "censored", stop, end)
    last, before = ((day - phase) // gap * gap + phase for day in (end, stop - 1))
    is_exit = (spells["cause"] != "censored") & (stop <= last)
    return spells.assign(
        stop=np.maximum(np.where(is_exit, before, last), start),
        stop_max=np.where(is_exit, before + gap, np.nan),
        cause=spells["cause"].where(is_exit, "censored"),
    )


@functools.cache
def tuned_r():
    """Rscript, if there is one. It names R's BLAS: the reference one would be unfair."""
    if rscript := shutil.which("Rscript"):
        ask = [rscript, "-e", 'cat(extSoftVersion()["BLAS"])']
        blas = subprocess.run(ask, capture_output=True, text=True, check=True).stdout
        is_tuned = re.search("openblas|mkl|blis|accelerate|veclib|flexi", blas, re.IGNORECASE)
        print(f"R's BLAS is {is_tuned[0] if is_tuned else 'not a tuned one: install OpenBLAS'}.")
    return rscript
