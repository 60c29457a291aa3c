"""``settings.toml``: the versioned file that replays a job, wherever its folder is sent."""

import os
from pathlib import Path, PureWindowsPath
from typing import Any, TypeVar

import tomli_w

from survlaws._base.errors import check_choice, refusal
from survlaws._base.types import FilePath
from survlaws._base.version import __version__
from survlaws._files.formats import reading
from survlaws._files.guard import checksum
from survlaws._reading.plan import Plan
from survlaws._reading.public import SETTINGS_FILE as SETTINGS_FILE
from survlaws._reading.public import read_toml
from survlaws._reading.storage import FORMAT, dump_plan, load_plan
from survlaws._study.settings import (
    ClosingSettings,
    JobSettings,
    Reading,
    RunOffSettings,
    Settings,
    ValuationSettings,
)

# Formats 1 and 2 hold no reading plan. Their claims are read afresh, with as few questions as those
# versions asked.
BEFORE_PLANS = Plan((), ())
# The values that applied in format 1, which had no setting for them. A file that states no format
# is in format 1.
_FORMAT_1 = {
    "estimator": "kaplan-meier",
    "grace": 0,
    "shape": False,
    "borrow_switch": False,
    "borrow_segments": False,
}
# A file that names no job is a study's, or a backtest's.
_JOBS: dict[str, type[JobSettings]] = {
    kind.job: kind for kind in (Settings, ValuationSettings, RunOffSettings)
}
_CURVES = ("rate", "closing_rate")
S = TypeVar("S", bound=JobSettings)


def dump_settings(settings: JobSettings, folder: Path | None) -> str:
    """The settings as TOML, for a file in `folder`.

    The paths of the inputs are relative to `folder`. If it is None, they are bare file names.
    """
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
    stored |= {
        n: {repr(k): v for k, v in stored[n].items()}
        for n in _CURVES
        if isinstance(stored.get(n), dict)
    }
    job = {"job": settings.job} if isinstance(settings, ClosingSettings) else {}
    return _dump(settings, job | stored)


def dump_reading(settings: JobSettings) -> str:
    """As TOML, only the reading plan and the reading options that differ from their defaults."""
    usual = Reading().reading
    return _dump(settings, {name: v for name, v in settings.reading.items() if v != usual[name]})


def _dump(settings: JobSettings, stored: dict[str, Any]) -> str:
    stored = {name: value for name, value in stored.items() if name != "plan"}
    text = tomli_w.dumps({"format": FORMAT, "survlaws": __version__, **stored})
    has_plan = settings.plan is not None and settings.plan.sources
    return f"{text}\n{dump_plan(settings.plan, settings.lang)}" if has_plan else text


def settings_for(kind: type[S], config: FilePath | None) -> S:
    """The settings that a job takes from a saved file.

    It takes them all if the same kind of job saved them, and otherwise only how to read claims.
    """
    if config is None:
        return kind()
    found = _load(config)
    return found if type(found) is kind else kind(**found.reading, plan=found.plan)


def _load(path: FilePath) -> JobSettings:
    with reading(path) as file:
        version, values = read_toml(file)
        if "plan" in values or version < FORMAT:
            values["plan"] = load_plan(values["plan"]) if "plan" in values else BEFORE_PLANS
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
    """Find an input file at its saved path, or else in the settings' folder or in its parent.

    A file in those last two places is taken only if its checksum matches.
    """
    name = PureWindowsPath(written).name
    places = [folder / written, folder / name, folder / ".." / name]
    found = (place for place in places if digest and place.exists() and checksum(place) == digest)
    return next(found, places[0])
