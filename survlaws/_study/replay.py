"""``settings.toml``: the versioned file that replays a study, wherever its folder is sent."""

import os
import tomllib
from pathlib import Path, PureWindowsPath

import tomli_w

from survlaws._base.errors import check_whole, refusal
from survlaws._base.types import FilePath
from survlaws._base.version import __version__
from survlaws._files.formats import reading
from survlaws._files.guard import checksum
from survlaws._study.settings import Reading, Settings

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


def dump_settings(settings: Settings, folder: Path) -> str:
    """As TOML for a file in `folder`, from which it names the inputs."""
    values = {}
    for name, path in settings.paths().items():
        whole = path.parent.resolve() / path.name
        try:
            values[name] = Path(os.path.relpath(whole, folder.resolve())).as_posix()
        except ValueError:  # on another Windows drive: `load_settings` looks for it by name
            values[name] = whole.as_posix()
    stored = settings.changed(values).by_name()
    # Those of several files and of their rows are left out unless used.
    stored = {n: v for n, v in stored.items() if v or n not in ("pieces", "state_labels")}
    return tomli_w.dumps({"format": FORMAT, "survlaws": __version__, **stored})


def dump_answers(settings: Reading) -> str:
    """Only the answers on how to read claims, which serve for next year's file too."""
    usual = Reading().reading
    answers = {name: value for name, value in settings.reading.items() if value != usual[name]}
    return tomli_w.dumps({"format": FORMAT, "survlaws": __version__, **answers})


def load_settings(path: FilePath) -> Settings:
    with reading(path) as file:
        try:
            values = tomllib.loads(file.read_text(encoding="utf-8-sig"))
        except ValueError as error:
            raise refusal("settings-not-toml", cause=error) from error
        values.pop("survlaws", None)
        if (version := check_whole("format", values.pop("format", 1), 1)) > FORMAT:
            raise refusal("settings-too-new")
        settings = Settings().changed((_FORMAT_1 if version == 1 else {}) | values)
    return settings.changed(
        {
            name: _find(file.parent, own, settings.checksums.get(name))
            for name, own in settings.paths().items()
        }
    )


def _find(folder: Path, written: Path, digest: str | None) -> Path:
    """An input where the settings say or, if its checksum proves it, in or beside their folder."""
    name = PureWindowsPath(written).name
    places = [folder / written, folder / name, folder / ".." / name]
    found = (place for place in places if digest and place.exists() and checksum(place) == digest)
    return next(found, places[0])
