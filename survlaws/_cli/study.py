"""The commands `study`, `backtest` and `demo`."""

from typing import Any

import pandas as pd

from survlaws._base.language import Language
from survlaws._cli import terminal
from survlaws._report.verdict import findings
from survlaws._study.records import Study
from survlaws._workflows.results import study_of
from survlaws._workflows.study import run_backtest, run_study


def study(options: dict[str, Any]) -> None:
    _show(study_of(run_study(progress=terminal.progress, **options)), options.get("out"))


def backtest(options: dict[str, Any]) -> None:
    _show(study_of(run_backtest(progress=terminal.progress, **options)), options.get("out"))


def demo(options: dict[str, Any]) -> None:
    from survlaws._workflows.demo import run_demo

    _show(run_demo(progress=terminal.progress, **options), options["out"])


def _show(found: Study, folder: str | None) -> None:
    say = Language(found.settings.lang)
    terminal.show_warnings(found.notes, say)
    print()
    is_shared = len({own.source.name for own in found.states.values()}) < len(found.states)
    for state, source in ((state, own.source) for state, own in found.states.items()):
        name = source.name + say(" ({s})", " ({s:@state})", s=state) * is_shared
        counts = {"name": name, "used": source.rows_used, "read": source.rows_read}
        print(
            say(
                "{name}: {used:,} rows used, of {read:,} read.",
                "{name} : {used:,} lignes retenues, sur {read:,} lues.",
                **counts,
            )
        )
    for text in findings(found, say):
        print(terminal.paragraph(text))
    if found.segments is not None and found.is_backtest:
        _show_segments(found.segments.actual.groups, found.reference.name, say)
    terminal.show_controls(found.controls, say)
    terminal.show_folder(folder, "report.html", say)


def _show_segments(groups: pd.DataFrame, reference: str, say: Language) -> None:
    print(
        say(
            "\nExits observed, and expected on {n}, by segment",
            "\nSorties observées et attendues selon {n}, par segment",
            n=reference,
        )
    )
    for row in groups.itertuples():
        text = say(
            "- {Index}: {observed:,.0f} observed and {expected:,.0f} expected, or {ratio:.1%} "
            "({low:.1%} to {high:.1%}).",
            "- {Index} : {observed:,.0f} observées pour {expected:,.0f} attendues, soit "
            "{ratio:.1%} ({low:.1%} à {high:.1%}).",
            **row._asdict(),
        )
        print(terminal.paragraph(text))
