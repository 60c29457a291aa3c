"""The commands `study`, `backtest` and `demo`."""

from typing import Any

from survlaws._base.language import Language
from survlaws._cli import terminal
from survlaws._report.verdict import findings
from survlaws._study.records import Study
from survlaws._workflows.demo import run_demo
from survlaws._workflows.results import study_of
from survlaws._workflows.study import run_backtest, run_study


def study(options: dict[str, Any]) -> None:
    _show(study_of(run_study(progress=terminal.progress, **options)), options.get("out"))


def backtest(options: dict[str, Any]) -> None:
    _show(study_of(run_backtest(progress=terminal.progress, **options)), options.get("out"))


def demo(options: dict[str, Any]) -> None:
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
    terminal.show_controls(found.controls, say)
    terminal.show_folder(folder, "report.html", say)
