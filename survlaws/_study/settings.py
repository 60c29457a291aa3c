"""A study's settings, and the versioned TOML file that replays them."""

import datetime
import hashlib
import tomllib
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields, replace
from pathlib import Path
from typing import Any

import tomli_w

from survlaws import __version__
from survlaws._base.errors import SurvlawsError, check_choice, check_whole, listing
from survlaws._base.language import Language
from survlaws._base.time import STEP_DAYS
from survlaws._base.types import FilePath
from survlaws._claims.codes import STATES
from survlaws._files.formats import reading
from survlaws._tables.references import NAMES

FORMAT = 1
ESTIMATORS = ("kaplan-meier", "turnbull", "hoem", "positioned")
ENGINES = ("auto", "memory", "duckdb")
READING = (
    "columns",
    "outcomes",
    "dates",
    "decimal",
    "sheet",
    "encoding",
    "exit_is_return",
    "duplicates",
    "max_gap",
)
_PATHS = ("file", "invalidity", "reference")
_TYPES: dict[Any, tuple[str, ...]] = {
    bool: ("ignore_entry", "exit_is_return", "weekly", "french_csv"),
    str: (*_PATHS, "by"),
    list: ("covariates",),
    dict: ("columns", "outcomes", "checksums"),
}


@dataclass(frozen=True)
class Settings:
    """Everything that decides a study's results. docs/commands.md describes each."""

    file: str = ""
    invalidity: str | None = None
    reference: str = "bcac2010"
    state: str | None = None
    first_day: str | None = None
    last_day: str | None = None
    ignore_entry: bool = False
    deductible: int | str | None = None
    age_convention: str = "days"
    ages: Any = None
    retirement_age: int | None = None
    estimator: str = "kaplan-meier"
    step: str = "month"
    age_bands: Any = None
    order: Any = 2
    penalty: Any = "reml"
    weekly: bool = True
    by: str | None = None
    covariates: list[str] = field(default_factory=list)
    rate: float = 0.02
    draws: int = 0
    lang: str = "en"
    french_csv: bool = False
    engine: str = "auto"
    dates: str | None = None
    decimal: str | None = None
    sheet: str | int | None = None
    encoding: str | None = None
    exit_is_return: bool = False
    duplicates: str = "keep"
    max_gap: int | None = None
    columns: dict[str, str] = field(default_factory=dict)
    outcomes: dict[str, str] = field(default_factory=dict)
    checksums: dict[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        check_choice("estimator", self.estimator, ESTIMATORS)
        check_choice("step", self.step, STEP_DAYS)
        check_choice("engine", self.engine, ENGINES)
        check_choice("state", self.state or STATES[0], STATES)
        check_whole("draws", self.draws)
        Language(self.lang)
        own = {"step": "month", "age_bands": None, "order": 2, "penalty": "reml"}
        if self.estimator == "positioned" and (
            given := [k for k, v in own.items() if getattr(self, k) != v]
        ):
            raise SurvlawsError(
                f"A positioned table takes the reference's shape: leave out {listing(given)}."
            )

    @property
    def reading(self) -> dict[str, Any]:
        """The options of `read_claims`."""
        return {name: getattr(self, name) for name in READING}

    def paths(self) -> dict[str, Path]:
        """The input files, by setting."""
        given = {name: getattr(self, name) for name in _PATHS}
        return {
            name: Path(path) for name, path in given.items() if path and path.lower() not in NAMES
        }

    def shown(self) -> dict[str, str]:
        """The settings for a reader, with files by name only."""
        values = {
            name: value for name, value in asdict(self).items() if value not in (None, [], {})
        }
        values |= {name: path.name for name, path in self.paths().items()}
        values |= {f"sha256 ({name})": value for name, value in values.pop("checksums", {}).items()}
        return {"survlaws": __version__} | {name: str(value) for name, value in values.items()}

    def dumps(self, folder: Path) -> str:
        """As TOML for a file in `folder`. A file inside that folder is named relative to it."""
        values = {name: value for name, value in asdict(self).items() if value is not None}
        for name, path in self.paths().items():
            path = path.absolute()
            values[name] = (
                path.relative_to(folder) if path.is_relative_to(folder) else path
            ).as_posix()
        return tomli_w.dumps({"format": FORMAT, "survlaws": __version__, **values})


def load_settings(path: FilePath) -> Settings:
    with reading(path) as file:
        try:
            values = tomllib.loads(file.read_text(encoding="utf-8-sig"))
        except ValueError as error:
            raise SurvlawsError(f"It is not valid TOML in UTF-8: {error}.") from error
        values.pop("survlaws", None)
        if check_whole("format", values.pop("format", FORMAT), 1) > FORMAT:
            raise SurvlawsError("These settings come from a later survlaws. Upgrade it.")
        _check_types(values)
        values |= {k: v.isoformat() for k, v in values.items() if isinstance(v, datetime.date)}
        settings = Settings(**values)
    beside: dict[str, Any] = {
        name: str(file.parent / own) for name, own in settings.paths().items()
    }
    return replace(settings, **beside)


def _check_types(values: Mapping[str, Any]) -> None:
    known = [item.name for item in fields(Settings)]
    if unknown := [name for name in values if name not in known]:
        raise SurvlawsError(
            f"Unknown setting {listing(unknown)}. The settings are {listing(known, 50)}."
        )
    for kind, names in _TYPES.items():
        for name in (
            name for name in names if name in values and not isinstance(values[name], kind)
        ):
            raise SurvlawsError(
                f"The setting {name} must be a {kind.__name__}; got {values[name]!r}."
            )


def checksum(path: Path) -> str:
    with reading(path), path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
