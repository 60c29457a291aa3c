"""The files that a study leaves, written whole or not at all."""

import json
import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from survlaws import __version__
from survlaws._base.language import Language
from survlaws._base.notes import Note, is_warning
from survlaws._base.types import FilePath
from survlaws._claims.reasons import REASONS, explain
from survlaws._files.atomic import whole_folder
from survlaws._files.labels import plain
from survlaws._files.write import Sheet, write_csv, write_workbook
from survlaws._study.data import Data
from survlaws._study.run import Study
from survlaws._tables import storage
from survlaws._tables.export import corner_label, law_sheet, plain_frame, wide
from survlaws._tables.lawset import law_title


def write_study(
    study: Study, path: FilePath, extra: dict[str, pd.DataFrame] | None = None
) -> list[str]:
    """Write every result into a folder, with any `extra` frames as CSV, and return their names."""
    from survlaws._report.report import render

    folder, french = Path(path).absolute(), study.settings.french_csv
    with whole_folder(folder, earlier_files(folder)) as draft:
        for name, frame in (_table_files(study) | (extra or {})).items():
            write_csv(frame, draft / name, french=french)
        for state, data in study.data.items():
            _write_excluded(
                data, draft / f"excluded{'' if data is study.main else f'_{state}'}.csv", study
            )
        texts = {"report.html": render(study), "settings.toml": study.settings.dumps(folder)}
        if not study.is_backtest:
            texts["laws.csv"] = storage.dumps(study.experience)
        for name, text in texts.items():
            (draft / name).write_text(text, encoding="utf-8", newline="\n")
        write_workbook(sheets(study), draft / "tables.xlsx")
        return write_summary(summary(study), draft)


def write_summary(figures: dict[str, Any], draft: Path) -> list[str]:
    """Write ``summary.json``, naming every file, so that a later run can replace them."""
    names = sorted([*(file.name for file in draft.iterdir()), "summary.json"])
    text = json.dumps(
        {"survlaws": __version__, **figures, "files": names}, indent=2, allow_nan=False
    )
    (draft / "summary.json").write_text(text + "\n", encoding="utf-8", newline="\n")
    return names


def earlier_files(folder: Path) -> list[str]:
    """The results that an earlier run left in the folder. Claims are never among them."""
    try:
        names = json.loads((folder / "summary.json").read_text(encoding="utf-8"))["files"]
        return [name for name in names if not name.startswith("simulated")]
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        return []


def note_lists(notes: list[Note], lang: str = "en") -> dict[str, list[dict[str, str]]]:
    listed = [(is_warning(item), {"code": item.code, "message": item.text(lang)}) for item in notes]
    return {
        "warnings": [item for grave, item in listed if grave],
        "notes": [item for grave, item in listed if not grave],
    }


def summary(study: Study) -> dict[str, Any]:
    backtests = {
        role: law.backtests["reference"]
        for role, law in study.laws.items()
        if "reference" in law.backtests
    }
    main = study.main_law.backtests["reference"]
    return {
        "rows_read": study.main.rows_read,
        "rows_used": study.main.rows_used,
        "rows_excluded": {
            reason: int(count) for reason, count in study.main.audit.items() if reason
        },
        "window": list(study.main.window),
        "reference": study.reference.name,
        "observed_exits": _tidy(main.observed),
        "expected_exits": main.expected,
        "laws": {
            role: {"observed": _tidy(b.observed), "expected": b.expected}
            for role, b in backtests.items()
        },
        **note_lists(study.notes, study.settings.lang),
    }


def _tidy(count: float) -> float:
    return int(count) if count.is_integer() else count


def _table_files(study: Study) -> dict[str, pd.DataFrame]:
    files = {}
    for role, law in study.laws.items():
        suffix = "" if law is study.main_law else f"_{role}"
        if "reference" in law.backtests:
            files[f"backtest{suffix}.csv"] = law.backtests["reference"].cells
        if not study.is_backtest:
            files |= {
                f"crude{suffix}.csv": plain_frame(law.crude),
                f"smoothed{suffix}.csv": plain_frame(law.table),
            }
    for number, level, table in _segment_tables(study):
        slug = "-".join(re.findall("[a-z0-9]+", plain(level)))[:40]
        files[f"segment_{number:02}_{slug}.csv"] = plain_frame(table)
    return files


def _segment_tables(study: Study) -> list[tuple[int, str, Any]]:
    found = enumerate(study.checks.get("segments", {}).items(), start=1)
    return [
        (number, level, segment["table"])
        for number, (level, segment) in found
        if "table" in segment
    ]


def _write_excluded(data: Data, path: Path, study: Study) -> None:
    meanings = {reason: explain(reason, Language(study.settings.lang)) for reason in REASONS}
    for index, rows in enumerate(data.excluded()):
        rows = rows.rename(columns={"excluded": "reason"})
        rows["explanation"] = rows["reason"].map(meanings)
        write_csv(rows, path, french=study.settings.french_csv, append=index > 0)


def sheets(study: Study) -> list[Sheet]:
    """The sheets of ``tables.xlsx``: the laws first, then what stands behind them."""
    say = Language(study.settings.lang)
    laws, behind = [], []
    for role, law in study.laws.items():
        title, short = (
            law_title(role, say),
            {"incapacity": "inc.", "transition": say("trans.", "pass."), "invalidity": "inv."}[
                role
            ],
        )
        if not study.is_backtest:
            corner = corner_label(law.crude.step, say)
            laws.append(law_sheet(title, law.table, say))
            behind += [
                law_sheet(say("Crude {law}", "Brute {law}", law=short), law.crude, say),
                Sheet(
                    say("Exits {law}", "Sorties {law}", law=short),
                    say("Exits observed", "Sorties observées"),
                    wide(law.crude, "exits", corner),
                    "#,##0",
                ),
                Sheet(
                    say("Exposure {law}", "Exposition {law}", law=short),
                    say("Initial exposure", "Exposition initiale"),
                    wide(law.crude, "exposure", corner),
                    "#,##0.0",
                ),
                Sheet(
                    say("Errors {law}", "Erreurs {law}", law=short),
                    say("Standard errors, per 10,000", "Erreurs types, pour 10 000"),
                    wide(law.table, "std_error", corner),
                ),
            ]
        if "reference" in law.backtests:
            title = say(
                "{law}: against {name}",
                "{law} : face à {name}",
                law=title,
                name=study.reference.name,
            )
            behind.append(Sheet(f"Backtest {short}", title, law.backtests["reference"].cells))
    for number, level, table in _segment_tables(study):
        sheet = law_sheet(f"Segment {number}", table, say)
        behind.append(
            Sheet(sheet.name, f"{sheet.title}: {level}", sheet.frame, sheet.number_format)
        )
    if "years" in study.checks:
        years = pd.concat(
            {name: found.years for name, found in study.checks["years"].items()}, names=["laws"]
        )
        behind.append(
            Sheet(
                say("Years", "Exercices"),
                say("Backtest by calendar year", "Backtest par exercice"),
                years.reset_index(level=0),
                "#,##0.0",
            )
        )
    return [*laws, *behind, *closing_sheets(study.notes, study.settings.shown(), say)]


def closing_sheets(notes: list[Note], settings: dict[str, str], say: Language) -> list[Sheet]:
    remarks = pd.DataFrame(
        {"code": [n.code for n in notes], "message": [n.text(say.code) for n in notes]},
        dtype=object,
    )
    values = pd.DataFrame(
        {"setting": list(settings), "value": np.array(list(settings.values()), dtype=object)}
    )
    return [
        Sheet(
            say("Notes", "Remarques"), say("Warnings and notes", "Alertes et remarques"), remarks
        ),
        Sheet(say("Settings", "Paramètres"), say("Settings", "Paramètres"), values),
    ]
