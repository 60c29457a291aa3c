"""The versioned text format that `save` writes. docs/tables.md describes it."""

import csv
import io
import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from survlaws._base.errors import SurvlawsError, refusal
from survlaws._base.messages import compose
from survlaws._base.notes import Note, note_from_json, note_to_json
from survlaws._base.time import Grid
from survlaws._base.types import Array, FilePath
from survlaws._files.atomic import whole_file
from survlaws._laws.build import FIGURES, life_from_series, unpack
from survlaws._laws.names import KINDS
from survlaws._laws.records import LAWS, Continuance, Law, Laws, Life, Profiles, Record, Transition
from survlaws._laws.sets import law_set

MAGIC = "#survlaws"
# Format 3 adds laws by profile. Anything else is written in format 2, which earlier releases read.
VERSION = 3
_SHAPE = "shape"
_BY_DURATION = ("survivors", "std_error")


def save(item: Record, path: FilePath) -> None:
    if Path(path).suffix.lower() in (".xlsx", ".xls", ".ods"):
        raise refusal("save-as-workbook")
    with whole_file(path) as draft:
        draft.write_text(dumps(item), encoding="utf-8", newline="\n")


def dumps(item: Record) -> str:
    out = io.StringIO()
    version = VERSION if isinstance(item, Laws) and item.profiles is not None else 2
    rows = [[MAGIC, version], *_rows(item, "main"), ["#end"]]
    csv.writer(out, lineterminator="\n").writerows(rows)
    return out.getvalue()


def loads(text: str) -> Record:
    """Read what `dumps` wrote, in this version or an earlier one."""
    try:
        rows = [row for row in csv.reader(io.StringIO(text, newline="")) if row]
        version = int(rows[0][1])
        if version > VERSION:
            raise refusal("saved-too-new", version=version, latest=VERSION)
        if rows[-1] != ["#end"]:
            raise refusal("saved-cut-short")
        return _assemble(_parts(rows[1:-1]))
    except SurvlawsError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, csv.Error) as error:
        raise refusal("saved-damaged", cause=error) from error


def _rows(item: Record, role: str) -> list[list[Any]]:
    meta: dict[str, Any] = {
        "type": KINDS[type(item)],
        "name": item.name,
        "provenance": dict(item.provenance),
        "notes": [note_to_json(each) for each in item.notes],
    }
    layers: list[list[Any]] = []
    parts: dict[str, Law] = {}
    if isinstance(item, Laws):
        parts = item.present
        if (own := item.profiles) is not None:
            meta["profiles"] = {"columns": own.columns, "edges": own.edges, "keys": own.keys}
            for place, laws in enumerate(own.laws):
                parts |= {f"{name} {place}": law for name, law in laws.items()}
    elif isinstance(item, Life):
        cells = zip(item.ages.tolist(), item.survivors.tolist(), strict=True)
        layers = [["#layer", "survivors"], ["age", "survivors"], *map(list, cells)]
    else:
        last_age = int(item.bands[-1, 1])
        meta |= {"step": item.grid.step, "last_age": last_age, "first_day": item.first_day}
        for name, values in item.layers.items():
            layers += [["#layer", name], ["entry_age", *range(values.shape[1])]]
            rows = values.astype(float).tolist()
            for age, row in zip(item.bands[:, 0].tolist(), rows, strict=True):
                layers.append([age, *("" if value != value else value for value in row)])
    if isinstance(item, Continuance) and item.shape is not None:
        shares = ["" if share != share else share for share in item.shape.tolist()]
        layers += [["#layer", _SHAPE], ["day", "share"], *map(list, enumerate(shares, start=1))]
    if isinstance(item, Transition):
        meta["cause"] = item.cause
        if role == "main" and item.total is not None:
            parts = {"continuance": item.total}
    # Separators are escaped so that no spreadsheet finds the start of a cell inside users' text.
    header = json.dumps(meta, sort_keys=True, default=_plain).replace(";", "\\u003b")
    return [["#table", role, header], *layers, *(r for k, p in parts.items() for r in _rows(p, k))]


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else str(value)


def _parts(rows: list[list[str]]) -> dict[str, tuple[dict[str, Any], dict[str, Array]]]:
    """The header and the layers of each table in the file. A layer's first column is the age."""
    parts: dict[str, tuple[dict[str, Any], dict[str, list[list[float]]]]] = {}
    layers: dict[str, list[list[float]]] = {}
    cells: list[list[float]] = []
    for row in rows:
        if row[0] == "#table":
            layers = {}
            parts[row[1]] = json.loads(row[2]), layers
        elif row[0] == "#layer":
            cells = layers[row[1]] = []
        elif row[0] not in ("entry_age", "age", "day"):
            cells.append([float(cell or "nan") for cell in row])
    return {
        role: (meta, {name: np.array(values) for name, values in found.items()})
        for role, (meta, found) in parts.items()
    }


def _assemble(parts: dict[str, tuple[dict[str, Any], dict[str, Array]]]) -> Record:
    meta, layers = parts.pop("main")
    others = {role: _grid_law(*part) for role, part in parts.items()}
    if meta["type"] == KINDS[Laws]:
        profiles = _profiles(meta["profiles"], others) if "profiles" in meta else None
        return law_set(others, **_label(meta), profiles=profiles)
    if meta["type"] == KINDS[Life]:
        ages, alive = layers["survivors"].T
        return life_from_series(pd.Series(alive, ages), **_label(meta))
    law, total = _grid_law(meta, layers), others.get("continuance")
    if isinstance(law, Transition) and isinstance(total, Continuance):
        return replace(law, total=total)
    return law


def _profiles(about: dict[str, Any], parts: dict[str, Law]) -> Profiles:
    """Take the laws of each profile out of `parts`, where they are named as ``incapacity 0``."""
    keys = tuple(map(tuple, about["keys"]))
    roles = [role for role in LAWS if f"{role} 0" in parts]
    laws = tuple({role: parts.pop(f"{role} {k}") for role in roles} for k in range(len(keys)))
    if not (keys and roles) or any(len(key) != len(about["columns"]) for key in keys):
        raise ValueError("the profiles do not match their laws")
    return Profiles(tuple(about["columns"]), about["edges"], keys, laws)


def _label(meta: dict[str, Any]) -> dict[str, Any]:
    """Format 1 kept a note as a list of its code and texts. Its severity is that of its code."""
    notes = [
        Note(*item) if isinstance(item, list) else note_from_json(item)
        for item in meta.get("notes", [])
    ]
    return {"name": meta["name"], "provenance": meta["provenance"], "notes": tuple(notes)}


def _grid_law(meta: dict[str, Any], layers: dict[str, Array]) -> Law:
    is_continuance = {KINDS[Continuance]: True, KINDS[Transition]: False}[meta["type"]]
    main = Continuance.MAIN if is_continuance else Transition.MAIN
    frame = pd.DataFrame(layers[main][:, 1:], index=layers[main][:, 0])
    bands, values = unpack(frame, meta["step"], meta["last_age"], FIGURES[main])
    grid = Grid(meta["step"], values.shape[1] - is_continuance)
    shape = layers.pop(_SHAPE)[:, 1] if _SHAPE in layers else None
    if shape is not None and (len(shape) != grid.days or (shape < 0).any()):
        raise ValueError("the shape has the wrong size or sign")
    for name, layer in layers.items():
        width = grid.periods + (is_continuance and name in _BY_DURATION)
        if layer.shape != (len(bands), width + 1):
            cause = compose(
                "layer {name} has the wrong size",
                "le bloc {name} n'a pas les dimensions attendues",
                name=name,
            )
            raise refusal("saved-damaged", cause=cause)
    about = {"bands": bands, "grid": grid, "first_day": int(meta["first_day"]), **_label(meta)}
    law: Law = (
        Continuance(survivors=values, shape=shape, **about)
        if is_continuance
        else Transition(counts=values, cause=meta["cause"], **about)
    )
    return law.with_layers({name: layer[:, 1:] for name, layer in layers.items()})
