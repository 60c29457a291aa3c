"""What a valuation and a run-off share: their rates, bases, claims and terms."""

from dataclasses import fields
from typing import Any, TypeVar

from survlaws._base.errors import refusal
from survlaws._base.notes import Note, note, on
from survlaws._claims.coded import Claims
from survlaws._files import formats
from survlaws._laws.names import name_text
from survlaws._laws.records import Laws
from survlaws._laws.sets import completed, retiring_at
from survlaws._reading.history import History
from survlaws._reading.questions import Measure
from survlaws._study.settings import TERMS, ClosingSettings
from survlaws._tables.references import bcac2010
from survlaws._tables.unwrap import resolve_life
from survlaws._workflows.inputs import Job
from survlaws._workflows.open_claims import (
    check_valued_together,
    in_days,
    with_usual_benefits,
    without_names,
)
from survlaws.reserves._curve import curve_with_notes
from survlaws.reserves._present_values.discount import Discount
from survlaws.reserves._valuer import Valuer

S = TypeVar("S", bound=ClosingSettings)
Rate = float | dict[float, float]


def rate_of(
    settings: ClosingSettings, rate: Rate | None, curve: str | None
) -> tuple[Rate, list[Note]]:
    """The rate or the curve. What is mistyped is refused before a long read."""
    if (rate is None) == (curve is None):
        raise refusal("rate-or-curve")
    has_curve = settings.curve or getattr(settings, "closing_curve", None)
    if not has_curve and (settings.country is not None or settings.adjusted is not None):
        raise refusal("country-without-curve")
    if curve is not None:
        return curve_with_notes(curve, settings.country, settings.adjusted)
    Discount(rate)
    assert rate is not None
    return rate, []


def bases_of(job: Job[S]) -> tuple[list[Laws], list[Note]]:
    """BCAC 2010 completes the first basis, and the first the second."""
    bases: list[Laws] = []
    notes: list[Note] = []
    for name in filter(job.has, ("laws", "compare")):
        given = job.laws(name)
        whole, borrowed = (
            completed(given, bases[0] if bases else bcac2010()) if _needs_all(job) else (given, [])
        )
        bases.append(retiring_at(whole, job.settings.retirement_age, resolve_life("td88-90")))
        notes += [on(name_text(whole.name), item) if whole.name else item for item in borrowed]
    return bases, notes


def _needs_all(job: Job[S]) -> bool:
    """Incapacity alone needs one law, unless it stops at the retirement age."""
    settings = job.settings
    is_partial = getattr(settings, "horizon", None) or getattr(settings, "incapacity_only", False)
    return not is_partial or settings.stop_incapacity


def claims_of(job: Job[S], measure: Measure, *days: int) -> History:
    """The history of a job's claims, ready to be valued on some days."""
    history = job.history(measure)
    with formats.reading(job.names):
        check_valued_together(history)
    history = with_usual_benefits(history, *days)
    rows = without_names(history.rows, [job.settings.by])
    return history if rows is history.rows else history.with_rows(rows)


def valuer_of(
    settings: ClosingSettings, claims: Claims, date: Any, rate: Rate, **more: Any
) -> Valuer:
    own = {item.name for item in fields(settings)}
    terms = {name: getattr(settings, name) for name in TERMS if name in own}
    terms["deductible"] = in_days(settings.deductible)
    return Valuer(claims, date, rate, **terms, **more)


def recorded(job: Job[S], history: History, bases: list[Laws]) -> S:
    """The settings as they are shown and saved, with names for the laws that were in memory."""
    named = dict(zip(("laws", "compare"), (laws.name for laws in bases), strict=False))
    settings = job.recorded(history.plan, lambda name: history.of_file(is_second=name != "file"))
    return settings.changed({name: named[name] for name in job.tables if name in named})


def changed_inputs(before: ClosingSettings, after: ClosingSettings) -> list[Note]:
    """Notes on the inputs of a replay that are not what they were."""
    paths = after.paths()
    return [
        note("input-changed", name=paths[name].name if name in paths else name)
        for name, digest in after.checksums.items()
        if before.checksums.get(name, digest) != digest
    ]
