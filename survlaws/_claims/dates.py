"""Dates as people write them. The order of day and month is decided once, for the whole file."""

import datetime
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from survlaws._base.errors import check_choice, refusal
from survlaws._base.time import day_number
from survlaws._base.types import Array
from survlaws._claims.codes import MISSING, UNREADABLE, YEAR_9999, YOUNGEST
from survlaws._files.labels import is_empty, plain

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
_NUMBER = re.compile(r"-?\d{1,7}([.,]\d+)?|\d{10}(\.0*)?", re.ASCII)
_NULL_DATE = re.compile(r"[0\W_]+")
_NO_EXIT = re.compile(r"9{6,8}|99.99.9{2,4}|9999.99.99|00.0?1.1900|en cours|ongoing|open|ouvert")
# A year, or a month.
_VAGUE = re.compile(
    r"((?P<before>0?[1-9]|1[0-2])[-/])?(?P<year>19\d\d|20\d\d)(\.0+|[-/]?(?P<after>0[1-9]|1[0-2]))?"
)
# Rare cells that fit only another order are typing errors; more than this, and orders are mixed.
_MIXED_SHARE = 0.02


@dataclass
class _Column:
    """Distinct cells sorted by what they need: nothing, an order, or an origin."""

    name: str
    days: Array
    readings: dict[str, Array]
    is_ordered: Array
    serials: Array
    values: Sequence[Any]


def parse_dates(
    columns: Mapping[str, Sequence[Any]], dates: str | None, *, is_sas: bool = False
) -> dict[str, Array]:
    """Day numbers for the distinct cells of each role's column, with `MISSING` and `UNREADABLE`.

    `dates` gives the order or the origin where the cells themselves do not.
    """
    if dates is not None:
        check_choice("dates", dates, (*ORDERS, *ORIGINS))
    parsed = [_sort_cells(role, values) for role, values in columns.items()]
    order = dates if dates in ORDERS else _order(parsed)
    origin = dates if dates in ORIGINS else ("sas" if is_sas else _origin(parsed))
    for column in parsed:
        column.days[column.is_ordered] = column.readings[order][column.is_ordered]
        is_serial = ~np.isnan(column.serials)
        serials = column.serials[is_serial]
        serials = np.where(serials >= 1e9, serials / 86_400 if origin == "sas" else np.nan, serials)
        days = np.floor(serials) + day_number("", ORIGINS[origin])
        column.days[is_serial] = np.nan_to_num(days, nan=UNREADABLE)
    found = {column.name: column.days for column in parsed}
    if "exit" in found and "onset" in found:
        _open_two_digit_exits(found, columns["exit"])
    return found


def are_vague(births: Sequence[Any]) -> bool:
    """Whether some births are only a year or a month. They stand for its middle."""
    texts = [plain(value) for value in births if not isinstance(value, str) or len(value) < 8]
    others = [text for text in texts if _NUMBER.fullmatch(text) and not _VAGUE.fullmatch(text)]
    count = sum(_VAGUE.fullmatch(text) is not None for text in texts)
    return count > 10 * len(others)  # among day numbers, 1950 is one too


def _sort_cells(role: str, values: Sequence[Any]) -> _Column:
    size = len(values)
    days, serials = np.full(size, UNREADABLE), np.full(size, np.nan)
    rows, fields = [], []
    is_vague = role in ("birth", "extracted") and are_vague(values)
    for index, value in enumerate(values):
        common = _COMMON.fullmatch(value) if isinstance(value, str) else None
        found = (
            common.groups()
            if common and value[:2] != "00"
            else _read_cell(value, role, is_vague=is_vague)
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
    return _Column(role, days, readings, is_ordered, serials, values)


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
    if role in ("exit", "invalidity_onset") and _NO_EXIT.fullmatch(text):
        return MISSING
    if is_vague and (vague := _VAGUE.fullmatch(text)):
        month = vague["before"] or vague["after"]
        return (vague["year"], month or "7", "15" if month else "1")
    text = _WEEKDAY.sub("", _TIME.sub("", text))
    if re.fullmatch(r"\d{8}(\.0*)?|[1-9]\d\d(19|20)\d\d", text, re.ASCII):
        return ("0", text.partition(".")[0].zfill(8), "0")
    if _NUMBER.fullmatch(text):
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


def _order(columns: list[_Column]) -> str:
    """The one order that reads the most cells."""
    cells = [(c.name, c.values[i]) for c in columns for i in np.flatnonzero(c.is_ordered).tolist()]
    read = {o: np.concatenate([c.readings[o][c.is_ordered] for c in columns]) for o in ORDERS}
    fits = {order: days != UNREADABLE for order, days in read.items()}
    best = max(ORDERS, key=lambda order: fits[order].sum())
    for other in (order for order in ORDERS if order != best):
        only_best, only_other = fits[best] & ~fits[other], fits[other] & ~fits[best]
        differs = fits[best] & fits[other] & (read[best] != read[other])
        if only_other.sum() > _MIXED_SHARE * only_best.sum() + (only_best.sum() > 10):
            (role, one), (other_role, two) = cells[only_best.argmax()], cells[only_other.argmax()]
            raise refusal(
                "mixed-dates",
                role=role,
                cell=str(one),
                order=best,
                other_role=other_role,
                other_cell=str(two),
                other=other,
            )
        # A few stray cells prove nothing: in a true order, most days of the month exceed 12.
        if differs.any() and only_best.sum() <= _MIXED_SHARE * differs.sum():
            role, value = cells[differs.argmax()]
            raise refusal("ambiguous-dates", role=role, cell=str(value), order=best, other=other)
    _refuse_half_converted(columns)
    for column in (column for column in columns if column.is_ordered.sum() >= 10):
        _refuse_half_converted([column])
    return best


def _refuse_half_converted(columns: list[_Column]) -> None:
    """A spreadsheet in the wrong locale swaps day and month where it can, and leaves text."""
    typed = [v.day for c in columns for v in c.values if isinstance(v, datetime.date) and v == v]
    left = [c.readings[o][c.is_ordered] != UNREADABLE for c in columns for o in ("dmy", "mdy")]
    either = sum((dmy & mdy).sum() for dmy, mdy in zip(left[::2], left[1::2], strict=True))
    if len(typed) >= 10 and max(typed) <= 12 and any(map(np.any, left)) and not either:
        raise refusal("swapped-dates")


def _origin(columns: list[_Column]) -> str:
    """Excel's, unless that would put the claims before 1975, as it does with SAS day numbers."""
    serials = np.concatenate(
        [[], *(c.serials for c in columns if c.name not in ("birth", "extracted"))]
    )
    others = sum(((c.days > UNREADABLE) | c.is_ordered).sum() for c in columns if c.name != "birth")
    serials = serials[~np.isnan(serials)]
    if len(serials) > others and np.median(serials) < 27_400:
        raise refusal("ambiguous-date-origin", number=np.median(serials))
    return "excel"


def _open_two_digit_exits(found: dict[str, Array], exits: Sequence[Any]) -> None:
    """``31/12/99`` is 31/12/9999 cut short, in a file whose claims start after 1999."""
    onsets = found["onset"][found["onset"] > UNREADABLE]
    end_of_1999 = day_number("", "1999-12-31")
    if len(onsets) and np.median(onsets) > end_of_1999:
        for index in np.flatnonzero(found["exit"] == end_of_1999).tolist():
            if "1999" not in str(exits[index]):
                found["exit"][index] = YEAR_9999
