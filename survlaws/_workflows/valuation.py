"""The reserve of a claims file, on one basis or two."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import pandas as pd

from survlaws._base.arrays import divide
from survlaws._base.errors import SurvlawsError, refusal, speaking
from survlaws._base.language import Language
from survlaws._base.notes import Note, as_info, note, on, ranked, reaching, warn
from survlaws._base.time import day_number
from survlaws._base.types import FilePath
from survlaws._claims.reasons import as_reasons
from survlaws._files import formats
from survlaws._laws.names import name_text, shown_name
from survlaws._laws.profiles import pooled
from survlaws._laws.records import Laws
from survlaws._laws.words import STATE
from survlaws._reading.controls import excluded_rows
from survlaws._reading.doubts import OF_TABLES, for_job
from survlaws._reading.history import History
from survlaws._reading.questions import Measure
from survlaws._study.closings import Closing
from survlaws._study.replay import settings_for
from survlaws._study.settings import ValuationSettings
from survlaws._tables.public import wrap
from survlaws._tables.unwrap import resolve_laws
from survlaws._workflows.closings import (
    bases_of,
    changed_inputs,
    claims_of,
    rate_of,
    recorded,
    valuer_of,
)
from survlaws._workflows.inputs import Job, Progress, new_job
from survlaws._workflows.open_claims import controls_at, with_usual_benefits
from survlaws._workflows.output import ClosingOutput
from survlaws._workflows.results import ValuationResult
from survlaws._workflows.unknown import estimate_of
from survlaws.reserves._open_claims import STATUSES
from survlaws.reserves._portfolio import Portfolio
from survlaws.reserves._profiles import for_claims
from survlaws.reserves._results import Valuation
from survlaws.reserves._valuer import Valuer

_NO_DEATHS: dict[str, Any] = {
    "death_method": "capital",
    "death_basis": None,
    "mean_death_rate": None,
}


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
    gives the sensitivities, the workbook and the report.

    Parameters
    ----------
    claims, out, progress
        As for `run_study`.
    config : path, optional
        A valuation's ``settings.toml``, to replay. Of another job's, only the answers on how to
        read the claims are used.
    **settings
        `date`, and `rate` or the file `curve` with its `country` and `adjusted`. `laws` and
        `compare`: each a table, a reference's name, a file or a fitted estimator.
        `unknown_claims`: add the claims not yet known, from the history or a file `triangle`.
        `invalidity`: more claims, in that state. `retirement_age`, `lang` and
        `french_csv`. `plan` and `accept`, as for `read_claims`.
        The other parameters of `value_claims`, and those of `read_claims`.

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
        job = new_job(base := settings_for(ValuationSettings, config), claims, settings, progress)
        output = ClosingOutput.of("reserve", job, base, config)
        if out is not None:
            output.check(job.settings, out)
        closing = _close(job)
        if out is not None:
            output.write(closing, out)
    warn(closing.notes, closing.settings.lang)
    return ValuationResult(closing, output)


def _close(job: Job[ValuationSettings]) -> Closing:
    settings = job.settings
    if settings.date is None:
        raise refusal("setting-needed", name="date")
    day = day_number("date", settings.date)
    rate, of_curve = rate_of(settings, settings.rate, settings.curve)
    if job.has("deaths") and not job.has("capital"):
        raise refusal("deaths-without-capital")
    bases, notes = bases_of(job)

    def figures(sample: History) -> dict[str, float]:
        own = valuer_of(
            replace(settings, by=None, capital=None, **_NO_DEATHS),
            with_usual_benefits(sample, day).as_of(day),
            settings.date,
            rate,
        )
        total = Portfolio(own.open, pooled(bases[0]), own.terms, has_flows=False).total
        if settings.unknown_claims and not settings.triangle:
            with suppress(SurvlawsError):  # a sample may be too small to give the delays
                total += estimate_of(sample, own, settings)[0].on(pooled(bases[0])).reserve
        return {"reserve": total}

    history = claims_of(job, Measure(figures), day)
    deaths = wrap(_deaths(job, notes)) if job.has("capital") else None
    with formats.reading(job.names):
        valuer = valuer_of(settings, history.as_of(day), settings.date, rate, deaths=deaths)
        bases = [for_claims(laws, history.rows) for laws in bases]
        portfolios = [Portfolio(valuer.open, laws, valuer.terms) for laws in bases]
        change = valuer.between(*bases) if len(bases) > 1 else None
        found = [change.before, change.after] if change else [valuer.valuation(portfolios[0])]
        excluded = excluded_rows(valuer.rows.assign(excluded=as_reasons(valuer.open.reasons)))
        unknown = []
        if settings.unknown_claims or settings.triangle:
            estimate, more, misdated = estimate_of(history, valuer, settings)
            unknown, notes = [estimate.on(laws) for laws in bases], notes + more
            excluded = pd.concat([excluded, misdated]) if len(misdated) else excluded
    notes += [
        *of_curve,
        *(_for_reserve(n, valuer, found[0]) for n in for_job(history.notes, OF_TABLES)),
    ]
    controls = controls_at(history, valuer.open, portfolios[0].totals)
    notes += controls.notes
    for laws, valuation in zip(bases, found, strict=True):
        for item in valuation.notes:  # one that is not true of both bases names its own
            is_clear = item in laws.doubts or all(item in other.notes for other in found)
            notes.append(item if is_clear else on(name_text(laws.name), item))
    if not (len(valuer.open.rows) or any(item.code == "closed-on-last-day" for item in notes)):
        notes.append(note("nothing-open", date=settings.date))
    saved = recorded(job, history, bases)
    dates = valuer.rows[["birth", "onset"]].iloc[valuer.open.rows]
    notes += changed_inputs(settings, saved)
    return Closing(
        saved,
        found[0],
        change,
        portfolios,
        dates,
        [shown_name(laws.name, Language(settings.lang)) for laws in bases],
        history.plan,
        controls,
        excluded,
        ranked(notes),
        history.onset_years(valuer.open.rows),
        unknown,
    )


def _deaths(job: Job[ValuationSettings], notes: list[Note]) -> Laws:
    """A study of one state gives its deaths alone: the BCAC's complete them."""
    if not job.has("deaths"):
        return resolve_laws("bcac2002-death")
    deaths = job.laws("deaths")
    is_partial = job.settings.incapacity_only or job.settings.horizon is not None
    if "sha256" in deaths.provenance and deaths.invalidity is None and not is_partial:
        notes.append(note("deaths-borrowed", state=STATE["invalidity"]))
        return replace(deaths, invalidity=resolve_laws("bcac2002-death").invalidity)
    return deaths


def _for_reserve(item: Note, valuer: Valuer, valuation: Valuation) -> Note:
    """A note of the reader's. Repeated rows matter here by what they add to the reserve."""
    onsets = valuer.rows["onset"][valuer.open.statuses != STATUSES.index("excluded")]
    if item.code == "gone-claims" and onsets.max() <= pd.Timestamp(valuer.open.date):
        return as_info(item)
    if item.code != "duplicates":
        return item
    rows = valuer.rows.iloc[valuer.open.rows].drop(columns="line", errors="ignore")
    repeated = valuation.claims["total"][rows.astype(str).duplicated().to_numpy()].sum()
    return reaching(float(divide(repeated, valuation.total, 0.0)), item)
