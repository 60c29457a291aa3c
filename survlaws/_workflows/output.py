"""Write a study or a valuation to a folder: behind the guard, and whole or not at all."""

from dataclasses import dataclass, field
from pathlib import Path

from survlaws._base.language import Language
from survlaws._base.notes import VOID
from survlaws._base.types import FilePath
from survlaws._files.guard import Destination
from survlaws._files.write import write_csv, write_workbook
from survlaws._report import files, workbooks
from survlaws._report.report import render
from survlaws._study.records import Closing, Study
from survlaws._study.replay import SETTINGS_FILE, dump_settings
from survlaws._study.settings import Settings
from survlaws._tables import storage
from survlaws._tables.export import write_table_csv


@dataclass(frozen=True)
class StudyOutput:
    """How a study is to be written.

    `enclosed` holds, by setting, the name and content of inputs that travel inside the folder.
    `replayed` is the settings file that was run as it stands, and that is then left as it is.
    """

    command: str
    inputs: list[Path]
    enclosed: dict[str, tuple[str, bytes]] = field(default_factory=dict)
    replayed: Path | None = None

    def check(self, settings: Settings, folder: FilePath, *, has_invalidity: bool) -> None:
        """Before any work, refuse a folder where a result may take the place of another file."""
        ends = ["", "_transition", *(["_invalidity"] if has_invalidity else [])]
        stems = ["backtest", *([] if self.command == "backtest" else ["crude", "smoothed"])]
        names = [f"{stem}{end}.csv" for stem in stems for end in ends]
        names += ["report.html", "tables.xlsx", "excluded.csv"]
        names += ["excluded_invalidity.csv"] if has_invalidity else []
        names += [] if self._is_in_place(Path(folder)) else [SETTINGS_FILE]
        if self.command != "backtest":
            names += ["laws.csv", *(["segment_[0-9][0-9]_*.csv"] if settings.by else [])]
            names += ["laws_profile_[0-9][0-9]*_*.csv"] if settings.covariates else []
            names += ["laws_segment_[0-9][0-9]_*.csv"] if settings.by else []
        names += [name for name, _ in self.enclosed.values()]
        Destination(Path(folder), self.command, self.inputs).check(names)

    def write(self, study: Study, path: FilePath) -> list[str]:
        """Write every result, and return the names of the files."""
        folder, french, names = Path(path), study.settings.french_csv, list[str]()
        self.check(study.settings, folder, has_invalidity=len(study.states) > 1)
        inside = {setting: folder / name for setting, (name, _) in self.enclosed.items()}
        texts = {"report.html": render(study)}
        if not self._is_in_place(folder):
            texts[SETTINGS_FILE] = dump_settings(study.settings.changed(inside), folder)
        texts |= {name: storage.dumps(laws) for name, laws in files.law_files(study).items()}
        destination = Destination(folder, self.command, self.inputs)
        with destination.writing(files.study_summary(study), names) as draft:
            # Programs read these files, so only a void study writes its warning inside them.
            void = [item for item in study.notes if item.severity == VOID]
            for name, law in files.table_files(study).items():
                write_table_csv(
                    law, draft / name, void, Language(study.settings.lang), french=french
                )
            for name, frame in files.backtest_files(study).items():
                write_csv(frame, draft / name, french=french)
            for name, parts in files.excluded_files(study).items():
                for index, rows in enumerate(parts):
                    write_csv(rows, draft / name, french=french, append=index > 0)
            for name, text in texts.items():
                (draft / name).write_text(text, encoding="utf-8", newline="\n")
            for name, content in self.enclosed.values():
                (draft / name).write_bytes(content)
            write_workbook(workbooks.study_sheets(study), draft / "tables.xlsx")
        return names

    def _is_in_place(self, folder: Path) -> bool:
        return (
            self.replayed is not None
            and self.replayed.resolve() == (folder / SETTINGS_FILE).resolve()
        )


@dataclass(frozen=True)
class ValuationOutput:
    inputs: list[Path]

    def check(self, folder: FilePath, *, has_segments: bool, has_change: bool) -> None:
        """Before any work, refuse a folder where a result would take the place of another file."""
        stems = ["totals", "cash_flows", "statuses", "reserves"]
        stems += ["segments"] * has_segments + ["change"] * has_change
        names = ["reserves.xlsx", *(f"{stem}.csv" for stem in stems)]
        Destination(Path(folder), "reserve", self.inputs).check(names)

    def write(self, closing: Closing, path: FilePath) -> list[str]:
        """Write every result, and return the names of the files."""
        destination, names = Destination(Path(path), "reserve", self.inputs), list[str]()
        with destination.writing(files.valuation_summary(closing), names) as draft:
            for name, (_, frame) in files.valuation_frames(closing).items():
                write_csv(frame, draft / f"{name}.csv", french=closing.settings.french_csv)
            write_workbook(workbooks.valuation_sheets(closing), draft / "reserves.xlsx")
        return names
