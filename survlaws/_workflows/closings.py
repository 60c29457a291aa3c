"""What a valuation and a run-off share: their rates, bases, claims and terms."""

from dataclasses import fields, replace
from typing import Any, TypeVar

from survlaws._base.errors import check_choice, refusal
from survlaws._base.notes import Note, note, note_to_json, on
from survlaws._base.time import STEP_DAYS, YEAR
from survlaws._claims.account import how_read
from survlaws._claims.coded import Claims
from survlaws._claims.read import notes_of
from survlaws._laws.names import name_text
from survlaws._laws.records import Laws
from survlaws._laws.sets import completed, retiring_at
from survlaws._study.settings import CLAIMS_FILES, TERMS, ClosingSettings
from survlaws._tables.references import bcac2010
from survlaws._tables.unwrap import resolve_life
from survlaws._workflows.inputs import Job
from survlaws._workflows.unread import unread_terms
from survlaws.reserves._curve import curve_with_notes
from survlaws.reserves._discount import Discount
from survlaws.reserves._valuer import Valuer

S = TypeVar("S", bound=ClosingSettings)
Rate = float | dict[float, float]
# A quarter of so many yearly benefits under this amount suggests another unit.
_LOW_BENEFIT, _ENOUGH = 2000, 10
# So does half of them over this one.
_HIGH_BENEFIT = 500_000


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


def claims_of(job: Job[S]) -> tuple[dict[str, Claims], dict[str, list[Note]]]:
    """The claims of each file, and the notes on reading them."""
    files = {name: _claims(job, name) for name in CLAIMS_FILES if job.has(name)}
    notes = {name: [*notes_of(own.rows), *how_read(own.rows)] for name, own in files.items()}
    for name, own in files.items():
        state = "invalidity" if name == "invalidity" else job.settings.state
        notes[name] += unread_terms(own.rows, job.settings, state)
    if len(files) > 1:
        notes = {name: [on(job.name_of(name), item) for item in own] for name, own in notes.items()}
    return files, notes


def _claims(job: Job[S], name: str) -> Claims:
    """A header that states its unit overrides `benefit_per`, file by file."""
    rows = job.claims(name)
    wanted = check_choice("benefit_per", job.settings.benefit_per, STEP_DAYS)
    if name in job.frames or "benefit" not in rows.columns:
        return Claims.of(rows)
    times, header, notes = YEAR / STEP_DAYS[wanted], rows.attrs["columns"].get("benefit", ""), []
    if (stated := rows.attrs["per_year"] or times) != times:
        rows["benefit"] *= stated / times
        notes.append(note("benefit-unit", column=header))
    used = rows[(rows["excluded"] == "") & (rows["outcome"] == "ongoing") & (rows["benefit"] > 1)]
    by_state = (times * used["benefit"]).groupby(used.get("state", 0 * used["line"]), observed=True)
    lowest = by_state.quantile(0.25)[by_state.size() >= _ENOUGH].min()
    if lowest < _LOW_BENEFIT:
        notes.append(note("small-benefits", amount=lowest))
    if (highest := by_state.median()[by_state.size() >= _ENOUGH].max()) > _HIGH_BENEFIT:
        notes.append(note("large-benefits", amount=highest))
    rows.attrs["notes"] += map(note_to_json, notes)
    return Claims.of(rows)


def valuer_of(
    settings: ClosingSettings, claims: Claims, date: Any, rate: Rate, **more: Any
) -> Valuer:
    own = {item.name for item in fields(settings)}
    return Valuer(
        claims,
        date,
        rate,
        **{name: getattr(settings, name) for name in TERMS if name in own},
        **more,
    )


def recorded(job: Job[S], files: dict[str, Claims], bases: list[Laws]) -> S:
    """The settings as they are shown and saved: with checksums, and names for laws in memory."""
    named = dict(zip(("laws", "compare"), (laws.name for laws in bases), strict=False))
    whole = {
        name: str(path.absolute())
        for name, path in job.settings.paths().items()
        if name not in job.tables
    }
    settings = job.settings.changed(
        whole | {name: named[name] for name in job.tables if name in named}
    )
    return replace(settings, checksums=job.checksums(files))


def changed_inputs(before: ClosingSettings, after: ClosingSettings) -> list[Note]:
    """Notes on the inputs of a replay that are not what they were."""
    paths = after.paths()
    return [
        note("input-changed", name=paths[name].name if name in paths else name)
        for name, digest in after.checksums.items()
        if before.checksums.get(name, digest) != digest
    ]
