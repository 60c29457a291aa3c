"""A job's files, one by one or all together, in the language of the page."""

import io
import tempfile
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from survlaws._app.forms import STUDY_LAWS
from survlaws._app.work import Work
from survlaws._base.captions import in_plain_words
from survlaws._base.language import Language
from survlaws._study.replay import SETTINGS_FILE, dump_settings
from survlaws._workflows.output import report_of, save_workbook
from survlaws._workflows.results import JobResult, found_in, translated


def serve(
    work: Work[Any], workbook: str, more: Callable[[Language], dict[str, str]] = lambda _: {}
) -> None:
    """Draw a job's download buttons, and serve the file behind each."""

    def titles(say: Language) -> dict[str, str]:
        return {
            "report": say("Report", "Rapport"),
            "workbook": say("Workbook", "Classeur"),
            **more(say),
            **({} if _needs_our_files(work) else {"settings": say("Settings", "Paramètres")}),
            "archive": say("All files", "Tous les fichiers"),
        }

    def offer(name: str, file: str, content: Callable[[JobResult], bytes]) -> None:
        def made(result: JobResult, say: Language) -> bytes:
            with in_plain_words(work.name):
                return content(translated(result, say.code))

        work.download(name, lambda: file, made)

    work.output("downloads", lambda say: work.buttons(titles(say)))
    offer("report", "report.html", lambda result: report_of(found_in(result)).encode())
    offer(
        "workbook",
        workbook,
        lambda r: written(".xlsx", lambda path: save_workbook(found_in(r), path)),
    )
    offer("settings", SETTINGS_FILE, _settings)
    offer("archive", f"{work.name}.zip", _archive)


def _needs_our_files(work: Work[Any]) -> bool:
    """Whether the settings name a table that the app made, which only the archive holds."""
    given = {path for typed in work.typed().values() if isinstance(typed, tuple) for path in typed}
    used = set(found_in(work.value()).settings.paths().values())
    return STUDY_LAWS in work.typed() or not used <= given


def written(suffix: str, write: Callable[[Path], object]) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        write(path := Path(folder, f"download{suffix}"))
        return path.read_bytes()


def _settings(result: JobResult) -> bytes:
    """The settings file. It names each input without a folder, as if in the same one."""
    return dump_settings(found_in(result).settings, None).encode()


def _archive(result: JobResult) -> bytes:
    """All that the command writes, with the tables and curves used, but not the claims."""
    content, inputs = io.BytesIO(), found_in(result).settings.paths()
    with (
        tempfile.TemporaryDirectory() as folder,
        zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive,
    ):
        files = {name: Path(folder, name) for name in result.write(folder) if name != SETTINGS_FILE}
        tables = {
            p.name: p for name, p in inputs.items() if not name.startswith(("file", "invalidity"))
        }
        for name, path in (tables | files).items():
            archive.write(path, name)
        archive.writestr(SETTINGS_FILE, _settings(result))
    return content.getvalue()
