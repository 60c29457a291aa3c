"""The simulated portfolio of the demo, and its study."""

import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from survlaws._base.language import Language
from survlaws._base.types import FilePath
from survlaws._files.write import write_csv
from survlaws._laws.operations import with_margin
from survlaws._laws.sets import replaced
from survlaws._spells.simulate import simulate_claims
from survlaws._study.records import Study
from survlaws._study.settings import CLAIMS_FILES, Settings
from survlaws._tables.public import wrap
from survlaws._tables.references import bcac2010
from survlaws._workflows.inputs import Progress, new_job
from survlaws._workflows.output import StudyOutput
from survlaws._workflows.study import conduct

WINDOW = ("2019-01-01", "2023-12-31")
AGES = (23, 61)
FILES = {"incapacity": "simulated_claims.csv", "invalidity": "simulated_invalidity.csv"}


def demo_frame(state: str) -> pd.DataFrame:
    """Simulated claims of a portfolio that leaves sick leave a little faster than BCAC 2010."""
    faster = with_margin(bcac2010().staying("incapacity"), -0.06)
    truth = wrap(replaced(bcac2010(), {"incapacity": faster}))
    if state == "invalidity":
        return simulate_claims(truth, 15_000, window=WINDOW, ages=(35, 61), state=state, seed=2)
    covariates = {
        "sex": {"F": 0.96, "M": 1.04},
        "category": {"manager": 1.05, "employee": 1.0, "worker": 0.95},
    }
    return simulate_claims(
        truth,
        100_000,
        window=WINDOW,
        ages=AGES,
        deductibles={0: 0.6, 3: 0.3, 30: 0.1},
        covariates=covariates,
        seed=1,
    )


def write_demo_file(state: str, folder: Path, *, french: bool = False) -> Path:
    write_csv(demo_frame(state), folder / FILES[state], french=french)
    return folder / FILES[state]


def run_demo(out: FilePath, progress: Progress, **given: Any) -> Study:
    """Study the simulated portfolio, whose files go into the folder with the results."""
    window = {"first_day": WINDOW[0], "last_day": WINDOW[1]}
    settings = Settings(by="sex", covariates=["sex", "category"]).changed(window | given)
    names = dict(zip(CLAIMS_FILES, FILES.values(), strict=True))
    output = StudyOutput(
        "demo", [], {setting: (name, b"") for setting, name in names.items()}, None
    )
    output.check(settings, out, has_invalidity=True)
    say = Language(settings.lang)
    progress(say("Simulating a portfolio", "Simulation d'un portefeuille"))
    with tempfile.TemporaryDirectory(prefix="survlaws-") as folder:
        paths = {
            s: write_demo_file(state, Path(folder), french=settings.french_csv)
            for s, state in zip(names, FILES, strict=True)
        }
        study = conduct(new_job(settings, None, paths, progress), is_backtest=False)
        enclosed = {setting: (path.name, path.read_bytes()) for setting, path in paths.items()}
    progress(say("Writing the report", "Rédaction du rapport"))
    replace(output, enclosed=enclosed).write(study, out)
    return study
