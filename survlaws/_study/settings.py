"""The settings of each job. Python, the command line and the app all fill in these.

A field gives a setting its Python type. Its default and its checks are those that
``_base/texts/settings*.toml`` declares.
"""

import datetime
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from survlaws._base.declarations import (
    DECLARED,
    Declaration,
    check_fields,
    declared,
    settings_of,
    with_defaults,
)
from survlaws._base.errors import check_number, listing, refusal
from survlaws._base.time import day_number, iso_date
from survlaws._base.version import __version__
from survlaws._tables.references import reference_named
from survlaws.reserves._open_claims import Cover
from survlaws.reserves._present_values.discount import as_rate
from survlaws.reserves._terms import Terms

# The settings of Whittaker-Henderson's smoothing, which the other fits have no use for.
OF_SMOOTHING = ("step", "age_bands", "order", "penalty", "borrow_switch")
FITTING = tuple(item.name for item in settings_of("study") if "backtest" not in item.jobs)
CLAIMS_FILES = ("file", "invalidity")
# The settings that are passed unchanged to `value_claims`. The rate and the death tables are not
# among them, since they may have to be read from a file first. `shift` is not a setting.
TERMS = sorted(
    {item.name for item in (*fields(Cover), *fields(Terms))} - {"rate", "deaths", "shift"}
    | {"by", "tme", "capital", "death_basis"}
)


@dataclass(frozen=True, kw_only=True)
@with_defaults()
class Reading:
    """The options of `read_claims`."""

    dates: str | None = DECLARED
    decimal: str | None = DECLARED
    sheet: str | int | None = DECLARED
    encoding: str | None = DECLARED
    exit_is_return: bool = DECLARED
    duplicates: str = DECLARED
    max_gap: int | None = DECLARED
    rows: str | None = DECLARED
    open_within: int | None = DECLARED
    state_labels: dict[str, str] = DECLARED
    columns: dict[str, str] = DECLARED
    outcomes: dict[str, str] = DECLARED
    units: dict[str, str] = DECLARED
    answers: dict[str, str] = DECLARED

    @property
    def reading(self) -> dict[str, Any]:
        return {item.name: getattr(self, item.name) for item in fields(Reading)}


@dataclass(frozen=True, kw_only=True)
@with_defaults()
class JobSettings(Reading):
    """The settings that every job takes. `checksums` has each input's checksum, by setting.

    `pieces` are the files of claims after the first. As inputs, they are `file_2` and so on.
    """

    # The job whose declarations apply, for settings that are declared differently by job.
    job: ClassVar[str] = ""

    file: str = DECLARED
    pieces: list[str] = DECLARED
    invalidity: str | None = DECLARED
    state: str | None = DECLARED
    benefit_per: str = DECLARED
    accept: bool = DECLARED
    plan: Any = DECLARED
    age_convention: str = DECLARED
    retirement_age: int | None = DECLARED
    by: str | None = DECLARED
    lang: str = DECLARED
    french_csv: bool = DECLARED
    checksums: dict[str, str] = DECLARED

    def __post_init__(self) -> None:
        check_fields(self, self.job)

    @classmethod
    def declarations(cls) -> dict[str, Declaration]:
        return {item.name: declared(item.name, cls.job) for item in fields(cls)}

    def changed(self, values: Mapping[str, Any]) -> Self:
        """A copy with the user's `values`, once checked. A value of None restores the default."""
        known, values = self.declarations(), _with_pieces(values)
        if unknown := [name for name in values if name not in known]:
            raise refusal("unknown-setting", names=listing(unknown), known=listing(known, 80))
        lang = values.get("lang") or self.lang
        checked = {name: self._taken(known[name], value, lang) for name, value in values.items()}
        return replace(self, **checked)

    def _taken(self, setting: Declaration, given: Any, lang: str) -> Any:
        """Check a value and convert it for storage. A mapping is merged into the earlier one."""
        if given is None:
            return setting.new_default()
        if setting.type == "object":
            return given
        value = _plain(given)
        if setting.type == "date":
            return iso_date(day_number(setting.name, value, lang))
        if setting.type == "names" and isinstance(value, str):
            return [value]
        setting.check_type(value, given)
        return getattr(self, setting.name) | value if setting.is_keyed else value

    def paths(self) -> dict[str, Path]:
        """The input files, by setting."""
        types = {name: setting.type for name, setting in self.declarations().items()}
        given = {
            name: getattr(self, name)
            for kind in ("files", "file", "table", "curve")
            for name in types
            if types[name] == kind
        }
        given |= {f"file_{place}": path for place, path in enumerate(self.pieces, start=2)}
        return {
            name: Path(path)
            for name, path in given.items()
            if path and not (types.get(name) == "table" and reference_named(path))
        }

    def shown(self) -> dict[str, str]:
        """The settings as text to display, with each file given by its name only."""
        values = {name: v for name, v in self.by_name().items() if v not in ("", [], {})}
        values = {name: value for name, value in values.items() if name not in ("pieces", "plan")}
        values |= {name: path.name for name, path in self.paths().items()}
        values |= {f"sha256 ({name})": value for name, value in values.pop("checksums", {}).items()}
        return {"survlaws": __version__} | {name: str(value) for name, value in values.items()}

    def by_name(self) -> dict[str, Any]:
        """The settings that have a value, with the files first and the reading options last."""
        values = {
            name: value
            for name, setting in self.declarations().items()
            if (value := getattr(self, name)) is not None
            and (setting.saved_if_default or value != setting.new_default())
        }
        return {name: values[name] for name in sorted(values, key=self.reading.__contains__)}


@dataclass(frozen=True, kw_only=True)
@with_defaults("study")
class Settings(JobSettings):
    """Everything that decides a study or a backtest. docs/settings.md describes each."""

    job: ClassVar[str] = "study"

    reference: str = DECLARED
    first_day: str | None = DECLARED
    last_day: str | None = DECLARED
    ignore_entry: bool = DECLARED
    both_states: bool = DECLARED
    deductible: int | str | None = DECLARED
    ages: list[int] | None = DECLARED
    grace: int = DECLARED
    estimator: str = DECLARED
    invalidity_estimator: str | None = DECLARED
    attained_age: bool | str | int | None = DECLARED
    step: str = DECLARED
    age_bands: int | list[list[int]] | None = DECLARED
    order: int | list[int] = DECLARED
    penalty: str | float | list[float] = DECLARED
    half_life: float | None = DECLARED
    weekly: bool = DECLARED
    shape: bool = DECLARED
    borrow_switch: bool = DECLARED
    borrow_segments: bool = DECLARED
    covariates: list[str] = DECLARED
    rate: float = DECLARED
    draws: int = DECLARED
    engine: str = DECLARED

    def __post_init__(self) -> None:
        super().__post_init__()
        as_rate("rate", self.rate)
        if self.half_life is not None:
            check_number("half_life", self.half_life, 0.05, 100)
        if self.attained_age:
            from survlaws.estimators._additive.estimator import check_attained_age

            check_attained_age(self.attained_age)
            if self.estimator not in ("auto", "additive"):
                raise refusal("attained-age-needs-additive")
        for name in self.smoothing_asked:
            if self.estimator == "positioned" and (self.shape or name != "borrow_switch"):
                raise refusal("positioned-has-no-shape", name=name)
            if self.estimator == "additive" or self.attained_age:
                raise refusal("additive-has-no-smoothing", name=name)

    @property
    def smoothing_asked(self) -> list[str]:
        """The names of the Whittaker-Henderson settings that differ from their defaults."""
        return [name for name in OF_SMOOTHING if getattr(self, name) != getattr(Settings, name)]

    def changed(self, values: Mapping[str, Any]) -> Self:
        """A changed copy.

        A new `estimator` serves both states, unless invalidity's is given too.
        """
        both = {"invalidity_estimator": None} if "estimator" in values else {}
        return super().changed({**both, **values})


@dataclass(frozen=True, kw_only=True)
@with_defaults("reserve")
class ClosingSettings(JobSettings):
    """The settings shared by a valuation and a run-off. `value_claims` describes most of them."""

    job: ClassVar[str] = "reserve"

    rate: float | dict[float, float] | None = DECLARED
    curve: str | None = DECLARED
    country: str | None = DECLARED
    adjusted: bool | None = DECLARED
    laws: str = DECLARED
    compare: str | None = DECLARED
    benefit: float | None = DECLARED
    indexation: float = DECLARED
    timing: str = DECLARED
    formula: str = DECLARED
    tme: float | list[float] | None = DECLARED
    deductible: int | str | None = DECLARED
    end: str = DECLARED
    end_age: float | None = DECLARED
    stop_incapacity: bool = DECLARED
    at_three_years: str = DECLARED
    expenses: float = DECLARED
    unknown_claims: bool = DECLARED

    def changed(self, values: Mapping[str, Any]) -> Self:
        """A changed copy. A new rate replaces a saved curve, and a new curve a saved rate."""
        cleared: dict[str, None] = {}
        for curve, setting in self.declarations().items():
            rate = setting.instead_of
            if rate and (values.get(rate) is None) != (values.get(curve) is None):
                cleared |= dict.fromkeys([curve if values.get(curve) is None else rate])
        if "curve" in cleared and self.curve:
            cleared |= dict.fromkeys(("country", "adjusted"))
        return super().changed({**cleared, **values})


@dataclass(frozen=True, kw_only=True)
@with_defaults("reserve")
class ValuationSettings(ClosingSettings):
    """Everything that decides a valuation."""

    date: str | None = DECLARED
    incapacity_only: bool = DECLARED
    horizon: int | None = DECLARED
    combined: bool = DECLARED
    capital: str | None = DECLARED
    deaths: str | None = DECLARED
    death_method: str = DECLARED
    death_basis: str | None = DECLARED
    mean_death_rate: float | None = DECLARED
    triangle: str | None = DECLARED


@dataclass(frozen=True, kw_only=True)
@with_defaults("runoff")
class RunOffSettings(ClosingSettings):
    """Everything that decides a run-off. `compare` and the closing rate are the new basis."""

    job: ClassVar[str] = "runoff"

    first_day: str | None = DECLARED
    last_day: str | None = DECLARED
    closing_rate: float | dict[float, float] | None = DECLARED
    closing_curve: str | None = DECLARED
    ignore_entry: bool = DECLARED
    shock_floor: float = DECLARED

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number("shock_floor", self.shock_floor, 0, 0.5)


def _with_pieces(values: Mapping[str, Any]) -> dict[str, Any]:
    """Split several files of claims into `file`, the first, and `pieces`, the others.

    They may be given as a list in `file`, or as `file`, `file_2` and so on.
    """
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
