"""What `run_study`, `run_backtest`, `run_valuation` and `run_runoff` return."""

from dataclasses import replace
from typing import Any

import pandas as pd

from survlaws._base.errors import check_choice
from survlaws._base.language import Language
from survlaws._base.notes import Note, is_warning, remarks
from survlaws._base.result import Result
from survlaws._base.types import FilePath
from survlaws._laws.names import shown_name
from survlaws._report import closing_report, files
from survlaws._report.pictures import law_curves
from survlaws._report.unknown_sections import scope_sentences
from survlaws._report.verdict import findings, key_figures, titles
from survlaws._study.closings import Closing, RunOff
from survlaws._study.records import REFERENCE, Study
from survlaws._tables.lawset import LawSet
from survlaws._tables.public import wrap
from survlaws._workflows.output import ClosingOutput, StudyOutput
from survlaws.reserves._results import BasisChange, Valuation
from survlaws.reserves._unknown.result import UnknownClaims


class _Examined(Result):
    """What a study and a backtest share."""

    def __init__(self, study: Study, output: StudyOutput) -> None:
        self._study, self._output = study, output

    @property
    def notes(self) -> tuple[Note, ...]:
        """What to know before using the results, the gravest first."""
        return self._study.notes

    @property
    def verdicts(self) -> dict[str, str]:
        """By set of laws: ``prudent``, ``in-line``, ``not-prudent`` or ``undecided``."""
        return self._study.prudence.verdicts

    @property
    def verdicts_by_state(self) -> dict[str, dict[str, str]]:
        """The same for each state. If one is ``not-prudent``, so is the overall verdict."""
        return self._study.prudence.verdicts_by_state

    @property
    def summary(self) -> dict[str, Any]:
        """The figures of ``summary.json``."""
        return files.study_summary(self._study)

    def write(self, folder: FilePath) -> list[str]:
        """Write the report, the workbook and the rest to a folder, and return the files' names.

        It replaces an earlier run of the same kind, and refuses to replace anything else.
        """
        return self._output.write(self._study, folder)

    def _headline(self) -> str:
        return " · ".join(titles(self._study, Language(self._study.settings.lang)))

    def _preview(self) -> pd.DataFrame:
        figures = key_figures(self._study, Language(self._study.settings.lang))
        return pd.DataFrame({"": {label: value for value, label in figures}})

    def _remarks(self) -> list[str]:
        say = Language(self._study.settings.lang)
        return [*remarks(filter(is_warning, self.notes), say.code), *findings(self._study, say)]


class StudyResult(_Examined):
    """The result of `run_study`."""

    @property
    def laws(self) -> LawSet:
        """The experience laws, as in ``laws.csv``."""
        return wrap(self._study.experience or self._study.reference)

    @property
    def laws_by_profile(self) -> LawSet | None:
        """As in ``laws_by_profile.csv``; None without `covariates` or `by`."""
        return wrap(self._study.profiles.every) if self._study.profiles else None

    @property
    def deaths(self) -> LawSet | None:
        """The laws of death, as in ``laws_death.csv``; None if the claims have too few deaths."""
        return wrap(self._study.deaths.laws) if self._study.deaths else None

    def to_frame(self) -> pd.DataFrame:
        """The laws in long form."""
        return self.laws.to_frame()

    def plot(self, *, ax: Any = None, lang: str | None = None) -> Any:
        """Survivors by the crude table, the fitted one and the reference."""
        return law_curves(ax, self._study.main_law, Language(lang or self._study.settings.lang))


class BacktestResult(_Examined):
    """The result of `run_backtest`."""

    def to_frame(self) -> pd.DataFrame:
        """Observed and expected exits by cell, as in ``backtest.csv``."""
        return self._study.main_law.trials[REFERENCE].shown.to_frame()

    def plot(self, *, ax: Any = None, lang: str | None = None) -> Any:
        """Observed over expected exits, by duration."""
        exits = self._study.main_law.trials[REFERENCE].shown
        return exits.plot(ax=ax, lang=lang or self._study.settings.lang)


class ValuationResult(Result):
    """The result of `run_valuation`."""

    def __init__(self, closing: Closing, output: ClosingOutput) -> None:
        self._closing, self._output = closing, output

    @property
    def total(self) -> float:
        """The reserve on `laws`, with the claims not yet known if they were asked for."""
        return self._closing.totals[0]

    @property
    def unknown(self) -> UnknownClaims | None:
        """The claims not yet known, if they were asked for."""
        return self._closing.unknown[0] if self._closing.unknown else None

    @property
    def by_onset_year(self) -> pd.DataFrame:
        """The reserve by year of onset and by kind. A pension has the year of its incapacity."""
        return self._closing.by_onset_year.copy()

    @property
    def valuation(self) -> Valuation:
        """The detail of the known claims: by claim, kind, segment and year."""
        return self._closing.valuation

    @property
    def conventions(self) -> pd.DataFrame:
        """The reserve under the other choice of `at_three_years`, and of `end`."""
        return self._closing.conventions.copy()

    @property
    def sensitivities(self) -> pd.DataFrame:
        """The reserve at other rates, exits, transitions and retirement ages."""
        return self._closing.sensitivities.copy()

    @property
    def change(self) -> BasisChange | None:
        """The change to the laws `compare`, if any were given."""
        return self._closing.change

    @property
    def notes(self) -> tuple[Note, ...]:
        """What to know before using the reserve, the gravest first."""
        return self._closing.notes

    @property
    def summary(self) -> dict[str, Any]:
        """The figures of ``summary.json``."""
        return files.valuation_summary(self._closing)

    def write(self, folder: FilePath) -> list[str]:
        """Write the workbook and the rest to a folder, and return the files' names.

        It replaces an earlier valuation, and refuses to replace anything else.
        """
        return self._output.write(self._closing, folder)

    def to_frame(self) -> pd.DataFrame:
        """A row per open claim."""
        return self.valuation.to_frame()

    def plot(self, *, ax: Any = None, lang: str | None = None) -> Any:
        """Expected payments by year."""
        return self.valuation.plot(ax=ax, lang=lang or self._closing.settings.lang)

    def _headline(self) -> str:
        return Language(self._closing.settings.lang)(
            "Reserve of {n:,} open claims, on {name}",
            "Provision de {n:,} sinistres en cours, selon {name}",
            n=len(self.valuation.claims),
            name=self._closing.names[0],
        )

    def _preview(self) -> pd.DataFrame:
        return files.closing_frames(self._closing)["totals"].set_index("kind")

    def _remarks(self) -> list[str]:
        say = Language(self._closing.settings.lang)
        return [
            *remarks(filter(is_warning, self.notes), say.code),
            *scope_sentences(self._closing, say),
        ]


class RunOffResult(Result):
    """The result of `run_runoff`."""

    def __init__(self, found: RunOff, output: ClosingOutput) -> None:
        self._found, self._output = found, output

    @property
    def gain(self) -> float:
        """``opening + interest − paid − closing``. A loss is negative."""
        return float(self._found.claims["gain"].sum())

    @property
    def range(self) -> tuple[float, float]:
        """Where chance would put the gain 19 times in 20, were the laws true."""
        return self._found.range

    @property
    def prediction_range(self) -> tuple[float, float]:
        """The same, allowing too for the error of the fitted laws and for a good or bad year."""
        return self._found.prediction_range

    @property
    def bridge(self) -> pd.Series:
        """From the opening reserve to the new total. `closing` and `total` sum what is above."""
        return self._found.bridge.copy()

    def by(self, split: str) -> pd.DataFrame:
        """The amounts by ``cause``, ``state``, ``onset_year`` or, given `by`, ``segment``."""
        return self._found.by(check_choice("split", split, self._found.splits))

    @property
    def notes(self) -> tuple[Note, ...]:
        """What to know before using the gain, the gravest first."""
        return self._found.notes

    @property
    def summary(self) -> dict[str, Any]:
        """The figures of ``summary.json``."""
        return files.runoff_summary(self._found)

    def write(self, folder: FilePath) -> list[str]:
        """As `ValuationResult.write`."""
        return self._output.write(self._found, folder)

    def to_frame(self) -> pd.DataFrame:
        """A row per claim open at the first closing."""
        return self._found.claims.copy()

    def plot(self, *, ax: Any = None, lang: str | None = None) -> Any:
        """The bridge, as a waterfall."""
        return closing_report.waterfall(
            self._found, Language(lang or self._found.settings.lang), ax
        )

    def _headline(self) -> str:
        return " · ".join(closing_report.titles(self._found, Language(self._found.settings.lang)))

    def _preview(self) -> pd.DataFrame:
        return self._found.bridge.to_frame()

    def _remarks(self) -> list[str]:
        say = Language(self._found.settings.lang)
        return [
            *remarks(filter(is_warning, self.notes), say.code),
            *closing_report.verdict(self._found, say),
        ]


def study_of(result: StudyResult | BacktestResult) -> Study:
    """For the front ends: the record behind a result."""
    return result._study  # noqa: SLF001


def closing_of(result: ValuationResult) -> Closing:
    return result._closing  # noqa: SLF001


def runoff_of(result: RunOffResult) -> RunOff:
    return result._found  # noqa: SLF001


JobResult = StudyResult | ValuationResult | RunOffResult


def found_in(result: JobResult) -> Study | Closing | RunOff:
    if isinstance(result, StudyResult):
        return study_of(result)
    return closing_of(result) if isinstance(result, ValuationResult) else runoff_of(result)


def translated(result: JobResult, lang: str) -> JobResult:
    """The same figures, to be shown and written in another language."""
    found: Any = found_in(result)
    if found.settings.lang == lang:
        return result
    changes = {"settings": replace(found.settings, lang=lang)}
    if not isinstance(found, Study):
        changes["names"] = [shown_name(name, Language(lang)) for name in found.names]
    output: Any = result._output  # noqa: SLF001
    return type(result)(replace(found, **changes), output)
