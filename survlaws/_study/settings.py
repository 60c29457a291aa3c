"""The settings of each job. Python, the command line and the app all fill in these."""

import datetime
import os
import re
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from survlaws._base.errors import check_choice, check_whole, listing, refusal
from survlaws._base.language import Language
from survlaws._base.messages import Text, compose
from survlaws._base.time import GRACE, STEP_DAYS, day_number, iso_date
from survlaws._base.version import __version__
from survlaws._claims.codes import STATES
from survlaws._claims.read import invalidity_sheet
from survlaws._tables.references import reference_named
from survlaws.estimators._additive import check_attained_age
from survlaws.reserves._discount import as_rate

ESTIMATORS = ("auto", "kaplan-meier", "additive", "turnbull", "hoem", "positioned")
# The settings of Whittaker-Henderson's smoothing, which the other fits have no use for.
OF_SMOOTHING = ("step", "age_bands", "order", "penalty", "borrow_switch")
ENGINES = ("auto", "memory", "duckdb")
FITTING = (
    "estimator",
    "invalidity_estimator",
    "attained_age",
    "borrow_segments",
    "step",
    "age_bands",
    "order",
    "penalty",
    "weekly",
    "shape",
    "borrow_switch",
    "covariates",
    "draws",
)
CLAIMS_FILES = ("file", "invalidity")
# The settings that are parameters of `value_claims`, as they stand.
TERMS = (
    "by state benefit benefit_per indexation timing formula age_convention tme deductible end "
    "end_age stop_incapacity at_three_years expenses incapacity_only horizon combined capital "
    "death_method mean_death_rate death_basis"
).split()
_TABLE_FILES = ("reference", "laws", "compare", "deaths")
_TYPES: list[tuple[type, Text, tuple[str, ...]]] = [
    (
        bool,
        compose("true or false", "vrai ou faux"),
        (
            "ignore_entry",
            "both_states",
            "exit_is_return",
            "weekly",
            "shape",
            "borrow_switch",
            "borrow_segments",
            "french_csv",
            "stop_incapacity",
            "incapacity_only",
            "combined",
        ),
    ),
    (str, compose("text", "un texte"), (*CLAIMS_FILES, "by", "capital")),
    (
        str,
        compose(
            "a file, a reference's name, or laws such as a study's .laws",
            "un fichier, le nom d'une référence, ou des lois telles que .laws d'une étude",
        ),
        _TABLE_FILES,
    ),
    (
        str,
        compose(
            "a file (a mapping goes in <<rate>>)", "un fichier (un dictionnaire va dans <<rate>>)"
        ),
        ("curve", "closing_curve"),
    ),
    (list, compose("a list", "une liste"), ("covariates", "pieces")),
    (
        dict,
        compose("a mapping", "un dictionnaire"),
        ("columns", "outcomes", "state_labels", "checksums"),
    ),
]


@dataclass(frozen=True, kw_only=True)
class Reading:
    """The options of `read_claims`."""

    dates: str | None = None
    decimal: str | None = None
    sheet: str | int | None = None
    encoding: str | None = None
    exit_is_return: bool = False
    duplicates: str = "keep"
    max_gap: int | None = None
    rows: str | None = None
    open_within: int | None = None
    state_labels: dict[str, str] = field(default_factory=dict)
    columns: dict[str, str] = field(default_factory=dict)
    outcomes: dict[str, str] = field(default_factory=dict)

    @property
    def reading(self) -> dict[str, Any]:
        return {item.name: getattr(self, item.name) for item in fields(Reading)}


@dataclass(frozen=True, kw_only=True)
class JobSettings(Reading):
    """What every job takes. `checksums` holds that of each input, by the setting that names it.

    `pieces` are the files of claims after the first. As inputs, they are `file_2` and so on.
    """

    file: str = ""
    pieces: list[str] = field(default_factory=list)
    invalidity: str | None = None
    state: str | None = None
    age_convention: str = "days"
    retirement_age: int | None = None
    by: str | None = None
    lang: str = "en"
    french_csv: bool = False
    checksums: dict[str, str] = field(default_factory=dict)

    def reading_of(self, name: str, path: Path) -> dict[str, Any]:
        """The options that read the claims of the setting `name`."""
        if name != "invalidity":
            return self.reading
        return self.reading | {"sheet": invalidity_sheet(path, Path(self.file), self.sheet)}

    def __post_init__(self) -> None:
        check_choice("state", self.state or STATES[0], STATES)
        Language(self.lang)

    def changed(self, values: Mapping[str, Any]) -> Self:
        """With some settings as a user gives them, checked. None stands for the default."""
        known, values = [item.name for item in fields(self)], _with_pieces(values)
        if unknown := [name for name in values if name not in known]:
            raise refusal("unknown-setting", names=listing(unknown), known=listing(known, 60))
        plain = {name: _plain(value) for name, value in values.items() if value is not None}
        if isinstance(plain.get("covariates"), str):
            plain["covariates"] = [plain["covariates"]]
        for day in (name for name in ("date", "first_day", "last_day") if name in plain):
            plain[day] = iso_date(day_number(day, plain[day], plain.get("lang", self.lang)))
        for kind, words, names in _TYPES:
            for name in (n for n in names if n in plain and not isinstance(plain[n], kind)):
                raise refusal(
                    "setting-of-wrong-type", name=name, kind=words, value=listing([values[name]])
                )
        for name in ("columns", "outcomes", "state_labels"):
            plain[name] = getattr(self, name) | plain.get(name, {})
        usual = type(self)()
        defaults = {name: getattr(usual, name) for name, value in values.items() if value is None}
        return replace(self, **(plain | defaults))

    def paths(self) -> dict[str, Path]:
        """The input files, by setting."""
        given = {
            name: getattr(self, name, None)
            for name in (*CLAIMS_FILES, *_TABLE_FILES, "curve", "closing_curve")
        }
        given |= {f"file_{place}": path for place, path in enumerate(self.pieces, start=2)}
        return {
            name: Path(path)
            for name, path in given.items()
            if path and not (name in _TABLE_FILES and reference_named(path))
        }

    def shown(self) -> dict[str, str]:
        """The settings for a reader, with files by name only."""
        values = {name: v for name, v in self.by_name().items() if v not in ("", [], {})}
        values.pop("pieces", None)
        values |= {name: path.name for name, path in self.paths().items()}
        values |= {f"sha256 ({name})": value for name, value in values.pop("checksums", {}).items()}
        return {"survlaws": __version__} | {name: str(value) for name, value in values.items()}

    def by_name(self) -> dict[str, Any]:
        """The settings that have a value: the files first, and how to read them last."""
        values = {name: value for name, value in asdict(self).items() if value is not None}
        return {name: values[name] for name in sorted(values, key=self.reading.__contains__)}


@dataclass(frozen=True, kw_only=True)
class Settings(JobSettings):
    """Everything that decides a study or a backtest. docs/commands.md describes each."""

    reference: str = "bcac2010"
    first_day: str | None = None
    last_day: str | None = None
    ignore_entry: bool = False
    both_states: bool = False
    deductible: int | str | None = None
    ages: list[int] | None = None
    grace: int = GRACE
    estimator: str = "auto"
    invalidity_estimator: str | None = None
    attained_age: bool | str | int | None = None
    step: str = "month"
    age_bands: int | list[list[int]] | None = None
    order: int | list[int] = 2
    penalty: str | float | list[float] = "reml"
    weekly: bool = True
    shape: bool = True
    borrow_switch: bool = True
    borrow_segments: bool = True
    covariates: list[str] = field(default_factory=list)
    rate: float = 0.02
    draws: int = 0
    engine: str = "auto"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("estimator", self.estimator, ESTIMATORS)
        check_choice("step", self.step, STEP_DAYS)
        check_choice("engine", self.engine, ENGINES)
        check_whole("draws", self.draws)
        check_whole("grace", self.grace, 0, 366)
        as_rate("rate", self.rate)
        check_choice("invalidity_estimator", self.invalidity_estimator or "auto", ESTIMATORS)
        is_dated = check_attained_age(self.attained_age or False)
        if is_dated and self.estimator not in ("auto", "additive"):
            raise refusal("attained-age-needs-additive")
        for name in self.smoothing_asked:
            if self.estimator == "positioned" and (self.shape or name != "borrow_switch"):
                raise refusal("positioned-has-no-shape", name=name)
            if self.estimator == "additive" or is_dated:
                raise refusal("additive-has-no-smoothing", name=name)

    @property
    def smoothing_asked(self) -> list[str]:
        """The settings given that only a smoothed crude table takes."""
        return [name for name in OF_SMOOTHING if getattr(self, name) != getattr(Settings, name)]

    def changed(self, values: Mapping[str, Any]) -> Self:
        """A new estimator is for both states, unless invalidity's is given too."""
        both = {"invalidity_estimator": None} if "estimator" in values else {}
        return super().changed({**both, **values})


@dataclass(frozen=True, kw_only=True)
class ClosingSettings(JobSettings):
    """What a valuation and a run-off share. `value_claims` describes most."""

    rate: float | dict[float, float] | None = None
    curve: str | None = None
    country: str | None = None
    adjusted: bool | None = None
    laws: str = "bcac2010"
    compare: str | None = None
    benefit: float | None = None
    benefit_per: str = "year"
    indexation: float = 0.0
    timing: str = "trapezoid"
    formula: str = "current"
    tme: float | list[float] | None = None
    deductible: int | str | None = None
    end: str = "table"
    end_age: float | None = None
    stop_incapacity: bool = False
    at_three_years: str = "stop"
    expenses: float = 0.0

    def changed(self, values: Mapping[str, Any]) -> Self:
        """A rate takes the place of a saved curve, and a curve that of a saved rate."""
        known, cleared = {item.name for item in fields(self)}, dict[str, None]()
        for rate, curve in (("rate", "curve"), ("closing_rate", "closing_curve")):
            if rate in known and (values.get(rate) is None) != (values.get(curve) is None):
                cleared |= dict.fromkeys([curve if values.get(curve) is None else rate])
        if "curve" in cleared and self.curve:
            cleared |= dict.fromkeys(("country", "adjusted"))
        return super().changed({**cleared, **values})


@dataclass(frozen=True, kw_only=True)
class ValuationSettings(ClosingSettings):
    """Everything that decides a valuation."""

    date: str | None = None
    incapacity_only: bool = False
    horizon: int | None = None
    combined: bool = False
    capital: str | None = None
    deaths: str | None = None
    death_method: str = "capital"
    death_basis: str | None = None
    mean_death_rate: float | None = None


@dataclass(frozen=True, kw_only=True)
class RunOffSettings(ClosingSettings):
    """Everything that decides a run-off. `compare` and the closing rate are the new basis."""

    first_day: str | None = None
    last_day: str | None = None
    closing_rate: float | dict[float, float] | None = None
    closing_curve: str | None = None
    ignore_entry: bool = False


def _with_pieces(values: Mapping[str, Any]) -> dict[str, Any]:
    """Several files, given as a list or by their names as inputs, as `file` and `pieces`."""
    if "file" not in values or "pieces" in values:
        return dict(values)
    later = {name: path for name, path in values.items() if re.fullmatch(r"file_\d+", name)}
    given = values["file"]
    first, *rest = (
        (given or [None]) if isinstance(given, list | tuple) else [given, *later.values()]
    )
    return {n: v for n, v in values.items() if n not in later} | {"file": first, "pieces": rest}


def _plain(value: Any) -> Any:
    """A value as TOML can hold it."""
    if isinstance(value, np.datetime64 | datetime.date):
        return iso_date(day_number("date", value))
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, Mapping | pd.Series):
        return {_plain(key): _plain(item) for key, item in value.items()}
    if isinstance(value, tuple | list | np.ndarray | pd.Index):
        return [_plain(item) for item in value]
    return value.item() if isinstance(value, np.generic) else value
