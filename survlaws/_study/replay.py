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

# Formats 1 and 2 hold no plan. Their claims are read afresh, and as then with few questions.
BEFORE_PLANS = Plan((), ())
# What format 1 had no setting for, as it then was. A file that states no format is of that one.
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
    stored |= {
        n: {repr(k): v for k, v in stored[n].items()}
        for n in _CURVES
        if isinstance(stored.get(n), dict)
    }
    job = {"job": settings.job} if isinstance(settings, ClosingSettings) else {}
    return _dump(settings, job | stored)


def dump_reading(settings: JobSettings) -> str:
    """Only how to read claims: the plan, and the answers that it was drawn up with."""
    usual = Reading().reading
    return _dump(settings, {name: v for name, v in settings.reading.items() if v != usual[name]})


def _dump(settings: JobSettings, stored: dict[str, Any]) -> str:
    stored = {name: value for name, value in stored.items() if name != "plan"}
    text = tomli_w.dumps({"format": FORMAT, "survlaws": __version__, **stored})
    has_plan = settings.plan is not None and settings.plan.sources
    return f"{text}\n{dump_plan(settings.plan, settings.lang)}" if has_plan else text


def settings_for(kind: type[S], config: FilePath | None) -> S:
    """What a job takes from saved settings: all of its own; of another's, how to read claims."""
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
    """An input where the settings say or, if its checksum proves it, in or beside their folder."""
    name = PureWindowsPath(written).name
    places = [folder / written, folder / name, folder / ".." / name]
    found = (place for place in places if digest and place.exists() and checksum(place) == digest)
    return next(found, places[0])
