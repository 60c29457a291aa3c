"""The reserve of a claims file, on one basis or two."""

from dataclasses import replace
from typing import Any

import pandas as pd

from survlaws._base.arrays import divide
from survlaws._base.errors import check_choice, refusal, speaking
from survlaws._base.notes import Note, as_info, note, note_to_json, on, ranked, reaching, warn
from survlaws._base.time import STEP_DAYS, YEAR, day_number
from survlaws._base.types import FilePath
from survlaws._claims.account import how_read
from survlaws._claims.coded import Claims, stacked
from survlaws._claims.read import notes_of
from survlaws._files import formats
from survlaws._laws.records import Laws
from survlaws._laws.sets import completed, retiring_at
from survlaws._study.records import Closing
from survlaws._study.replay import load_settings
from survlaws._study.settings import CLAIMS_FILES, ValuationSettings
from survlaws._tables.public import wrap
from survlaws._tables.references import bcac2010
from survlaws._tables.unwrap import resolve_laws, resolve_life
from survlaws._workflows.inputs import Job, Progress, inputs_of, new_job
from survlaws._workflows.output import ValuationOutput
from survlaws._workflows.results import ValuationResult
from survlaws.reserves._curve import curve_with_notes
from survlaws.reserves._discount import Discount
from survlaws.reserves._results import Valuation
from survlaws.reserves._valuer import Valuer

# A quarter of so many yearly benefits under this amount suggests another unit.
_LOW_BENEFIT, _ENOUGH = 2000, 10


def run_valuation(
    claims: Any = None,
    *,
    config: FilePath | None = None,
    out: FilePath | None = None,
    progress: Progress | None = None,
    **settings: Any,
) -> ValuationResult:
    """Value the open claims of a file: all that ``survlaws reserve`` does.

    Unlike `value_claims`, it reads files, takes a law that a basis lacks from BCAC 2010, and
    writes the workbook.

    Parameters
    ----------
    claims, out, progress
        As for `run_study`.
    config : path, optional
        A ``settings.toml``, of which only the answers on how to read the claims are used.
    **settings
        `date`, and `rate` or the file `curve` with its `country` and `adjusted`. `laws` and
        `compare`: each a table, a reference's name or a file.
        `invalidity`: more claims, in that state. `retirement_age`, `lang` and
        `french_csv`. The other parameters of `value_claims`, and those of `read_claims`.

    Examples
    --------
    >>> import pandas as pd
    >>> from survlaws import run_valuation
    >>> claims = pd.DataFrame({"birth": ["1981-06-01"], "onset": ["2022-01-01"], "exit": [None],
    ...                        "outcome": ["ongoing"], "benefit": [10_000]})
    >>> round(run_valuation(claims, date="2022-12-31", rate=0.02, state="invalidity").total)
    143344
    """
    with speaking(settings.get("lang")):
        base = ValuationSettings(**({} if config is None else load_settings(config).reading))
        job = new_job(base, claims, settings, progress)
        output = ValuationOutput(inputs_of(job, config))
        if out is not None:
            output.check(out, has_segments=job.has("by"), has_change=job.has("compare"))
        closing = _close(job)
        if out is not None:
            output.write(closing, out)
    warn(closing.notes, closing.settings.lang)
    return ValuationResult(closing, output)


def _close(job: Job[ValuationSettings]) -> Closing:
    settings, (rate, of_curve) = job.settings, _rate(job.settings)
    if job.has("deaths") and not job.has("capital"):
        raise refusal("deaths-without-capital")
    deaths = None
    if job.has("capital"):
        deaths = wrap(job.laws("deaths") if job.has("deaths") else resolve_laws("bcac2002-death"))
    bases, notes = _bases(job)
    notes += of_curve
    files = {name: _claims(job, name) for name in CLAIMS_FILES if job.has(name)}
    with formats.reading(" + ".join(map(job.name_of, files))):
        valuer = Valuer(
            _together(files),
            settings.date,
            rate,
            by=settings.by,
            state=settings.state,
            benefit=settings.benefit,
            benefit_per=settings.benefit_per,
            indexation=settings.indexation,
            timing=settings.timing,
            formula=settings.formula,
            age_convention=settings.age_convention,
            tme=settings.tme,
            deaths=deaths,
            capital=settings.capital,
        )
        change = valuer.between(*bases) if len(bases) > 1 else None
        found = [change.before, change.after] if change else [valuer.on(bases[0])]
    for name, claims in files.items():
        own = [_for_reserve(item, valuer, found[0]) for item in notes_of(claims.rows)]
        own += how_read(claims.rows)
        notes += own if len(files) == 1 else [on(job.name_of(name), item) for item in own]
    for laws, valuation in zip(bases, found, strict=True):
        for item in valuation.notes:  # one that is not true of both bases names its own
            is_clear = item in laws.doubts or all(item in other.notes for other in found)
            notes.append(item if is_clear else on(laws.name, item))
    names = [laws.name for laws in bases]
    named = dict(zip(("laws", "compare"), names, strict=False))
    settings = settings.changed({name: named[name] for name in job.tables if name in named})
    settings = replace(settings, checksums=job.checksums(files))
    return Closing(settings, found[0], change, names, ranked(notes))


def _claims(job: Job[ValuationSettings], name: str) -> Claims:
    """A header that states its unit overrides `benefit_per`, file by file."""
    rows, wanted = (
        job.claims(name),
        check_choice("benefit_per", job.settings.benefit_per, STEP_DAYS),
    )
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
    rows.attrs["notes"] += map(note_to_json, notes)
    return Claims.of(rows)


def _for_reserve(item: Note, valuer: Valuer, valuation: Valuation) -> Note:
    """A note of the reader's. Repeated rows matter here by what they add to the reserve."""
    if item.code == "gone-claims" and valuer.rows["onset"].max() <= pd.Timestamp(valuer.open.date):
        return as_info(item)
    if item.code != "duplicates":
        return item
    rows = valuer.rows.iloc[valuer.open.rows].drop(columns="line", errors="ignore")
    repeated = valuation.claims["total"][rows.astype(str).duplicated().to_numpy()].sum()
    return reaching(float(divide(repeated, valuation.total, 0.0)), item)


def _rate(settings: ValuationSettings) -> tuple[float | dict[float, float], list[Note]]:
    """The rate or the curve. What is mistyped is refused before a long read."""
    if settings.date is None:
        raise refusal("setting-needed", name="date")
    day_number("date", settings.date)
    rate, notes = settings.rate, list[Note]()
    if settings.curve is not None:
        rate, notes = curve_with_notes(settings.curve, settings.country, settings.adjusted)
    elif settings.country is not None or settings.adjusted is not None:
        raise refusal("country-without-curve")
    if rate is None or (settings.curve is not None and settings.rate is not None):
        raise refusal("rate-or-curve")
    Discount(rate)
    return rate, notes


def _bases(job: Job[ValuationSettings]) -> tuple[list[Laws], list[Note]]:
    """BCAC 2010 completes the first basis, and the first the second."""
    bases: list[Laws] = []
    notes: list[Note] = []
    for name in filter(job.has, ("laws", "compare")):
        whole, borrowed = completed(job.laws(name), bases[0] if bases else bcac2010())
        bases.append(retiring_at(whole, job.settings.retirement_age, resolve_life("td88-90")))
        notes += [on(whole.name, item) if whole.name else item for item in borrowed]
    return bases, notes


def _together(files: dict[str, Claims]) -> Claims:
    if "invalidity" not in files:
        return files["file"]
    if "state" in files["file"].rows.columns:
        raise refusal("states-and-second-file")
    return stacked({"incapacity": files["file"], "invalidity": files["invalidity"]})
