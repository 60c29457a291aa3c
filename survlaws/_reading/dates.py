"""Dates as people write them. The plan gives the order of day and month, and the origin."""

import datetime
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from survlaws._base.time import day_number
from survlaws._base.types import Array
from survlaws._claims.coded import day_numbers
from survlaws._claims.codes import MISSING, UNREADABLE, YOUNGEST
from survlaws._files.labels import is_empty, plain
from survlaws._reading.cells import Cells, is_dates

ORDERS = {"dmy": (2, 1, 0), "mdy": (2, 0, 1), "ymd": (0, 1, 2)}  # where year, month and day are
ORIGINS = {"excel": "1899-12-30", "excel1904": "1904-01-01", "sas": "1960-01-01"}
_MONTH_NAMES = (
    "janvier january jan janv|fevrier february feb fev fevr|mars march mar|avril april apr avr|"
    "mai may|juin june jun|juillet july jul juil juill|aout august aug aou|"
    "septembre september sep sept|octobre october oct|novembre november nov|decembre december dec"
)
_MONTHS = {n: m for m, names in enumerate(_MONTH_NAMES.split("|"), 1) for n in names.split()}
_COMMON = re.compile(r"(\d{1,4})[-/. ](\d{1,2})[-/. ](\d{1,4})", re.ASCII)
_TIME = re.compile(
    r"(?<=\d)(,? +(a +|at +)?|[t:_])\d{1,2}[:h]\d\d(:\d\d([.,]\d+)?)? *([ap]\.?m\.?)?"
    r" *(z|utc|gmt|ces?t)? *([+-]\d\d?(:?\d\d)?)?(\[.*\])?$|(?<=\d{8})t?\d{6}z?$"
)
_WEEKDAY = re.compile(
    r"^(lun|mar|mer|jeu|ven|sam|dim|mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +(?=\S+ +\S+ +\d)"
)
NUMBER = re.compile(r"-?\d{1,7}([.,]\d+)?|\d{10}(\.0*)?", re.ASCII)
_NULL_DATE = re.compile(r"[0\W_]+")
_NO_EXIT = re.compile(r"9{6,8}|99.99.9{2,4}|9999.99.99|00.0?1.1900|en cours|ongoing|open|ouvert")
# A year, or a month.
VAGUE = re.compile(
    r"((?P<before>0?[1-9]|1[0-2])[-/])?(?P<year>19\d\d|20\d\d)(\.0+|[-/]?(?P<after>0[1-9]|1[0-2]))?"
)
# A year, with perhaps a month, a quarter or a half-year, among other words.
_PERIOD = re.compile(r"\D*([tqs]\W?[1-4]\D+)?(?P<year>(19|20)\d\d)(\.0+|\D*[tqs]\W?[1-4])?\D*")
_PART = re.compile(r"(?<![a-z])([tqs])\W?([1-4])(?!\d)")
# Midnight in France is 22:00 or 23:00 of the day before, in UTC.
EVE = re.compile(r"[t ](2[23]):00:00(\.0+)? ?(z|utc|\+00(:?00)?)?$")


@dataclass(frozen=True)
class DateCells:
    """A column's distinct cells, parsed as far as they can be without the plan.

    Some are already dates. Others need the order of day and month, or the origin of day numbers.
    """

    role: str
    days: Array
    readings: dict[str, Array]
    is_ordered: Array
    serials: Array
    values: Sequence[Any]

    def read(self, order: str, origin: str) -> Array:
        """Day numbers, with `MISSING` and `UNREADABLE`."""
        days = np.where(self.is_ordered, self.readings[order], self.days)
        is_serial = ~np.isnan(self.serials)
        serials = self.serials[is_serial]
        serials = np.where(serials >= 1e9, serials / 86_400 if origin == "sas" else np.nan, serials)
        counted = np.floor(serials) + day_number("", ORIGINS[origin])
        days[is_serial] = np.nan_to_num(counted, nan=UNREADABLE)
        return np.asarray(days)


def date_cells(cells: Cells, header: str, role: str, unit: str = "day") -> DateCells:
    """A column's cells, parsed once for all the roles that read them alike."""
    role = role if role in ("birth", "onset", "extracted") else "exit"
    return cells.once((header, role, unit), lambda: sort_cells(role, cells.values(header), unit))


def _period_end(text: str) -> int | None:
    """The last day of a year, a half-year, a quarter or a month, as an inventory is dated."""
    if (vague := VAGUE.fullmatch(text)) and (month := vague["before"] or vague["after"]):
        year, months = vague["year"], int(month)
    elif found := _PERIOD.fullmatch(text):
        part = _PART.search(text)
        named = [_MONTHS[word] for word in re.findall("[a-z]+", text) if word in _MONTHS]
        year, months = found["year"], next(iter(named), 12)
        months = min(int(part[2]) * (6 if part[1] == "s" else 3), 12) if part else months
    else:
        return None
    return day_number("", pd.Period(f"{year}-{months:02}").end_time.date())


def sort_cells(role: str, values: Sequence[Any], unit: str = "day") -> DateCells:
    """Parse distinct cells into `DateCells`. `unit` is one of `terms.DATE_UNITS`."""
    size = len(values)
    if is_dates(values):
        times = pd.Series(values) + pd.Timedelta(2 * (unit == "utc"), "h").as_unit("s")
        days = day_numbers(times)
        readings = dict.fromkeys(ORDERS, days)
        return DateCells(role, days, readings, np.zeros(size, bool), np.full(size, np.nan), values)
    days, serials = np.full(size, UNREADABLE), np.full(size, np.nan)
    rows, fields = [], []
    for index, value in enumerate(values):
        common = _COMMON.fullmatch(value) if isinstance(value, str) else None
        found = (
            common.groups()
            if common and value[:2] != "00"
            else _read_cell(value, role, is_vague=unit == "middle")
        )
        if isinstance(found, tuple):
            rows.append(index)
            fields.append(found)
        elif isinstance(found, float):
            serials[index] = found
        else:
            days[index] = found
    readings = {order: np.full(size, UNREADABLE) for order in ORDERS}
    is_ordered = np.zeros(size, dtype=bool)
    if rows:
        places, parts = np.array(rows), [part for three in fields for part in three]
        digits, number = (np.array([*map(read, parts)]).reshape(-1, 3) for read in (len, int))
        is_compact = digits[:, 1] == 8
        for order in ORDERS:
            readings[order][places] = _reading(role, order, number, digits, is_compact)
        # A four-digit year in front leaves no doubt, whatever order the other cells have.
        is_iso = (digits[:, 0] == 4) | (is_compact & _is_compact_iso(number[:, 1], is_compact))
        days[places[is_iso]] = readings["ymd"][places[is_iso]]
        is_ordered[places[~is_iso]] = True
    if unit == "utc":
        days += (days > UNREADABLE) & np.array([bool(EVE.search(plain(v))) for v in values], bool)
    return DateCells(role, days, readings, is_ordered, serials, values)


def _is_compact_iso(numbers: Array, is_compact: Array) -> bool:
    """Whether a column's eight-digit numbers are mostly YYYYMMDD: no year starts with 01 to 12."""
    return bool(is_compact.any() and np.mean(numbers[is_compact] // 100 % 100 <= 12) > 0.5)


def _read_cell(value: Any, role: str, *, is_vague: bool) -> int | float | tuple[str, ...]:
    """A day number, a serial number, or three fields whose order is still to be decided."""
    if isinstance(value, datetime.date) and value == value:
        return day_number("", value)
    text = plain(value)
    if is_empty(text) or _NULL_DATE.fullmatch(text):
        return MISSING
    if role not in ("birth", "onset") and _NO_EXIT.fullmatch(text):
        return MISSING
    if role == "extracted" and (period := _period_end(text)) is not None:
        return period
    if is_vague and (vague := VAGUE.fullmatch(text)):
        month = vague["before"] or vague["after"]
        return (vague["year"], month or "7", "15" if month else "1")
    text = _WEEKDAY.sub("", _TIME.sub("", text))
    if re.fullmatch(r"\d{8}(\.0*)?|[1-9]\d\d(19|20)\d\d", text, re.ASCII):
        return ("0", text.partition(".")[0].zfill(8), "0")
    if NUMBER.fullmatch(text):
        return float(text.replace(",", "."))
    parts = re.findall(r"[0-9]+|[^\W0-9_]+", re.sub(r"(?<=\d)(er|st|nd|rd|th)\b", "", text))
    names = [part for part in parts if not part.isascii() or not part.isdigit()]
    if len(parts) != 3 or any(len(part) > 4 for part in parts if part not in names):
        return UNREADABLE
    if not names:
        return tuple(parts)
    if len(names) > 1 or names[0] not in _MONTHS:
        return UNREADABLE
    day, year = sorted((part for part in parts if part != names[0]), key=lambda part: len(part) > 2)
    # A named month fixes the order. A two-digit year is marked by a 0 in the thousands.
    return (year.zfill(4), str(_MONTHS[names[0]]), day)


def _reading(role: str, order: str, number: Array, digits: Array, is_compact: Array) -> Array:
    """Day numbers of three-field dates read in one order."""
    at_year, at_month, at_day = ORDERS[order]
    whole = number[:, 1]
    cuts = (10_000, 100) if order == "ymd" else (1_000_000, 10_000)
    split = np.column_stack([whole // cuts[0], whole // cuts[1] % 100, whole % cuts[1]])
    number = np.where(is_compact[:, None], split, number)
    year, month, day = number[:, at_year], number[:, at_month], number[:, at_day]
    latest = datetime.date.today().year + (-YOUNGEST if role == "birth" else 5)
    is_short = (year < 100) & ~is_compact & (digits[:, at_year] > 1)
    is_short &= (digits[:, at_year] == 2) | (year != 1)  # 0001-01-01 is a database's "no date"
    year = np.where(is_short, latest - (latest - year) % 100, year)
    first = (year - 1970) * 12 + month - 1
    start, end = (m.astype("M8[M]").astype("M8[D]").view(np.int64) for m in (first, first + 1))
    is_real = (month >= 1) & (month <= 12) & (day >= 1) & (day <= end - start)
    return np.where(is_real & (is_compact | (digits[:, at_year] > 1)), start + day - 1, UNREADABLE)
