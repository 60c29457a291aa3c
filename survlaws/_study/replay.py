"""``settings.toml``: the versioned file that replays a job, wherever its folder is sent."""

import os
import tomllib
from pathlib import Path, PureWindowsPath
from typing import TypeVar

import tomli_w

from survlaws._base.errors import check_choice, check_whole, refusal
from survlaws._base.types import FilePath
from survlaws._base.version import __version__
from survlaws._files.formats import reading
from survlaws._files.guard import checksum
from survlaws._study.settings import (
    ClosingSettings,
    JobSettings,
    Reading,
    RunOffSettings,
    Settings,
    ValuationSettings,
)

FORMAT = 2
# What format 1 had no setting for, as it then was. A file that states no format is of that one.
_FORMAT_1 = {
    "estimator": "kaplan-meier",
    "grace": 0,
    "shape": False,
    "borrow_switch": False,
    "borrow_segments": False,
}
SETTINGS_FILE = "settings.toml"
# A file that names no job is a study's, or a backtest's.
_JOBS: dict[str, type[JobSettings]] = {
    kind.job: kind for kind in (Settings, ValuationSettings, RunOffSettings)
}
_CURVES = ("rate", "closing_rate")
S = TypeVar("S", bound=JobSettings)


def dump_settings(settings: JobSettings, folder: Path | None) -> str:
    """As TOML for a file in `folder`, from which it names the inputs; with none, beside them."""
    values = {}
    for name, path in settings.paths().items():
        whole = path.parent.resolve() / path.name
        try:
            values[name] = Path(
                os.path.relpath(whole, (folder or path.parent).resolve())
            ).as_posix()
        except ValueError:  # on another Windows drive: `_load` looks for it by name
            values[name] = whole.as_posix()
    stored = settings.changed(values).by_name()
    if isinstance(settings.plan, os.PathLike):
        stored["plan"] = os.fspath(settings.plan)
    stored |= {
        n: {repr(k): v for k, v in stored[n].items()}
        for n in _CURVES
        if isinstance(stored.get(n), dict)
    }
    job = {"job": settings.job} if isinstance(settings, ClosingSettings) else {}
    return tomli_w.dumps({"format": FORMAT, "survlaws": __version__, **job, **stored})


def dump_answers(settings: Reading) -> str:
    """Only the answers on how to read claims, which serve for next year's file too."""
    usual = Reading().reading
    answers = {name: value for name, value in settings.reading.items() if value != usual[name]}
    return tomli_w.dumps({"format": FORMAT, "survlaws": __version__, **answers})


def settings_for(kind: type[S], config: FilePath | None) -> S:
    """What a job takes from saved settings: all of its own; of another's, how to read claims."""
    if config is None:
        return kind()
    found = _load(config)
    return found if type(found) is kind else kind(**found.reading)


def _load(path: FilePath) -> JobSettings:
    with reading(path) as file:
        try:
            values = tomllib.loads(file.read_text(encoding="utf-8-sig"))
        except ValueError as error:
            raise refusal("settings-not-toml", cause=error) from error
        values.pop("survlaws", None)
        if (version := check_whole("format", values.pop("format", 1), 1)) > FORMAT:
            raise refusal("settings-too-new")
        kind = _JOBS[check_choice("job", values.pop("job", "study"), _JOBS)]
        for name in (n for n in _CURVES if isinstance(values.get(n), dict)):
            values[name] = {_years(key): rate for key, rate in values[name].items()}
        settings = kind().changed((_FORMAT_1 if version == 1 else {}) | values)
    return settings.changed(
        {
            name: _find(file.parent, own, settings.checksums.get(name))
            for name, own in settings.paths().items()
        }
    )


def _years(key: str) -> float:
    """A maturity, which TOML holds as text."""
    try:
        return float(key)
    except ValueError as error:
        raise refusal("bad-curve") from error


def _find(folder: Path, written: Path, digest: str | None) -> Path:
    """An input where the settings say or, if its checksum proves it, in or beside their folder."""
    name = PureWindowsPath(written).name
    places = [folder / written, folder / name, folder / ".." / name]
    found = (place for place in places if digest and place.exists() and checksum(place) == digest)
    return next(found, places[0])
