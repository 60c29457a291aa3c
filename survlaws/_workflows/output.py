"""Write a job's results to a folder: behind the guard, and whole or not at all."""

import importlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Self

from survlaws._base import plots
from survlaws._base.captions import for_readers
from survlaws._base.language import Language
from survlaws._base.notes import VOID
from survlaws._base.sharing import aside
from survlaws._base.types import FilePath
from survlaws._files.guard import Destination
from survlaws._files.write import write_csv
from survlaws._files.write_sheets import write_workbook
from survlaws._report import closing_report, files
from survlaws._report.assembly import template
from survlaws._study.closings import Closing, RunOff
from survlaws._study.records import Study
from survlaws._study.replay import SETTINGS_FILE, dump_settings
from survlaws._study.settings import ClosingSettings, JobSettings, Settings
from survlaws._tables import storage
from survlaws._tables.export import write_table_csv
from survlaws._workflows.inputs import Job, S, inputs_of


@dataclass(frozen=True)
class Output:
    """How a job is to be written.

    `enclosed` holds, by setting, the name and content of inputs that travel inside the folder.
    `replayed` is the settings file that was run as it stands, and that is then left as it is.
    """

    command: str
    inputs: list[Path]
    enclosed: dict[str, tuple[str, bytes]]
    replayed: Path | None

    @classmethod
    def of(cls, command: str, job: Job[S], base: S, config: FilePath | None) -> Self:
        """`base` are the settings of `config`, before any others."""
        enclosed = {n: (f"{n}.csv", storage.dumps(law).encode()) for n, law in job.tables.items()}
        replayed = Path(config).absolute() if config is not None and job.settings == base else None
        return cls(command, inputs_of(job, config), enclosed, replayed)

    def _check(self, folder: FilePath, names: list[str]) -> None:
        """Before any work, refuse a folder where a result may take the place of another file."""
        names = [*names, "report.html", *(name for name, _ in self.enclosed.values())]
        names += [] if self._is_in_place(Path(folder)) else [SETTINGS_FILE]
        Destination(Path(folder), self.command, self.inputs).check(names)

    def _record(self, settings: JobSettings, report: str, folder: Path, draft: Path) -> None:
        """Write the report, and what replays the job."""
        inside = {setting: folder / name for setting, (name, _) in self.enclosed.items()}
        contents = dict(self.enclosed.values()) | {"report.html": report.encode()}
        if not self._is_in_place(folder):
            contents[SETTINGS_FILE] = dump_settings(settings.changed(inside), folder).encode()
        for name, content in contents.items():
            (draft / name).write_bytes(content)

    def _is_in_place(self, folder: Path) -> bool:
        return (
            self.replayed is not None
            and self.replayed.resolve() == (folder / SETTINGS_FILE).resolve()
        )


class StudyOutput(Output):
    def check(self, settings: Settings, folder: FilePath, *, has_invalidity: bool) -> None:
        ends = ["", "_transition", *(["_invalidity"] if has_invalidity else [])]
        stems = ["backtest", *([] if self.command == "backtest" else ["crude", "smoothed"])]
        names = [f"{stem}{end}.csv" for stem in stems for end in ends]
        names += ["tables.xlsx", "excluded.csv", "actual_vs_expected.csv"]
        names += ["excluded_invalidity.csv"] if has_invalidity else []
        if self.command != "backtest":
            names += [
                "laws.csv",
                "laws_death.csv",
                "drift.csv",
                *(["segment_[0-9][0-9]_*.csv"] if settings.by else []),
            ]
            names += ["laws_profile_[0-9][0-9]*_*.csv"] if settings.covariates else []
            names += ["laws_by_profile.csv"] if settings.covariates or settings.by else []
            names += ["laws_segment_[0-9][0-9]_*.csv"] if settings.by else []
        self._check(folder, names)

    def write(self, study: Study, path: FilePath) -> list[str]:
        """Write every result, and return the names of the files."""
        folder, names = Path(path), list[str]()
        self.check(study.settings, folder, has_invalidity=len(study.states) > 1)
        destination = Destination(folder, self.command, self.inputs)
        with destination.writing(files.study_summary(study), names) as draft:
            others = [
                partial(save_workbook, study, draft / "tables.xlsx"),
                partial(_save_tables, study, draft),
            ]
            self._record(study.settings, report_of(study, others), folder, draft)
        return names


class ClosingOutput(Output):
    def check(self, settings: ClosingSettings, folder: FilePath) -> None:
        if self.command == "runoff":
            stems = [
                "bridge",
                "by_cause",
                "by_state",
                "by_onset_year",
                "gain_by_year_and_state",
                "runoff",
            ]
            stems += ["by_segment"] if settings.by else []
        else:
            stems = [
                "totals",
                "cash_flows",
                "statuses",
                "sensitivities",
                "by_onset_year",
                "reserves",
            ]
            is_whole = settings.unknown_claims or getattr(settings, "triangle", None)
            stems += ["unknown_claims", "known_triangle"] if is_whole else []
            stems += ["segments"] if settings.by else []
            stems += ["change"] if settings.compare or "compare" in self.enclosed else []
        self._check(folder, [self.workbook, *(f"{stem}.csv" for stem in (*stems, "excluded"))])

    @property
    def workbook(self) -> str:
        return "runoff.xlsx" if self.command == "runoff" else "reserves.xlsx"

    def write(self, found: Closing | RunOff, path: FilePath) -> list[str]:
        """Write every result, and return the names of the files."""
        folder, names = Path(path), list[str]()
        self.check(found.settings, folder)
        if isinstance(found, RunOff):
            summary = files.runoff_summary(found)
        else:
            with aside(partial(_variants, found)) as variants:
                plots.load()
                vars(found).update(variants())  # where its cached properties are kept
            summary = files.valuation_summary(found)
        with Destination(folder, self.command, self.inputs).writing(summary, names) as draft:
            others = [partial(_save_closing, found, draft / self.workbook)]
            self._record(found.settings, report_of(found, others), folder, draft)
        return names


def _variants(found: Closing) -> dict[str, object]:
    return {"conventions": found.conventions, "sensitivities": found.sensitivities}


def _save_closing(found: Closing | RunOff, workbook: Path) -> None:
    for name, frame in files.closing_frames(found).items():
        write_csv(frame, workbook.with_name(f"{name}.csv"), french=found.settings.french_csv)
    save_workbook(found, workbook)


def _save_tables(study: Study, draft: Path) -> None:
    french = study.settings.french_csv
    # Programs read these files, so only a void study writes its warning inside them.
    void = [item for item in study.notes if item.severity == VOID]
    for name, law in files.table_files(study).items():
        write_table_csv(law, draft / name, void, Language(study.settings.lang), french=french)
    for name, frame in files.backtest_files(study).items():
        write_csv(frame, draft / name, french=french)
    for name, parts in files.excluded_files(study).items():
        for index, rows in enumerate(parts):
            write_csv(rows, draft / name, french=french, append=index > 0)
    for name, laws in files.law_files(study).items():
        (draft / name).write_bytes(storage.dumps(laws).encode())


# The reports and workbooks are imported where they are used: a job may write none of them.


def load_writers() -> None:
    """Load what a study's report and workbook need, while this process has time to spare."""
    plots.load()
    for name in ("survlaws._report.study_report", "survlaws._report.study_workbook", "xlsxwriter"):
        importlib.import_module(name)
    template("report.html")


def report_of(
    found: Study | Closing | RunOff, meanwhile: Sequence[Callable[[], object]] = ()
) -> str:
    """`meanwhile` is other writing, which shares the cores with the pictures."""
    with for_readers(found.settings.lang, "runoff" * isinstance(found, RunOff)):
        if not isinstance(found, Study):
            return closing_report.render(found, meanwhile)
        from survlaws._report import study_report

        return study_report.render(found, meanwhile)


def save_workbook(found: Study | Closing | RunOff, path: Path) -> None:
    with for_readers(found.settings.lang, "runoff" * isinstance(found, RunOff)):
        if isinstance(found, Study):
            from survlaws._report.study_workbook import study_sheets

            sheets = study_sheets(found)
        else:
            from survlaws._report.closing_workbook import runoff_sheets, valuation_sheets

            sheets = runoff_sheets(found) if isinstance(found, RunOff) else valuation_sheets(found)
    write_workbook(sheets, path, Language(found.settings.lang))
