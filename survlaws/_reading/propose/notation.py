"""How a source writes its dates and its numbers. It is decided once for all its columns."""

import datetime
from collections.abc import Mapping

import numpy as np

from survlaws._base.errors import SurvlawsError, refusal
from survlaws._base.messages import compose
from survlaws._base.time import day_number
from survlaws._base.types import Array
from survlaws._claims.codes import UNREADABLE
from survlaws._reading.dates import ORDERS, ORIGINS, DateCells, date_cells
from survlaws._reading.plan import ALWAYS, IF_IT_MATTERS
from survlaws._reading.propose.draft import Draft
from survlaws._reading.propose.profile import EARLIEST_CLAIM, Profile
from survlaws._reading.terms import DATE_ROLES, NUMBER_ROLES

# Rare cells that fit only another order are typing errors; more than this, and orders are mixed.
_MIXED_SHARE = 0.02
_OF_UNITS = {
    "middle": compose(
        "Only the year or the month is given, so each date is set to the middle of that period.",
        "Seuls l'année ou le mois sont renseignés : la date est fixée au milieu de la période.",
    ),
    "utc": compose(
        "The times are 22:00 or 23:00 UTC, which is midnight in France: the next day is used.",
        "Les dates sont horodatées à 22 h ou 23 h UTC, soit minuit en France : le lendemain est "
        "retenu.",
    ),
}


def decide_notation(
    draft: Draft, place: int, columns: Mapping[str, Profile], origin: str | None
) -> None:
    """Decide how a source writes dates and numbers.

    `origin` is the day from which dates stored as numbers count, if the file's format states it.
    """
    dated = {}
    for header, role in draft.plan.of(place).roles.items():
        column = columns[header]
        if role in DATE_ROLES:
            if (unit := column.date_unit(role)) != "day":
                draft.decide(place, "unit", unit, _OF_UNITS[unit], column=header)
            unit = draft.plan.of(place).about(header, "unit", "day")
            dated[role] = date_cells(column.cells, header, role, unit)
    numeric = [h for h, role in draft.plan.of(place).roles.items() if role in NUMBER_ROLES]
    if not draft.knows(place, "decimal"):
        _decide_decimal(draft, place, [columns[header] for header in sorted(numeric)])
    if any(own.is_ordered.any() for own in dated.values()) and not draft.knows(place, "dates"):
        _decide_order(draft, place, dated)
    serials = [own.serials for role, own in dated.items() if role not in ("birth", "extracted")]
    if any(np.isfinite(own.serials).any() for own in dated.values()):
        _decide_origin(draft, place, np.concatenate([[], *serials]), origin)


def _decide_decimal(draft: Draft, place: int, columns: list[Profile]) -> None:
    """Decide the decimal mark, if some column holds only ambiguous numbers such as 1,234."""

    def reads(column: Profile, mark: str | None) -> bool:
        try:
            unreadable = column.cells.numbers(column.header, mark)[1]
        except SurvlawsError:
            return False
        return mark is None or not unreadable.any()

    unclear = [column for column in columns if not reads(column, None)]
    if not unclear:
        return
    marks = [
        mark
        for mark in ",."
        if all(reads(own, mark) for own in columns if reads(own, ",") or reads(own, "."))
    ]
    if len(marks) == 1:
        reason = compose(
            "The other numbers in the file use this decimal mark.",
            "Les autres nombres du fichier utilisent ce séparateur décimal.",
        )
        draft.decide(place, "decimal", marks[0], reason)
        return
    reason = compose(
        "Column {h!r} holds only numbers such as 1,234, where the mark may be a decimal mark or a "
        "thousands separator.",
        "La colonne {h!r} ne contient que des nombres du type 1,234, dont le séparateur peut être "
        "celui des décimales ou celui des milliers.",
        h=unclear[0].header,
    )
    roles = {draft.plan.of(place).roles[column.header] for column in unclear}
    asked = IF_IT_MATTERS if roles <= {"paid", "reserve", "days_paid"} else ALWAYS
    mark = "," if any("," in label for label in unclear[0].cells.labels(unclear[0].header)) else "."
    draft.decide(place, "decimal", mark, reason, others=",.", asked=asked)


def _decide_order(draft: Draft, place: int, dated: Mapping[str, DateCells]) -> None:
    """Choose the order of day, month and year that reads the most cells."""
    columns = list(dated.values())
    cells = [
        (r, c.values[i]) for r, c in dated.items() for i in np.flatnonzero(c.is_ordered).tolist()
    ]
    read = {o: np.concatenate([c.readings[o][c.is_ordered] for c in columns]) for o in ORDERS}
    fits = {order: days != UNREADABLE for order, days in read.items()}
    best, others = max(ORDERS, key=lambda order: fits[order].sum()), []
    reason = compose(
        "Some dates fit no other order.", "Certaines dates ne sont valides que dans cet ordre."
    )
    for other in (order for order in ORDERS if order != best):
        only_best, only_other = fits[best] & ~fits[other], fits[other] & ~fits[best]
        differs = fits[best] & fits[other] & (read[best] != read[other])
        if only_other.sum() > _MIXED_SHARE * only_best.sum() + (only_best.sum() > 10):
            (role, one), (other_role, two) = cells[only_best.argmax()], cells[only_other.argmax()]
            examples = {
                "role": role,
                "cell": str(one),
                "other_role": other_role,
                "other_cell": str(two),
            }
            raise refusal("mixed-dates", order=best, other=other, **examples)
        # A few stray cells prove nothing: in a true order, most days of the month exceed 12.
        if differs.any() and only_best.sum() <= _MIXED_SHARE * differs.sum():
            others.append(other)
            reason = compose(
                "The order of day and month is ambiguous: no date in the file settles it.",
                "L'ordre du jour et du mois est ambigu : aucune date du fichier ne permet de "
                "trancher.",
            )
    for own in (columns, *([column] for column in columns if column.is_ordered.sum() >= 10)):
        _refuse_half_converted(own)
    draft.decide(place, "dates", best, reason, others=others, asked=ALWAYS)


def _refuse_half_converted(columns: list[DateCells]) -> None:
    """Refuse dates that a spreadsheet in the wrong locale has half converted.

    It swaps day and month where the day is 12 or less, and leaves the other dates as text.
    """
    typed = [v.day for c in columns for v in c.values if isinstance(v, datetime.date) and v == v]
    left = [c.readings[o][c.is_ordered] != UNREADABLE for c in columns for o in ("dmy", "mdy")]
    either = sum((dmy & mdy).sum() for dmy, mdy in zip(left[::2], left[1::2], strict=True))
    if len(typed) >= 10 and max(typed) <= 12 and any(map(np.any, left)) and not either:
        raise refusal("swapped-dates")


def _decide_origin(draft: Draft, place: int, serials: Array, stated: str | None) -> None:
    """Choose the origin of dates stored as numbers.

    Unless the format states it, it is Excel's, or SAS's if Excel's would put the claims before
    1975.
    """
    serials = serials[np.isfinite(serials)]
    usual = np.median(serials) if len(serials) else np.nan
    is_sas = usual + day_number("", ORIGINS["excel"]) < EARLIEST_CLAIM or usual >= 1e9
    reason = compose(
        "The file's format sets the origin of dates."
        if stated
        else "No other origin gives recent dates.",
        "L'origine des dates est fixée par le format du fichier."
        if stated
        else "Seule cette origine donne des dates récentes.",
    )
    draft.decide(place, "date_origin", stated or ("sas" if is_sas else "excel"), reason)
