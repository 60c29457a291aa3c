"""Results as the frames of CSV files, and as the figures of ``summary.json``."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import asdict
from functools import partial
from typing import Any

import pandas as pd

from survlaws._base.language import Language
from survlaws._base.notes import Note, is_warning
from survlaws._claims.reasons import REASONS, explain
from survlaws._files.labels import plain
from survlaws._laws.conditions import Conditions
from survlaws._laws.records import Law, Laws
from survlaws._report.drift_sections import drift_frame
from survlaws._study.closings import Closing, RunOff
from survlaws._study.records import REFERENCE, LawStudy, Study
from survlaws._study.verdicts import Judgement
from survlaws.reserves._gains import AMOUNTS


def study_summary(study: Study) -> dict[str, Any]:
    backtests = {
        role: law.trials[REFERENCE].shown
        for role, law in study.laws.items()
        if REFERENCE in law.trials
    }
    main = study.main_law.trials[REFERENCE].shown
    change = study.reserves and study.reserves.relative_change
    conditions = Conditions.of((study.experience or study.reference).staying(study.main_law.role))
    return {
        "rows_read": study.main.rows_read,
        "rows_used": study.main.rows_used,
        "rows_excluded": {reason: int(n) for reason, n in study.main.audit.items() if reason},
        "window": list(study.main.window),
        "reference": study.reference.name,
        "observed_exits": _tidy(main.observed),
        "expected_exits": main.expected,
        "laws": {
            role: {"observed": _tidy(b.observed), "expected": b.expected}
            for role, b in backtests.items()
        },
        "estimators": {state: own.estimator for state, own in study.choices.items()},
        "verdicts": study.prudence.verdicts,
        "verdicts_by_state": study.prudence.verdicts_by_state,
        "cost_over_reserve": {
            which: _costs(own) for which, own in study.prudence.judgements.items()
        },
        "cost_over_reserve_by_state": {
            state: {which: _costs(own) for which, own in judgements.items()}
            for state, judgements in study.prudence.by_state.items()
        },
        "reserve_change": change and dict(zip(("share", "low", "high"), change, strict=True)),
        "conditions": conditions and conditions.to_json(),
        "controls": study.controls.to_json(),
        **_note_lists(study.notes, study.settings.lang),
    }


def _costs(judgement: Judgement) -> dict[str, Any] | None:
    if judgement.cost is None:
        return None
    years = [
        {"year": year, "open_claims": _tidy(n), **asdict(cost)}
        for year, n, cost in judgement.by_year
    ]
    return {**asdict(judgement.cost), "years": years}


def valuation_summary(closing: Closing) -> dict[str, Any]:
    return {
        "rows_read": int(closing.valuation.statuses.sum()),
        "open_claims": len(closing.valuation.claims),
        "laws": closing.names[0],
        **_totals(closing),
        **_unknown(closing),
        "pooled_total": closing.valuation.pooled_total,
        "by_onset_year": closing.by_onset_year["total"].rename(str).to_dict(),
        "revaluation": closing.valuation.revaluation,
        "expenses": float(closing.valuation.by_kind.get("expenses", 0.0)),
        "unreserved_at_three_years": closing.valuation.unreserved_at_three_years,
        "other_conventions": closing.conventions["change"].to_dict(),
        "sensitivities": closing.sensitivities["change"].to_dict(),
        "compared_total": None if closing.change is None else closing.totals[1],
        "controls": closing.controls.to_json(),
        **_note_lists(closing.notes, closing.settings.lang),
    }


def runoff_summary(found: RunOff) -> dict[str, Any]:
    return {
        "open_claims": len(found.claims),
        "laws": found.names[0],
        **found.claims[list(AMOUNTS)].sum().to_dict(),
        "opening_not_yet_known": found.not_yet_known,
        "expected_gain": found.expected,
        "std": found.std,
        "range": list(found.range),
        "prediction_range": list(found.prediction_range),
        "prediction_parts": found.prediction_parts,
        **_emergence(found),
        **found.bridge["closing":][1:].to_dict(),
        **{f"by_{key}": found.by(key)["gain"].rename(str).to_dict() for key in found.splits},
        "controls": found.controls.to_json(),
        **_note_lists(found.notes, found.settings.lang),
    }


def _unknown(closing: Closing) -> dict[str, Any]:
    if not closing.unknown:
        return {}
    found = closing.unknown[0]
    return {
        "unknown_claims": found.claims,
        "unknown_claims_range": list(found.claims_range),
        "unknown_reserve_range": list(found.reserve_range),
    }


def _emergence(found: RunOff) -> dict[str, Any]:
    if (own := found.emergence) is None or (whole := found.whole) is None:
        return {}
    return {
        "unknown_claims": own.estimate.claims,
        "unknown_claims_range": list(own.estimate.claims_range),
        "unknown_reserve": own.estimate.reserve,
        "emerged_claims": own.claims,
        "emerged_cost": own.cost,
        "still_unknown_claims": own.still_unknown,
        "with_unknown_claims": whole.loc["total"].to_dict(),
    }


def _note_lists(notes: Iterable[Note], lang: str) -> dict[str, list[dict[str, Any]]]:
    lists: dict[str, list[dict[str, Any]]] = {"warnings": [], "notes": []}
    for item in notes:
        about = {"code": item.code, "severity": item.severity, "message": item.text(lang)}
        lists["warnings" if is_warning(item) else "notes"].append(
            about | {"settings": list(item.settings)}
        )
    return lists


def _tidy(count: float) -> float:
    return int(count) if float(count).is_integer() else count


def backtest_files(study: Study) -> dict[str, pd.DataFrame]:
    return {
        f"backtest{_suffix(study, law)}.csv": law.trials[REFERENCE].shown.cells
        for law in study.laws.values()
        if REFERENCE in law.trials
    } | {"actual_vs_expected.csv": actual_frame(study), **_drift_file(study)}


def _drift_file(study: Study) -> dict[str, pd.DataFrame]:
    years = drift_frame(study)
    return {} if years is None else {"drift.csv": years.reset_index()}


def actual_frame(study: Study) -> pd.DataFrame:
    """Exits against the reference's: a row for each law, grouping and group."""
    found = {
        (role, name): own
        for role, groupings in study.actual.items()
        for name, own in groupings.items()
    }
    if study.segments is not None:
        found[study.main_law.role, "segment"] = study.segments.actual
    frames = {key: own.groups.rename(index=str) for key, own in found.items()}
    return pd.concat(frames, names=["law", "by", "group"]).reset_index()


def table_files(study: Study) -> dict[str, Law]:
    files = {}
    for law in study.laws.values():
        if law.fit is not None:
            files[f"crude{_suffix(study, law)}.csv"] = law.fit.crude
            files[f"smoothed{_suffix(study, law)}.csv"] = law.fit.law
    for number, level, own in segment_laws(study):
        files[f"segment_{number:02}_{_slug(level)}.csv"] = own
    return files


def law_files(study: Study) -> dict[str, Laws]:
    """Whole sets of laws, for valuations: the study's, then each segment's and each level's."""
    files = {} if study.experience is None else {"laws.csv": study.experience}
    files |= {"laws_by_profile.csv": study.profiles.every} if study.profiles else {}
    files |= {"laws_death.csv": study.deaths.laws} if study.deaths else {}
    for number, (level, own) in enumerate(
        study.segments.levels.items() if study.segments else (), 1
    ):
        files |= {f"laws_segment_{number:02}_{_slug(level)}.csv": own.laws} if own.laws else {}
    for number, (profile, laws) in enumerate(
        study.profiles.laws.items() if study.profiles else (), 1
    ):
        files[f"laws_profile_{number:02}_{_slug(' '.join(profile))}.csv"] = laws
    return files


def _slug(text: str) -> str:
    return "-".join(re.findall("[a-z0-9]+", plain(text)))[:40]


def _suffix(study: Study, law: LawStudy) -> str:
    return "" if law is study.main_law else f"_{law.role}"


def segment_laws(study: Study) -> list[tuple[int, str, Law]]:
    found = enumerate(study.segments.levels.items() if study.segments else (), start=1)
    return [(number, level, own.law) for number, (level, own) in found if own.law is not None]


def excluded_files(study: Study) -> dict[str, Iterator[pd.DataFrame]]:
    """The rows left out of each file, a part at a time."""
    explained = partial(_explained, say=Language(study.settings.lang))
    return {
        f"excluded{'' if own.source is study.main else f'_{state}'}.csv": map(
            explained, own.source.excluded
        )
        for state, own in study.states.items()
    }


def _explained(rows: pd.DataFrame, say: Language) -> pd.DataFrame:
    meanings = {reason: explain(reason, say) for reason in REASONS}
    explanations = rows["excluded"].map(meanings)
    return rows.rename(columns={"excluded": "reason"}).assign(explanation=explanations)


def _totals(closing: Closing) -> dict[str, float]:
    valuation = closing.valuation
    totals = {str(kind): float(amount) for kind, amount in valuation.by_kind.items()}
    totals |= {"unknown_reserve": closing.unknown[0].reserve} if closing.unknown else {}
    totals |= {"total": closing.totals[0], "std": valuation.std}
    return totals | (
        {} if valuation.death_cover is None else {"death_cover": valuation.death_cover}
    )


def closing_frames(found: Closing | RunOff) -> dict[str, pd.DataFrame]:
    """Each result, by the stem of its file."""
    excluded = {"excluded": _explained(found.excluded, Language(found.settings.lang))}
    if isinstance(found, RunOff):
        splits = {f"by_{key}": found.by(key).reset_index() for key in found.splits}
        splits["gain_by_year_and_state"] = found.gains_by_year_and_state.reset_index()
        return {"bridge": found.bridge.reset_index(), **splits, "runoff": found.claims} | excluded
    valuation = found.valuation
    frames = {
        "totals": pd.DataFrame(list(_totals(found).items()), columns=["kind", "reserve"]),
        "cash_flows": valuation.cash_flows.reset_index(),
        "statuses": valuation.statuses.rename_axis("status").reset_index(),
        "sensitivities": pd.concat([found.conventions, found.sensitivities]).reset_index(),
        "by_onset_year": found.by_onset_year.reset_index(),
    }
    for own in found.unknown[:1]:
        frames["unknown_claims"] = own.by_month.rename(index=str).reset_index()
        frames["known_triangle"] = own.triangle.rename(index=str, columns=str).reset_index()
    if valuation.by_segment is not None:
        frames["segments"] = valuation.by_segment.reset_index()
    if found.change is not None:
        frames["change"] = found.change.steps.reset_index()
    return frames | {"reserves": valuation.claims} | excluded
