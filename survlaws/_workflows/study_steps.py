"""A study or a backtest, step by step."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import pandas as pd

from survlaws._base.errors import check_ages
from survlaws._base.notes import Note, note, on, quiet, ranked
from survlaws._base.sharing import aside
from survlaws._base.time import INCAPACITY_DAYS
from survlaws._claims.reasons import OUT_OF_SCOPE
from survlaws._laws.names import LAW_TITLES
from survlaws._laws.records import Laws
from survlaws._reading.controls import Controls
from survlaws._reading.history import History
from survlaws._spells.builder import SpellBuilder
from survlaws._study.records import Choice, LawStudy, Source, State, Study
from survlaws._study.settings import CLAIMS_FILES, Settings
from survlaws._workflows.checks import Checks
from survlaws._workflows.choice import choose
from survlaws._workflows.experience import experience_of, misuse
from survlaws._workflows.inputs import Job
from survlaws._workflows.laws import Earlier, Recipe, compact, study_laws
from survlaws._workflows.open_claims import in_days, unvalued_controls, with_usual_benefits
from survlaws._workflows.prudence import periods_of, split_of
from survlaws._workflows.sources import Opened, opened
from survlaws._workflows.study_basis import basis_of
from survlaws.estimators._shared.layout import EACH_BAND
from survlaws.validation._entry import EntryDependence, entry_dependence, entry_within_groups
from survlaws.validation._review import review

# With fewer exits from invalidity in a file of both states, the reference's law is kept.
_LEAST_EXITS = 50
_MOST_LABELS = 20  # a column with more is a measure, and makes no groups


def carry_out(
    job: Job[Settings], read: Callable[[], History] | None, *, is_backtest: bool
) -> Study:
    """Fit and test the laws, then run the other checks.

    `read` gives the claims in memory. Without it, they stay in DuckDB.
    """
    with opened(job, read) as claims:
        history = claims.history
        if job.settings.state is None and _are_all_pensions(history):
            job = replace(job, settings=replace(job.settings, state="invalidity"))
        settings, reference, retirement = basis_of(job)
        job = replace(job, settings=settings)
        sources, notes = _sources(replace(claims, job=job), reference, retirement)
    recorded = job.recorded(history.plan, lambda name: history.of_file(is_second=name != "file"))
    checksums = recorded.checksums
    notes[:0] = [
        note("input-changed", name=reference.name if name == "reference" else _name_of(job, name))
        for name, digest in checksums.items()
        if settings.checksums.get(name, digest) != digest
    ]
    settings, last = recorded, sources[str(settings.state)].observed.scope.last_day
    history = history if last is None else with_usual_benefits(history, last)
    states, recipes, choices, earlier = {}, {}, {}, dict[str, Earlier]()
    split = split_of(periods_of(sources[str(settings.state)]))
    laws: dict[str, LawStudy] = {}
    with quiet():
        for state, source in sources.items():
            title = LAW_TITLES[state]
            job.tell("Studying the law: {law}", "Étude de la loi : {law}", law=title)
            with aside(partial(review, source.observed)) as reviewed:
                is_dated = bool(settings.attained_age)
                spells = compact(source.spells, source.window, with_dates=is_dated)
                entry = _entry_check(spells, source, settings)
                recipe = Recipe.of(state, settings, reference, retirement, spells)
                if not is_backtest:
                    if state != settings.state and settings.invalidity_estimator:
                        recipe = recipe.using(settings.invalidity_estimator)
                    choices[state] = choose(recipe, spells)
                states[state] = State(source, reviewed(), entry)
            own = states[state].notes
            notes += own if state == settings.state else [on(source.name, item) for item in own]
            if not is_backtest:
                recipe = recipe.using(choices[state].estimator)
                notes.append(on(title, choices[state].note))
            recipes[state] = recipe
            studied, before = study_laws(
                recipe, source, spells, notes, split=split, is_backtest=is_backtest
            )
            laws |= studied
            earlier |= {} if before is None else {state: before}
        notes += reference.doubts
        notes += misuse(reference, states, retirement) if is_backtest else []
        study = Study(
            settings=_naming(settings, choices),
            choices=choices,
            reference=reference,
            retirement_age=retirement,
            states=states,
            laws=laws,
            experience=None if is_backtest else experience_of(states, laws, checksums, retirement),
            plan=history.plan,
            controls=_controls(claims, sources, last),
        )
        study = Checks(study, recipes, earlier, job, notes, history).run()
    if doubts := study.reserves.doubts if study.reserves else ():
        experience, profiles = (
            experience_of(states, laws, checksums, retirement, doubts),
            study.profiles,
        )
        if profiles is not None:
            profiles = replace(
                profiles, every=replace(experience, profiles=profiles.every.profiles)
            )
        study = replace(study, experience=experience, profiles=profiles)
    return replace(study, notes=ranked([*notes, *doubts]))


def _entry_check(spells: pd.DataFrame, source: Source, settings: Settings) -> EntryDependence:
    """Groups that have their own deductible and their own exit rates make entry look dependent.

    Where the study names such groups, entry is tested again inside them.
    """
    found = entry_dependence(spells)
    wanted = {str(name).lower() for name in (*settings.covariates, settings.by) if name}
    names = [
        name
        for name, column in source.spells.items()
        if str(name).lower() in wanted and column.nunique() <= _MOST_LABELS
    ]
    if not (found.dependent and names):
        return found
    return entry_within_groups(source.spells, names)


def _are_all_pensions(history: History) -> bool:
    rows = history.rows
    return "state" in rows.columns and bool((rows["state"] == "invalidity").all())


def _name_of(job: Job[Settings], name: str) -> str:
    return job.name_of(name) if name in CLAIMS_FILES else job.settings.paths()[name].name


def _sources(
    claims: Opened, reference: Laws, retirement: int
) -> tuple[dict[str, Source], list[Note]]:
    """The claims of each state that is studied, and a note if invalidities are left aside."""
    job, main = claims.job, str(claims.job.settings.state)
    sources = {main: claims.source("file", _builder(job.settings, main, retirement), claims.notes)}
    has_both, notes = (
        (False, []) if job.has("invalidity") else _has_both(claims.history.rows, job.settings)
    )
    if job.has("invalidity") or (has_both and reference.invalidity is not None):
        name = "invalidity" if job.has("invalidity") else "file"
        builder = _builder(job.settings, "invalidity", retirement)
        sources["invalidity"] = claims.source(name, builder, [])
    return sources, notes


def _controls(claims: Opened, sources: dict[str, Source], last: int | None) -> Controls:
    """Where the history is a sample, the lines are counted by the audits, which see every row."""
    controls = unvalued_controls(claims.history, last)
    if claims.reduction is None or claims.reduction.cut.count == 1:
        return controls
    files = sources.values() if claims.job.has("invalidity") else list(sources.values())[:1]
    counts = pd.concat([own.audit for own in files])
    read = sum(map(len, claims.reduction.sources))
    merged = int(counts[counts.index == "merged"].sum())
    excluded = int(counts[~counts.index.isin(("", "merged", *OUT_OF_SCOPE))].sum())
    lines = {"read": read, "used": read - merged - excluded, "merged": merged, "excluded": excluded}
    return replace(controls, lines=lines, every=claims.reduction.cut.count)


def _has_both(rows: pd.DataFrame, settings: Settings) -> tuple[bool, list[Note]]:
    """Whether to study a file's invalidity too; and if not, a note on why."""
    if settings.state != "incapacity" or "state" not in rows.columns:
        return False, []
    ends = rows["outcome"][(rows["state"] == "invalidity") & (rows["excluded"] == "")]
    count = (~ends.isin(("ongoing", "retirement"))).sum()
    if count < _LEAST_EXITS:
        return False, [note("few-invalidity-exits", count=count, least=_LEAST_EXITS)] * (
            len(ends) > 0
        )
    if settings.both_states or "invalidity_onset" in rows.columns:
        return True, []
    return False, [note("invalidity-not-studied", count=len(ends))]


def _naming(settings: Settings, choices: dict[str, Choice]) -> Settings:
    """The settings with the estimators that were used, so that a replay chooses nothing."""
    if not choices:
        return settings
    first, *others = (choice.estimator for choice in choices.values())
    second = next((name for name in others if name != first), None)
    return replace(settings, estimator=first, invalidity_estimator=second)


def _builder(settings: Settings, state: str, retirement: int) -> SpellBuilder:
    ages = None if settings.ages is None else check_ages(settings.ages)
    if isinstance(settings.age_bands, list) and settings.age_bands:
        bands = [check_ages(band, EACH_BAND) for band in settings.age_bands]
        ages = ages or (bands[0][0], bands[-1][1])
    is_invalid = state == "invalidity"
    return SpellBuilder(
        (settings.first_day, settings.last_day),
        not settings.ignore_entry,
        # The deductible runs from the onset of incapacity, not of invalidity.
        deductible=None if is_invalid and state != settings.state else in_days(settings.deductible),
        age_convention=settings.age_convention,
        ages=ages,
        max_days=None if is_invalid else INCAPACITY_DAYS,
        retirement_age=retirement if is_invalid else None,
        state=state,
        grace=0 if is_invalid else settings.grace,
    )
