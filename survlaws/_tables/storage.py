"""The versioned text format that `save` writes. docs/tables.md describes it."""

import csv
import io
import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from survlaws._base.errors import SurvlawsError
from survlaws._base.notes import Note
from survlaws._base.time import Grid
from survlaws._base.types import Array, FilePath
from survlaws._files.atomic import whole_file
from survlaws._tables.base import GridTable, Stored, unpack
from survlaws._tables.continuance import ContinuanceTable
from survlaws._tables.lawset import LawSet
from survlaws._tables.life import LifeTable
from survlaws._tables.transition import TransitionTable

MAGIC = "#survlaws"
VERSION = 1
_BY_DURATION = ("survivors", "std_error")


def save(item: Stored, path: FilePath) -> None:
    if Path(path).suffix.lower() in (".xlsx", ".xls", ".ods"):
        raise SurvlawsError("save() writes text: name the file .csv, or use export() for Excel.")
    with whole_file(path) as draft:
        draft.write_text(dumps(item), encoding="utf-8", newline="\n")


def dumps(item: Stored) -> str:
    out = io.StringIO()
    rows = [[MAGIC, VERSION], *_rows(item, "main"), ["#end"]]
    csv.writer(out, lineterminator="\n").writerows(rows)
    return out.getvalue()


def loads(text: str) -> Stored:
    """Read what `dumps` wrote, in this version or an earlier one."""
    try:
        rows = [row for row in csv.reader(io.StringIO(text, newline="")) if row]
        version = int(rows[0][1])
        if version > VERSION:
            raise SurvlawsError(
                f"It was saved in format {version}, and this survlaws reads up to {VERSION}. "
                "Upgrade survlaws."
            )
        if rows[-1] != ["#end"]:
            raise SurvlawsError("The saved table is cut short. Save or copy it again.")
        return _assemble(_parts(rows[1:-1]))
    except SurvlawsError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, csv.Error) as error:
        raise SurvlawsError(
            f"The saved table is damaged ({error!r}). Save it again, and do not edit it: "
            "export() writes a copy for spreadsheets."
        ) from error


def _rows(item: Stored, role: str) -> list[list[Any]]:
    meta = {"type": type(item).__name__, **item._meta}
    layers: list[list[Any]] = []
    parts: dict[str, Stored] = {}
    if isinstance(item, LawSet):
        parts = item._laws
    elif isinstance(item, LifeTable):
        layers = [["#layer", "survivors"], ["age", "survivors"], *map(list, item.survivors.items())]
    elif isinstance(item, GridTable):
        meta |= {"step": item.step, "last_age": int(item._bands[-1, 1])}
        for name, values in item._layers.items():
            layers += [["#layer", name], ["entry_age", *range(values.shape[1])]]
            for age, row in zip(item._bands[:, 0].tolist(), values.tolist(), strict=True):
                layers.append([age, *("" if value != value else value for value in row)])
    if isinstance(item, TransitionTable):
        meta["cause"] = item.cause
        if role == "main" and item._continuance is not None:
            parts = {"continuance": item._continuance}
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
        elif row[0] not in ("entry_age", "age"):
            cells.append([float(cell or "nan") for cell in row])
    return {
        role: (meta, {name: np.array(values) for name, values in found.items()})
        for role, (meta, found) in parts.items()
    }


def _assemble(parts: dict[str, tuple[dict[str, Any], dict[str, Array]]]) -> Stored:
    meta, layers = parts.pop("main")
    others: dict[str, Any] = {role: _grid_table(*part) for role, part in parts.items()}
    if meta["type"] == "LawSet":
        return LawSet(**others, name=meta["name"], provenance=meta["provenance"])
    if meta["type"] == "LifeTable":
        ages, alive = layers["survivors"].T
        return LifeTable(pd.Series(alive, ages), name=meta["name"], provenance=meta["provenance"])
    table = _grid_table(meta, layers)
    if isinstance(table, TransitionTable):
        return table._with(table.cause, others.get("continuance"))
    return table


def _grid_table(meta: dict[str, Any], layers: dict[str, Array]) -> GridTable:
    kinds: dict[str, Any] = {kind.__name__: kind for kind in (ContinuanceTable, TransitionTable)}
    kind = kinds[meta["type"]]
    main = layers[kind._MAIN]
    frame = pd.DataFrame(main[:, 1:], index=main[:, 0])
    bands, values = unpack(frame, meta["step"], meta["last_age"], kind._MAIN)
    grid = Grid(meta["step"], values.shape[1] - (kind is ContinuanceTable))
    for name, layer in layers.items():
        width = grid.periods + (kind is ContinuanceTable and name in _BY_DURATION)
        if layer.shape != (len(bands), width + 1):
            raise ValueError(f"layer {name} has the wrong size")
    table: GridTable = kind._make(
        bands,
        grid,
        {name: layer[:, 1:] for name, layer in layers.items()},
        name=meta["name"],
        provenance=meta["provenance"],
        notes=[Note(*item) for item in meta["notes"]],
        first_day=meta["first_day"],
    )
    return table._with(meta["cause"], None) if isinstance(table, TransitionTable) else table
