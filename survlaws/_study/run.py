"""A study or a backtest, step by step."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from survlaws import validation
from survlaws._base.errors import SurvlawsError, check_ages
from survlaws._base.notes import Note, is_warning, note, quiet
from survlaws._base.time import INCAPACITY_DAYS
from survlaws._spells.builder import SpellBuilder
from survlaws._study import data as sources
from survlaws._study.data import Data
from survlaws._study.laws import Law, backtest_law, compact, fit_law, layout, not_run
from survlaws._study.settings import Settings, checksum
from survlaws._tables.lawset import LawSet
from survlaws._tables.references import load_reference, resolve_laws
from survlaws.reserves._discount import as_rate

Progress = Callable[[str], None]
# Warnings that void the results come first, in this order.
GRAVE = (
    "bad-rows",
    "dependent-entry",
    "window-before-data",
    "window-past-data",
    "exits-on-last-day",
)
_FEW_EXITS = {"incapacity": 5000, "invalidity": 800}


@dataclass
class Study:
    """What a study has found so far. `checks` holds the results of the optional analyses."""

    settings: Settings
    reference: LawSet
    retirement_age: int
    is_backtest: bool = False
    data: dict[str, Data] = field(default_factory=dict)
    laws: dict[str, Law] = field(default_factory=dict)
    checks: dict[str, Any] = field(default_factory=dict)
    found: list[Note] = field(default_factory=list)

    @property
    def main(self) -> Data:
        return next(iter(self.data.values()))

    @property
    def main_law(self) -> Law:
        return next(iter(self.laws.values()))

    @property
    def experience(self) -> LawSet:
        tables = {role: law.table for role, law in self.laws.items()}
        about = {"source": self.main.name, "sha256": self.settings.checksums}
        return LawSet(**tables, name="Experience", provenance=about)

    @property
    def notes(self) -> list[Note]:
        """Every note, the gravest first."""
        notes = [item for law in self.laws.values() for item in law.notes()]
        for index, data in reversed(list(enumerate(self.data.values()))):
            notes = [
                item.about(data.name, data.name) if index else item for item in data.notes
            ] + notes
        notes = list(dict.fromkeys(notes + self.found))
        return sorted(
            notes, key=lambda item: GRAVE.index(item.code) if item.code in GRAVE else len(GRAVE)
        )

    @property
    def warnings(self) -> list[Note]:
        return list(filter(is_warning, self.notes))

    def builder(self, state: str) -> SpellBuilder:
        settings = self.settings
        ages = settings.ages
        if isinstance(settings.age_bands, tuple | list) and settings.age_bands:
            bands = [check_ages(band, "each band of age_bands") for band in settings.age_bands]
            ages = ages or (bands[0][0], bands[-1][1])
        is_invalid = state == "invalidity"
        return SpellBuilder(
            (settings.first_day, settings.last_day),
            not settings.ignore_entry,
            # The deductible runs from the onset of incapacity, not of invalidity.
            deductible=None if is_invalid and state != settings.state else settings.deductible,
            age_convention=settings.age_convention,
            ages=ages,
            max_days=None if is_invalid else INCAPACITY_DAYS,
            retirement_age=self.retirement_age if is_invalid else None,
            state=state,
        )

    @contextmanager
    def attempt(self, english: str, french: str) -> Iterator[None]:
        """An analysis that the data may not allow: say so, and go on."""
        try:
            yield
        except SurvlawsError as error:
            self.found.append(not_run(english, french, error))


def start(settings: Settings, *, is_backtest: bool = False) -> Study:
    """A study with its reference, at the retirement age asked for, and no claims yet."""
    as_rate("rate", settings.rate)
    reference = retiring_at(resolve_laws(settings.reference), settings.retirement_age)
    state = settings.state or ("invalidity" if reference.incapacity is None else "incapacity")
    reference._need(state)
    own = reference.invalidity or load_reference("bcac2010").invalidity
    retirement_age = settings.retirement_age or own.retirement_age
    if retirement_age is None:
        raise SurvlawsError("The invalidity table ends at no one age. Give --retirement-age.")
    if state == "invalidity" and (settings.invalidity is not None or settings.step != "month"):
        raise SurvlawsError("With invalidity claims alone, leave out --invalidity and --step.")
    return Study(replace(settings, state=state), reference, retirement_age, is_backtest)


def retiring_at(laws: LawSet, age: int | None) -> LawSet:
    """`laws` with their invalidity table cut or extended to `age`."""
    table = laws.invalidity
    if age is None or table is None:
        return laws
    if table.retirement_age is None or age < table.retirement_age:
        table = table.cut(age)
    return laws.replace(invalidity=table.extend(age) if table.step == "year" else table)


def read(study: Study, stack: ExitStack, progress: Progress) -> None:
    settings, paths = study.settings, study.settings.paths()
    checksums = {name: checksum(path) for name, path in paths.items()}
    changed = [
        name for name, value in checksums.items() if settings.checksums.get(name, value) != value
    ]
    study.found += [note("input-changed", name=paths[name].name) for name in changed]
    study.settings = replace(settings, checksums=checksums)
    files = {str(settings.state): paths["file"]}
    if "invalidity" in paths:
        files["invalidity"] = paths["invalidity"]
    for state, path in files.items():
        progress(f"Reading {path.name}")
        study.data[state] = sources.load(path, study.builder(state), settings, stack)


def fit(study: Study, progress: Progress) -> None:
    """Check the entry dates, then fit (unless this is a backtest) and backtest each law."""
    for state, data in study.data.items():
        spells = compact(data.spells)
        entry = study.checks[f"entry {state}"] = validation.entry_dependence(spells)
        study.found += entry.notes
        roles = [state]
        if state == "incapacity" and (spells["cause"] == "invalidity").any():
            roles += ["transition"] if _can_have_transitions(study) else []
        elif state == "incapacity" and not study.is_backtest:
            study.found.append(note("no-transitions"))
        for role in roles:
            law = study.laws[role] = Law(role, spells, study.reference._laws.get(role))
            progress(f"{'Testing' if study.is_backtest else 'Fitting'} the {role} law")
            if study.is_backtest:
                study.reference._need(role)
            else:
                fit_law(
                    law,
                    study.settings,
                    study.reference,
                    layout(role, study.settings, study.retirement_age, spells),
                )
            backtest_law(law)
        exits = spells["weight"][spells["cause"] != "censored"].sum()
        if (
            exits < _FEW_EXITS[state]
            and not study.is_backtest
            and study.settings.estimator != "positioned"
        ):
            study.found.append(study.laws[state].about(note("small-portfolio", exits=exits)))


def _can_have_transitions(study: Study) -> bool:
    needs_reference = study.is_backtest or study.settings.estimator == "positioned"
    return study.reference.transition is not None or not needs_reference


@contextmanager
def running(
    settings: Settings,
    progress: Progress,
    *,
    is_backtest: bool = False,
    claims: dict[str, pd.DataFrame] | None = None,
) -> Iterator[Study]:
    """A finished study of the settings' files or, if given, of `claims` by state."""
    from survlaws._study.checks import run_checks

    with ExitStack() as stack, quiet():
        study = start(settings, is_backtest=is_backtest)
        if claims is None:
            read(study, stack, progress)
        for state, frame in (claims or {}).items():
            study.data[state] = sources.from_claims(
                frame.attrs["name"], frame, study.builder(state)
            )
        fit(study, progress)
        run_checks(study, progress)
        yield study
