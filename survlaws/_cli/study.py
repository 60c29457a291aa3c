"""The commands `study`, `backtest` and `demo`."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from survlaws._base.errors import SurvlawsError
from survlaws._base.language import Language
from survlaws._cli import terminal
from survlaws._report.verdict import findings
from survlaws._study import demo as simulated
from survlaws._study.output import earlier_files, write_study
from survlaws._study.run import Study, running
from survlaws._study.settings import Settings, load_settings


def study(options: dict[str, Any], *, is_backtest: bool = False) -> None:
    folder = options.pop("out", None)
    settings = load_settings(options.pop("config")) if "config" in options else Settings()
    for name in ("columns", "outcomes"):
        options[name] = getattr(settings, name) | options.get(name, {})
    settings = replace(settings, **options)
    if not settings.file:
        raise SurvlawsError("Give the claims FILE, or a --config that names it.")
    if folder is not None:
        _protect_inputs(settings, Path(folder))
    with running(settings, terminal.progress, is_backtest=is_backtest) as found:
        _finish(found, folder)


def backtest(options: dict[str, Any]) -> None:
    study(options, is_backtest=True)


def demo(options: dict[str, Any]) -> None:
    folder = options.pop("out")
    terminal.progress("Simulating a portfolio")
    claims = {state: simulated.demo_claims(state) for state in simulated.FILES}
    paths = [str(Path(folder, name)) for name in simulated.FILES.values()]
    first, last = simulated.WINDOW
    settings = Settings(
        paths[0],
        paths[1],
        first_day=first,
        last_day=last,
        by="sex",
        covariates=["sex", "category"],
        **options,
    )
    files = {
        simulated.FILES[state]: frame.drop(columns=["line", "excluded"])
        for state, frame in claims.items()
    }
    with running(settings, terminal.progress, claims=claims) as found:
        _finish(found, folder, files)


def _protect_inputs(settings: Settings, folder: Path) -> None:
    """Results replace earlier results, so no input may be one of those."""
    for path in settings.paths().values():
        is_result = path.name in earlier_files(folder) or path.name.startswith(
            ("crude", "smoothed", "excluded", "laws.", "tables.", "backtest")
        )
        if is_result and path.resolve().parent == folder.resolve():
            raise SurvlawsError(f"{path} would be replaced by the results. Choose another --out.")


def _finish(found: Study, folder: str | None, extra: Any = None) -> None:
    say = Language(found.settings.lang)
    names = []
    if folder is not None:
        terminal.progress("Writing the report")
        names = write_study(found, folder, extra)
    terminal.show_warnings(found.notes, say.code)
    print()
    for data in found.data.values():
        counts = {"name": data.name, "used": data.rows_used, "read": data.rows_read}
        print(
            say(
                "{name}: {used:,} rows used, of {read:,} read.",
                "{name} : {used:,} lignes retenues, sur {read:,} lues.",
                **counts,
            )
        )
    for text in findings(found, say):
        print(terminal.paragraph(text))
    if folder is not None:
        terminal.show_files(folder, names, "report.html")
