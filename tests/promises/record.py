"""Record a release: its public surface, files that it stored, and its figures from them.

Run it once for each release, with a Python in which that release is installed:

    python tests/promises/record.py tests/data/releases/COMMIT

A record stands for what users hold, so it is never edited or made again. All claims are simulated.
"""

import shutil
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from surface import WINDOW, read_json, run_command, succeed, write_json, write_surface

import survlaws
from survlaws import LawSet, LifeTable, SpellBuilder, TransitionTable, estimators, read_table
from survlaws.reserves import value_claims

CLAIMS, INVALIDITY = "simulated_claims.csv.gz", "simulated_invalidity.csv.gz"
LAWS = "saved/laws.csv"
BANDS = [(35, 44), (45, 52), (53, 58)]
FIXED, REML = 1e-9, 1e-6  # relative tolerances: a search for penalties stops less precisely
# By name: the command, its options, and the tolerance of a replay. The first gives LAWS,
# where its deductible leaves a note.
RUNS = {
    "kaplan_meier": (
        "study",
        f"--invalidity {INVALIDITY} --age-bands 35:44,45:52,53:58 --deductible 45 --by sex",
        REML,
    ),
    "hoem": (
        "study",
        "--estimator hoem --age-bands 8 --penalty 10,100 --deductible 30 --ignore-entry "
        "--age-convention birthday --rate 1.5% --lang fr --french-csv",
        FIXED,
    ),
    "turnbull": (
        "study",
        "--estimator turnbull --age-bands 6 --order 1,2 --penalty 5,50 --deductible deductible "
        "--covariates sex --column benefit=benefit",
        FIXED,
    ),
    "backtest": ("backtest", f"--table {LAWS} --invalidity {INVALIDITY} --ages 40:55", FIXED),
}


def table_figures(table):
    """All that a stored table holds, in short, by its public properties."""
    found = {"type": type(table).__name__, "name": table.name, "provenance": table.provenance}
    if isinstance(table, LawSet):
        return found | {role: table_figures(law) for role, law in laws_of(table).items()}
    if isinstance(table, LifeTable):
        ages = table.survivors.index
        layers = {name: digest(column) for name, column in table.to_frame().items()}
        return found | {"ages": [int(ages[0]), int(ages[-1])], "layers": layers}
    frame = table.to_frame().set_index(["entry_age", "duration"]).sort_index()
    found |= {
        **grid_of(table),
        "notes": [[item.code, item.message, item.message_fr] for item in table.notes],
        "layers": {name: digest(column) for name, column in frame.items()},
    }
    if isinstance(table, TransitionTable):
        return found | {"cause": table.cause, "rates": digest(table.rates)}
    return found | {"retirement_age": table.retirement_age, "first_day": first_day(table)}


def saved_figures(table):
    """A lone transition table is saved with its continuance."""
    is_lone = isinstance(table, TransitionTable)
    own = {"continuance": table_figures(table.continuance)} if is_lone else {}
    return table_figures(table) | own


def main_figures(table):
    """Survivors and transition counts alone: what an export holds, and a replay must give."""
    if isinstance(table, LawSet):
        return {role: main_figures(law) for role, law in laws_of(table).items()}
    layer = "counts" if isinstance(table, TransitionTable) else "survivors"
    return {**grid_of(table), layer: digest(getattr(table, layer))}


def run_figures(out):
    """What a study or a backtest found, from the folder that it wrote."""
    summary = read_json(out / "summary.json")
    found = {key: summary[key] for key in ("rows_used", "observed_exits", "expected_exits")}
    if (out / "laws.csv").exists():
        found["laws"] = main_figures(read_table(out / "laws.csv"))
    return found


def reserve_total(release):
    claims = survlaws.read_claims(release / CLAIMS)
    return value_claims(claims, read_table(release / LAWS), WINDOW[1], 0.02).total


def laws_of(laws):
    found = {role: getattr(laws, role) for role in ("incapacity", "transition", "invalidity")}
    return {role: law for role, law in found.items() if law is not None}


def grid_of(table):
    bands = [list(band) for band in table.age_bands]
    return {"step": table.step, "horizon": table.horizon, "age_bands": bands}


def digest(layer):
    """A few figures for a layer. The sum weighted by rank changes if cells trade places."""
    values = layer.to_numpy(dtype=float).ravel()
    ranks = np.flatnonzero(np.isfinite(values))
    filled = values[ranks]
    return {
        "filled": len(filled),
        "sums": [float(filled.sum()), float(filled @ (ranks + 1))],
        "cells": filled[[1, len(filled) // 2, -1]].tolist(),
    }


def first_day(table):
    """The day from which a table is known: the shortest deductible that it agrees to price."""
    for days in range(366):
        try:
            table.deductible_cost(days)
        except survlaws.SurvlawsError:
            continue
        return days
    return None


def write_claims(folder):
    """Slow claims, so that many reach three years; some of those end a few days after it."""
    bcac = survlaws.load_reference("bcac2010")
    slow = bcac.replace(incapacity=bcac.incapacity.with_margin(0.25))
    shared = {"window": WINDOW, "ages": (35, 58), "covariates": {"sex": {"F": 0.9, "M": 1.1}}}
    sick = survlaws.simulate_claims(slow, 3500, deductibles=[0, 3, 30], seed=1, **shared)
    sick.loc[(sick["outcome"] == "recovery") & (sick.index % 25 == 0), "outcome"] = "death"
    days = (sick["exit"] - sick["onset"]).dt.days + 1
    late = sick.index[(days > 1096) & (sick["exit"] < "2023-12-01")]
    sick.loc[late, "exit"] += pd.to_timedelta(np.arange(len(late)) % 7, unit="D")
    sick.loc[late, "outcome"] = np.resize(["invalidity", "invalidity", "recovery"], len(late))
    invalid = survlaws.simulate_claims(bcac, 1500, state="invalidity", seed=2, **shared)
    for name, claims in {CLAIMS: sick, INVALIDITY: invalid}.items():
        claims.assign(benefit=claims["benefit"].round(-2)).to_csv(
            folder / name,
            index=False,
            encoding="utf-8",
            lineterminator="\n",
            compression={"method": "gzip", "mtime": 0},
        )


def own_folder(work, name):
    """A copy of the inputs, since a command does not replace another command's results."""
    return shutil.copytree(work, work.with_name(name))


def write_runs(work, release):
    """Each run writes beside its inputs, so that its settings name them by relative paths."""
    figures = {}
    for name, (command, options, tolerance) in RUNS.items():
        out = own_folder(work, name)
        words = [out / word if word in (INVALIDITY, LAWS) else word for word in options.split()]
        window = ["--from", WINDOW[0], "--to", WINDOW[1]]
        succeed(run_command, command, out / CLAIMS, *words, *window, "--out", out)
        if not figures:
            shutil.copy(out / "laws.csv", work / LAWS)
            shutil.copy(out / "summary.json", release / "study.summary.json")
        file = f"{name}.settings.toml"
        shutil.copy(out / "settings.toml", release / file)
        figures[file] = {"command": command, "tolerance": tolerance, "found": run_figures(out)}
    out = own_folder(work, "reserve")
    reserve = ["--date", WINDOW[1], "--rate", "2%", "--by", "sex", "--compare", out / LAWS]
    succeed(run_command, "reserve", out / CLAIMS, *reserve, "--out", out)
    shutil.copy(out / "summary.json", release / "reserve.summary.json")
    return figures


def write_tables(release):
    claims = survlaws.read_claims(release / CLAIMS)
    spells = SpellBuilder(WINDOW, max_days=1096).transform(claims)
    after_deductible = SpellBuilder(WINDOW, deductible=45, max_days=1096).transform(claims)
    life = survlaws.load_reference("td88-90").survivors
    models = {
        "transition": estimators.KaplanMeierLaw(cause="invalidity", age_bands=BANDS),
        "daily": estimators.KaplanMeierLaw("day", 21, age_bands=BANDS),
        "death": estimators.DeathLaw(ages=(45, 47), age_bands=BANDS),
    }
    tables = {name: model.fit(spells).table_ for name, model in models.items()}
    tables["deductible"] = estimators.HoemExposure(age_bands=BANDS).fit(after_deductible).table_
    tables["life"] = LifeTable(life, name="Décès; TD 88-90", provenance={"source": "td88-90"})
    for name, table in tables.items():
        table.save(release / "saved" / f"{name}.csv")
    laws = read_table(release / LAWS)
    (release / "exported").mkdir()
    laws.export(release / "exported" / "laws.xlsx")
    laws.incapacity.export(release / "exported" / "incapacity.csv")
    laws.invalidity.export(release / "exported" / "invalidity_french.csv", french=True)


def record(release, work):
    for folder in (release, work):
        (folder / "saved").mkdir(parents=True)
    write_claims(work)
    runs = write_runs(work, release)
    for name in (CLAIMS, INVALIDITY, LAWS):
        shutil.copy(work / name, release / name)
    write_tables(release)
    figures = {"survlaws": survlaws.__version__, "reserve": reserve_total(release), "runs": runs}
    for kind, summarise in {"saved": saved_figures, "exported": main_figures}.items():
        paths = sorted((release / kind).iterdir())
        figures[kind] = {path.name: summarise(read_table(path)) for path in paths}
    write_json(figures, release / "figures.json")
    write_surface(release / "surface.json")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    if Path(sys.argv[1]).exists():
        sys.exit(f"{sys.argv[1]} exists, and a release is recorded only once.")
    warnings.simplefilter("ignore", survlaws.SurvlawsWarning)  # the claims are few on purpose
    with tempfile.TemporaryDirectory() as scratch:
        draft = Path(scratch, "release")
        record(draft, Path(scratch, "work"))
        shutil.copytree(draft, sys.argv[1])
