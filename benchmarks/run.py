"""Time survlaws beside its peers on the same spells, and check that the answers agree.

python benchmarks/run.py [FILE] [--claims N] [--only NAME ...]

FILE has the real portfolio's columns and dates. Without it, claims are simulated.
"""

import argparse
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import lifelines
import numpy as np
import pandas as pd
from common import WINDOW, load, machine, measure, seen_at_visits, tuned_r
from scipy.linalg import cholesky_banded
from statsmodels.duration.survfunc import SurvfuncRight
from threadpoolctl import threadpool_limits

from survlaws import load_reference, read_claims
from survlaws.estimators import CoxHeterogeneity, KaplanMeierLaw, TurnbullEM, smooth_counts
from survlaws.reserves import value_claims
from survlaws.validation import bootstrap

TERMS = ["age", "male", "accident", "pregnancy"]
SAMPLE = Path(__file__).parents[1] / "tests" / "data" / "claims_clean.csv"


def show(work, ours, peer_name=None, peer=None, tolerance=None):
    line = f"{work:<44}{ours[1]:9.3f} s{ours[2]:7.0f} MB"
    if peer is not None:
        line += f" | {peer_name:<22}{peer[1]:8.3f} s  time x{peer[1] / ours[1]:<8.3g}"
        line += f" memory x{peer[2] / ours[2]:<7.2g}"
    if tolerance is not None:
        gap = np.nanmax(np.abs(np.asarray(ours[0], dtype=float) - np.asarray(peer[0], dtype=float)))
        line += f" gap {gap:.0e}"
        if not gap <= tolerance:
            sys.exit(f"{line}\nThe answers differ by more than {tolerance:g}.")
    print(line, flush=True)


def with_events(spells):
    return spells.drop(columns="cause").assign(event=1 * (spells["cause"] != "censored"))


def beside_r(work, ours, spells, job, tolerance):
    if not (rscript := tuned_r()):
        return print(f"{work}: R survival skipped, Rscript is not installed")
    with tempfile.TemporaryDirectory() as folder:
        with_events(spells).to_csv(Path(folder, "spells.csv"), index=False)
        command = [rscript, Path(__file__).with_name("peers.R"), Path(folder, "spells.csv"), job]
        seconds, peak, *answer = map(
            float,
            subprocess.run(command, capture_output=True, text=True, check=True).stdout.split(),
        )
    return show(work, ours, "R survival", (answer, seconds, peak), tolerance)


def kaplan_meier(claims, spells):
    work, rows = "Kaplan-Meier, 46 ages, late entry", with_events(spells)

    def by_lifelines():
        fits = (
            lifelines.KaplanMeierFitter().fit(g["stop"], g["event"], entry=g["start"])
            for _, g in rows.groupby("age")
        )
        return [fit.predict(365) for fit in fits]

    def by_statsmodels():  # it counts an entrant at risk on its entry day, hence the half day
        fits = (
            SurvfuncRight(g["stop"], g["event"], entry=g["start"] + 0.5)
            for _, g in rows.groupby("age")
        )
        return [fit.surv_prob[fit.surv_times <= 365][-1] for fit in fits]

    ours = measure(lambda: KaplanMeierLaw().fit(spells).table_.survivors[12] / 1e4)
    show(work, ours, "lifelines", measure(by_lifelines), 1e-9)
    show(work, ours, "statsmodels", measure(by_statsmodels), 1e-9)
    beside_r(work, ours, spells, "km", 1e-9)


def cox(claims, spells):
    work, rows = "Cox, 4 terms, Efron, late entry", with_events(spells)
    ours = measure(lambda: CoxHeterogeneity(TERMS).fit(spells).summary_["coef"])
    show(
        work,
        ours,
        "lifelines",
        measure(
            lambda: (
                lifelines.CoxPHFitter().fit(rows, "stop", "event", entry_col="start").params_[TERMS]
            )
        ),
        1e-3,
    )
    beside_r(work, ours, spells, "cox", 1e-6)


def smoothing(claims, spells):
    for step in ("month", "day"):
        table = KaplanMeierLaw(step).fit(spells).table_
        events, exposure = table.exits.to_numpy(), table.central_exposure.to_numpy()
        ours = measure(lambda e=events, x=exposure: smooth_counts(e, x))
        band = np.asfortranarray(
            np.vstack(
                [np.full(events.size, 200.0), np.full((2 * min(events.shape), events.size), -1.0)]
            )
        )
        with threadpool_limits(1):  # its fastest
            call = measure(lambda b=band: cholesky_banded(b, lower=True))[1]
        show(f"Poisson smoothing, {len(events)} x {events.shape[1]}, REML, errors", ours)
        print(f"  that is the time of {ours[1] / call:.0f} calls of cholesky_banded on its system")


def turnbull(claims, spells):
    random = np.random.default_rng(0)
    visits = seen_at_visits(spells, 30, random)
    few = (
        visits[(visits["start"] == 0) & visits["stop_max"].notna()]
        .sample(300, random_state=0)
        .assign(age=40)
    )

    def log_likelihood(alive):
        return np.log(alive(few["stop"].to_numpy()) - alive(few["stop_max"].to_numpy())).mean()

    def by_us():
        curve = TurnbullEM("day", 1200).fit(few).table_.survivors.loc[40].to_numpy() / 1e4
        return log_likelihood(lambda days: curve[days.astype(int)])

    def by_lifelines():  # its intervals are closed on both sides
        mass, spans = lifelines.fitters.npmle.npmle(few["stop"] + 0.5, few["stop_max"])
        rights = np.array([span.right for span in spans])
        return log_likelihood(lambda days: (rights > days[:, None]) @ mass)

    show(
        "Turnbull, 300 spells, no truncation",
        measure(by_us),
        "lifelines",
        measure(by_lifelines),
        5e-3,
    )
    show(f"Turnbull, {len(spells):,} exact spells", measure(lambda: TurnbullEM().fit(spells)))
    show(
        f"Turnbull, {len(spells):,} seen every 30 days",
        measure(lambda: TurnbullEM().fit(visits), 4),
    )


def resampling(claims, spells):
    show(
        "1,000 bootstrap refits of the crude table",
        measure(lambda: bootstrap(KaplanMeierLaw(), spells, draws=1000)),
    )


def reading(claims, spells):
    # pandas falls back to a far slower parser on years such as 1654, so those rows are left out.
    dates = ["birth", "onset", "entry", "exit"]
    rows = claims[claims["birth"] > "1900"].drop(columns=["line", "excluded"], errors="ignore")
    with tempfile.TemporaryDirectory() as folder:
        path, form = (
            Path(folder, "claims.csv"),
            {"sep": ";", "decimal": ",", "encoding": "cp1252", "date_format": "%d/%m/%Y"},
        )
        rows.to_csv(path, index=False, lineterminator="\r\n", **form)
        ours = measure(lambda: (read_claims(path)["onset"] - pd.Timestamp(0)).dt.days, 5)
        peer = measure(
            lambda: (
                (
                    pd.read_csv(path, parse_dates=dates, dtype={"id": str}, **form)["onset"]
                    - pd.Timestamp(0)
                ).dt.days
            ),
            5,
        )
    show("Reading a French CSV file", ours, "pandas, told the form", peer, 0)


def reserving(claims, spells):
    random, count = (
        np.random.default_rng(0),
        1_000_000,
    )
    is_invalid = random.random(count) < 0.4
    onset = np.datetime64("2023-12-31") - np.where(
        is_invalid, random.integers(0, 12_000, count), random.integers(0, 1096, count)
    ).astype("m8[D]")
    book = pd.DataFrame(
        {
            "birth": onset - random.integers(20 * 366, 60 * 365, count).astype("m8[D]"),
            "onset": onset,
            "exit": pd.NaT,
            "benefit": random.uniform(5e3, 4e4, count),
        }
    )
    book = book.assign(
        outcome=pd.Categorical(["ongoing"] * count),
        state=pd.Categorical.from_codes(1 * is_invalid, ["incapacity", "invalidity"]),
    )
    own = {
        "deductible": random.choice([0, 3, 15, 30, 60, 90, 180], count),
        "end_age": random.uniform(62, 67, count),
        "invalidity_benefit": random.uniform(5e3, 3e4, count),
    }
    laws, date = load_reference("bcac2010"), "2023-12-31"
    show(f"Valuing {count:,} open claims", measure(lambda: value_claims(book, laws, date, 0.02)))
    book = book.assign(**own)
    show(
        "  with own end ages, deductibles, pensions",
        measure(lambda: value_claims(book, laws, date, 0.02), 5),
    )


def start_up(claims, spells):
    times = []
    for _ in range(5):
        start = time.perf_counter()
        subprocess.run(
            [sys.executable, "-m", "survlaws", "--help"], capture_output=True, check=True
        )
        times.append(time.perf_counter() - start)
    print(f"{'survlaws --help':<44}{min(times):9.3f} s")


def best_times(runs, repeats):
    """Whole processes, taken in turn so that a slow minute weighs on each alike."""
    best = dict.fromkeys(runs, np.inf)
    for name in [*runs] * repeats:
        start = time.perf_counter()
        subprocess.run([sys.executable, *runs[name]], capture_output=True, check=True)
        best[name] = min(best[name], time.perf_counter() - start)
    return best


def show_ratio(work, seconds, peer, peer_seconds):
    print(f"{work:<44}{seconds:9.3f} s, {seconds / peer_seconds:.2f} times {peer}", flush=True)


def studies(claims, spells):
    with tempfile.TemporaryDirectory() as folder:
        if (file := claims.attrs.get("origin", {}).get("path")) is None:
            claims.to_csv(file := Path(folder, "claims.csv"), index=False)
        study = ["-m", "survlaws", "study", file, "--ignore-entry", "--ages", "20:65"]
        study += ["--from", WINDOW[0], "--to", WINDOW[1], "--out", Path(folder, "study")]
        read = ["-c", "import pandas, sys; pandas.read_csv(sys.argv[1])", file]
        best = best_times({"read": read, "month": study, "day": [*study, "--step", "day"]}, 3)
    show_ratio("The whole study", best["month"], "a process that only calls read_csv", best["read"])
    show_ratio("The study by day", best["day"], "the study by month", best["month"])


def small_reserve(claims, spells):
    with tempfile.TemporaryDirectory() as folder:
        reserve = ["-m", "survlaws", "reserve", SAMPLE, "--date", "2022-12-31", "--rate", "2%"]
        runs = {"A reserve of 400 claims": reserve, "  with its files": [*reserve, "--out", folder]}
        best = best_times(runs | {"pandas": ["-c", "import pandas"]}, 7)
    for work in runs:
        show_ratio(work, best[work], "a process that only imports pandas", best["pandas"])


JOBS = {
    job.__name__: job
    for job in (
        kaplan_meier,
        cox,
        smoothing,
        turnbull,
        resampling,
        reading,
        reserving,
        start_up,
        small_reserve,
        studies,
    )
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("file", nargs="?")
    parser.add_argument("--claims", type=int, default=556_137, help="how many to simulate")
    parser.add_argument("--only", nargs="+", choices=JOBS, default=list(JOBS))
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    data = load(options.file, options.claims)
    print(f"{len(data[1]):,} {'spells' if options.file else 'simulated spells'}; {machine()}")
    print("Ratios are the peer's figure over ours: above 1, survlaws does better.")
    for name in options.only:
        JOBS[name](*data)
