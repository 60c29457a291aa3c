"""The gain or loss on a reserve between two closings, and the bridge to the new reserve."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from survlaws._base.arrays import divide
from survlaws._base.errors import SurvlawsError, listing, refusal, speaking
from survlaws._base.language import Language
from survlaws._base.messages import compose
from survlaws._base.notes import Note, is_warning, note, on, ranked, warn
from survlaws._base.time import GRACE, day_number, iso_date
from survlaws._base.types import Array, FilePath
from survlaws._claims.coded import Claims
from survlaws._claims.codes import ONGOING, STATES, UNREADABLE
from survlaws._claims.reasons import as_reasons
from survlaws._claims.segments import segments
from survlaws._files import formats
from survlaws._laws.names import shown_name
from survlaws._laws.profiles import pooled
from survlaws._laws.records import Laws
from survlaws._reading.controls import excluded_rows
from survlaws._reading.doubts import OF_TABLES, for_job
from survlaws._reading.history import History
from survlaws._reading.questions import Measure
from survlaws._spells.builder import SpellBuilder, observe
from survlaws._study.closings import RunOff
from survlaws._study.replay import settings_for
from survlaws._study.settings import RunOffSettings
from survlaws._workflows.closings import (
    Rate,
    bases_of,
    changed_inputs,
    claims_of,
    rate_of,
    recorded,
    valuer_of,
)
from survlaws._workflows.inputs import Job, Progress, new_job
from survlaws._workflows.open_claims import controls_at, in_days, with_usual_benefits
from survlaws._workflows.output import ClosingOutput
from survlaws._workflows.results import RunOffResult
from survlaws._workflows.shock import earlier_shock
from survlaws._workflows.unknown import emergence_of
from survlaws.reserves._fates import CAUSES, PASSED, VANISHED, Fates, follow, ledger_payments
from survlaws.reserves._gains import AMOUNTS, Period
from survlaws.reserves._open_claims import OpenClaims, states_of
from survlaws.reserves._portfolio import Portfolio
from survlaws.reserves._prediction import error_of_laws
from survlaws.reserves._profiles import for_claims
from survlaws.reserves._unknown.delays import report_days
from survlaws.reserves._valuer import Valuer
from survlaws.validation._review import review

# The faults of a history that would pass for a gain or a loss.
_ALARMS = ("deductible-missing", "window-before-data", "switch-unlabelled", "transitions-missing")
# These need the three years before, to compare with.
_RECENT_ALARMS = ("recent-transitions-low", "recent-exits-low")
# These say what the run-off itself deals with.
_MOOT = ("passed-to-invalidity", "gone-claims")
_ENOUGH_TO_END = 30


def run_runoff(
    claims: Any = None,
    *,
    config: FilePath | None = None,
    out: FilePath | None = None,
    progress: Progress | None = None,
    **settings: Any,
) -> RunOffResult:
    """The gain or loss (*boni-mali*) on a reserve: all that ``survlaws runoff`` does.

    On the claims open and known at the first closing, ``gain = opening + interest − paid −
    closing``. A claim that passed to invalidity stays in, as a pension.

    Parameters
    ----------
    claims : path, list of paths or DataFrame
        A history that covers both closings, a payment ledger, or the inventory of each closing.
    config, out, progress
        As for `run_study`.
    **settings
        `first_day` and `last_day`: the two valuation dates. `compare`, and `closing_rate` or
        `closing_curve`: the basis of the second, where it differs. `ignore_entry`: a claim was
        known from its deductible, whatever its entry date. `shock_floor`: see `prediction_range`.
        `unknown_claims`: test the first closing's estimate of them. Otherwise as for
        `run_valuation`, less death cover and partial valuations.

    Examples
    --------
    >>> from survlaws import load_reference, run_runoff, simulate_claims
    >>> claims = simulate_claims(load_reference("bcac2010"), 3000, state="invalidity", seed=1)
    >>> run = run_runoff(claims, first_day="2022-12-31", last_day="2023-12-31", rate=0.02,
    ...                  state="invalidity")
    >>> bool(run.range[0] < run.gain < run.range[1])
    True
    """
    with speaking(settings.get("lang")):
        job = new_job(base := settings_for(RunOffSettings, config), claims, settings, progress)
        output = ClosingOutput.of("runoff", job, base, config)
        if out is not None:
            output.check(job.settings, out)
        found = _run_off(job)
        if out is not None:
            output.write(found, out)
    warn(found.notes, found.settings.lang)
    return RunOffResult(found, output)


def _run_off(job: Job[RunOffSettings]) -> RunOff:
    settings = job.settings
    if settings.first_day is None or settings.last_day is None:
        raise refusal("closings-in-order")
    first, last = (
        day_number("first_day", settings.first_day),
        day_number("last_day", settings.last_day),
    )
    if last <= first:
        raise refusal("closings-in-order")
    rate, notes = rate_of(settings, settings.rate, settings.curve)
    new_rate = rate
    if settings.closing_rate is not None or settings.closing_curve is not None:
        new_rate, more = rate_of(settings, settings.closing_rate, settings.closing_curve)
        notes += more
    (laws, *others), borrowed = bases_of(job)

    def figures(sample: History) -> dict[str, float]:
        sample = with_usual_benefits(sample, first, last)
        if not settings.unknown_claims:  # dates of report then only move claims between two lines
            sample = sample.with_rows(sample.rows.drop(columns="reported", errors="ignore"))
        with suppress(SurvlawsError):  # a sample may have no claim to run off
            found = _Followed.of(sample, replace(settings, by=None), pooled(laws), rate, [])
            return {"reserve": found.period.opening.total, "gain": found.accounts["gain"].sum()}
        return {}

    history = claims_of(job, Measure(figures), first, last)
    job.tell("Following the claims", "Suivi des sinistres")
    with formats.reading(job.names):
        laws, *others = (for_claims(each, history.rows) for each in (laws, *others))
        found = _Followed.of(history, settings, laws, rate, notes)
        opening, period, fates, after = found.opening, found.period, found.fates, found.after
        detail = _detail(opening, fates, found.accounts, history)
        closing = valuer_of(settings, after, settings.last_day, new_rate)
        new_laws = others[0] if others else laws
        final = closing.on(new_laws)
        bridge = _bridge(detail, fates, closing, period, final.total)
        notes += [] if len(history.inventories) else _alarms(history, settings, fates)
        notes += [*_fate_notes(detail, fates, opening.open), *period.overruns(fates)]
        title = compose("At the first closing", "À la première clôture")
        notes += [
            on(title, item)
            for item in opening.valuation(period.opening).notes
            if is_warning(item) and item not in final.notes
        ]
        emergence = None
        if settings.unknown_claims:
            emergence = emergence_of(history, (opening, closing), found.later, (laws, new_laws))
        level = float(opening.terms.discount.rates.mean())
        shock = earlier_shock(history, settings, pooled(laws), first, level)
    controls = controls_at(history, closing.open, final.claims["total"].to_numpy())
    notes += [*borrowed, *for_job(history.notes, OF_TABLES), *final.notes, *controls.notes]
    expected, std = period.chance()
    saved = recorded(job, history, [laws, *others])
    notes += changed_inputs(settings, saved)
    return RunOff(
        saved,
        detail,
        bridge,
        expected,
        std,
        found.not_yet_known,
        found.has_ledger,
        laws.retirement_age,
        not np.isnan(opening.open.end_age).all(),
        [shown_name(each.name, Language(settings.lang)) for each in (laws, *others)],
        history.plan,
        controls,
        excluded_rows(
            history.rows.assign(
                excluded=as_reasons(np.minimum(opening.open.reasons, closing.open.reasons))
            )
        ),
        ranked(item for item in notes if item.code not in _MOOT),
        error_of_laws(period.opening, last - first, level),
        *shock,
        emergence,
    )


@dataclass(frozen=True)
class _Followed:
    """The claims known at the first closing, and what became of them by the second."""

    opening: Valuer
    not_yet_known: float
    period: Period
    after: Claims
    fates: Fates
    accounts: pd.DataFrame
    has_ledger: bool
    later: OpenClaims

    @classmethod
    def of(
        cls, history: History, settings: RunOffSettings, laws: Laws, rate: Rate, notes: list[Note]
    ) -> "_Followed":
        first, last = (day_number("", day) for day in (settings.first_day, settings.last_day))
        before, after = history.at_closings(first, last)
        opening = valuer_of(settings, before, settings.first_day, rate)
        is_known = _known(opening.open, history, settings, notes)
        later = opening.open.take(~is_known)
        unknown = Portfolio(later, laws, opening.terms).total
        opening.open = opening.open.take(is_known)
        period = Period(Portfolio(opening.open, laws, opening.terms), last - first)
        fates = follow(opening.open, history, after, first, last)
        ledger = ledger_payments(after.rows, opening.open, fates, first, last)
        return cls(
            opening,
            unknown,
            period,
            after,
            fates,
            period.accounts(fates, ledger),
            ledger is not None,
            later,
        )


def _known(
    found: OpenClaims, history: History, settings: RunOffSettings, notes: list[Note]
) -> Array:
    """Which claims the insurer knew of. An inventory lists no others."""
    is_known, claims = np.ones(len(found.rows), dtype=bool), history.claims
    if not len(history.inventories):
        ago = day_number("date", found.date) - report_days(claims.rows)[found.rows]
        is_known = np.where(ago < found.days, ago >= 0, found.days > found.deductible)
        notes += [note("not-yet-known", count=(~is_known).sum())] if not is_known.all() else []
        if "entry" in claims.coded.columns and not settings.ignore_entry:
            entry = claims.coded["entry"].to_numpy()[found.rows]
            is_later = is_known & (entry > day_number("date", found.date) + 1)
            is_known &= ~is_later
            # A few weeks after onset, it is a deductible or a late report.
            if count := is_later.sum():
                reach = np.mean(is_later & (found.days > 366))
                notes.append(note("entered-later", count=count, share=is_later.mean(), reach=reach))
    if not is_known.any():
        raise refusal("nothing-to-run-off", date=found.date)
    return is_known


def _detail(
    opening: Valuer, fates: Fates, accounts: pd.DataFrame, history: History
) -> pd.DataFrame:
    found = opening.open
    rows = history.rows.iloc[found.rows].reset_index(drop=True)
    detail = rows[[name for name in ("id", "line") if name in rows.columns]].assign(
        state=pd.Categorical.from_codes(found.is_invalid.astype(np.int8), STATES),
        onset_year=history.onset_years(found.rows),
        cause=pd.Categorical.from_codes(fates.cause, CAUSES),
    )
    if opening.by is not None:
        detail["segment"] = segments(rows, opening.by, most=None)
    detail.attrs = {}
    return detail.assign(**accounts)


def _bridge(
    detail: pd.DataFrame, fates: Fates, closing: Valuer, period: Period, total: float
) -> pd.Series:
    """From the opening reserve to that of the second closing, which is `total`."""
    same = Portfolio(closing.open, period.opening.laws, period.terms).totals
    row = np.where(fates.cause == PASSED, fates.pension_row, fates.row)
    is_followed: Array = np.isin(closing.open.rows, row)
    absent = detail["closing"][~np.isin(row, closing.open.rows)].sum()
    steps = detail[list(AMOUNTS)].sum()[["opening", "interest", "paid", "gain", "closing"]]
    steps = steps.rename({"gain": "loss"}) * [1, 1, -1, -1, 1]
    steps["pensions_not_in_file"] = -absent
    steps["new_claims"] = same[~is_followed].sum()
    steps["benefit_changes"] = same[is_followed].sum() - (steps["closing"] - absent)
    steps["basis_changes"] = total - same.sum()
    steps["total"] = total
    return (
        steps.where(steps.abs() > 1e-9 * steps.abs().max(), 0.0)
        .rename_axis("step")
        .rename("amount")
    )


def _fate_notes(detail: pd.DataFrame, fates: Fates, opening: OpenClaims) -> list[Note]:
    notes, total = [], detail["opening"].sum()
    if (is_gone := fates.cause == VANISHED).any():
        gain, lines = detail["gain"][is_gone].sum(), listing(opening.lines[is_gone], 5, quote=False)
        notes.append(note("vanished-claims", count=is_gone.sum(), lines=lines, gain=gain))
    if (is_absent := (fates.cause == PASSED) & (fates.pension_row < 0)).any():
        amount = detail["closing"][is_absent].sum()
        reach = float(divide(amount, total, 1.0))
        notes.append(note("pensions-assumed", count=is_absent.sum(), amount=amount, reach=reach))
    paid, due = detail["paid"].sum(), detail["due"].sum()
    if abs(paid - due) > 0.01 * due:
        reach = max(float(divide(abs(paid - due), total, 1.0)), abs(paid - due) / max(due, 1) / 2)
        notes.append(note("ledger-differs", paid=paid, due=due, reach=reach))
    return notes


def _alarms(history: History, settings: RunOffSettings, fates: Fates) -> list[Note]:
    """A history must hold the claims that ended, and its passages to invalidity."""
    claims = Claims.of(history.of_file(is_second=False))
    exits = claims.coded["exit"][
        (claims.coded["outcome"] != ONGOING) & (claims.coded["exit"] > UNREADABLE)
    ]
    is_sick = ~states_of(claims, None if "state" in claims.coded.columns else settings.state)
    if (
        not len(exits)
        and (fates.cause == ONGOING).all()
        and len(fates.cause) >= _ENOUGH_TO_END * (1 if is_sick.any() else 10)
    ):
        raise refusal("no-exits-to-run-off")
    state = STATES[0] if is_sick.any() else STATES[1]
    first = day_number("", settings.first_day) + 1
    windows = {
        (iso_date(first), settings.last_day): _ALARMS,
        (iso_date(first - 1096), settings.last_day): _RECENT_ALARMS,
    }
    notes = []
    for window, codes in windows.items():
        builder = SpellBuilder(
            window, not settings.ignore_entry, deductible=in_days(settings.deductible), state=state
        )
        builder.set_params(grace=GRACE * (state == STATES[0]))
        notes += [
            item for item in review(observe(claims.rows, builder)).notes if item.code in codes
        ]
    return notes
