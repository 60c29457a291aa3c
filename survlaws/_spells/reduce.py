"""One reduction from claims to weighted spells, which runs where the claims are."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import narwhals as nw
import numpy as np
import pandas as pd
import pyarrow as pa
from sklearn.base import clone

from survlaws._base.errors import refusal
from survlaws._base.notes import Note, note_to_json
from survlaws._claims import vocabulary
from survlaws._claims.decode import Dialect
from survlaws._claims.read import notes_of, read_claims
from survlaws._claims.reasons import as_reasons
from survlaws._files import formats, records
from survlaws._files.labels import tidy
from survlaws._spells.arrays import CAUSES, SPELL_COLUMNS
from survlaws._spells.builder import (
    SpellBuilder,
    observe,
)
from survlaws._spells.engines import LINE, DuckEngine, engine_of, open_file
from survlaws._spells.in_engine import KEYS, InEngine, totals_of
from survlaws._spells.observed import Observed, window_of
from survlaws._spells.parts import Parts
from survlaws._spells.rules import Scope


def reduce_claims(
    claims: Any,
    builder: SpellBuilder,
    *,
    by: Sequence[str] = (),
    columns: Mapping[str, str] | None = None,
    outcomes: Mapping[str, str] | None = None,
    dates: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    exit_is_return: bool = False,
    duplicates: str = "keep",
    max_gap: int | None = None,
    rows: str | None = None,
    open_within: int | None = None,
    state_labels: Mapping[str, str] | None = None,
) -> pd.DataFrame:
    """Reduce claims of any number to distinct weighted spells, where the claims are.

    The rules are those of `read_claims` and `SpellBuilder`, and the result is the same on every
    engine. Rows that must be merged, such as payment lines, come to Python a part at a time.

    Parameters
    ----------
    claims : path, DuckDB relation, Spark DataFrame, or a frame in memory
        A Parquet or CSV file is read by an embedded DuckDB, within about 1 GB of memory.
    builder : SpellBuilder
        The window and conventions.
    by : list of str
        Other columns to keep, such as segments or covariates.
    columns, outcomes, dates, decimal, encoding, exit_is_return
        As for `read_claims`.
    duplicates, max_gap, rows, open_within, state_labels
        As for `read_claims`.

    Returns
    -------
    DataFrame
        Spells for any estimator, with `rows`: how many rows of claims each stands for. Excluded
        rows are there too, by reason, with weight 0.

    Examples
    --------
    >>> from survlaws import SpellBuilder, load_reference, reduce_claims, simulate_claims
    >>> simulate_claims(load_reference("bcac2010"), 5000, seed=1).to_parquet("claims.parquet")
    >>> spells = reduce_claims("claims.parquet", SpellBuilder(("2020-01-01", "2023-12-31")))
    >>> int(spells["rows"].sum()), sorted(spells["excluded"].unique())
    (5000, ['', 'before-window'])
    """
    options: dict[str, Any] = {
        "columns": columns,
        "outcomes": outcomes,
        "dates": dates,
        "decimal": decimal,
        "exit_is_return": exit_is_return,
        "duplicates": duplicates,
        "max_gap": max_gap,
        "rows": rows,
        "open_within": open_within,
        "state_labels": state_labels,
    }
    dialect, by = Dialect.of(**options), _names(by)
    if isinstance(claims, str | os.PathLike):
        with formats.reading(claims) as file, open_file(file, dialect, encoding) as opened:
            return reduce(opened, dialect, builder, by).spells
    records.check_options("frame", None, encoding)
    if (engine := engine_of(claims)) is not None:
        return reduce(engine, replace(dialect, asks=False), builder, by).spells
    read = read_claims(claims, **options)
    observed = observe(read, builder)
    return _finish(_counted(observed, by), by, observed.scope, notes_of(read))


@dataclass(frozen=True)
class Reduced:
    """`sample` holds the claims of one part in `every`.

    `excluded` gives the lines, ids and reasons of the rows left out, as compressed Arrow streams.
    """

    spells: pd.DataFrame
    sample: pd.DataFrame
    every: int
    excluded: Callable[[], Iterable[bytes]]


def reduce(engine: DuckEngine, dialect: Dialect, builder: SpellBuilder, by: list[str]) -> Reduced:
    """In the engine if each row is a claim; otherwise through the reader, a part at a time."""
    parts = Parts(engine, dialect)
    notes = notes_of(parts.sample)
    if (
        parts.are_plain
        and not (own := InEngine(engine, parts.roles, dialect, builder, by)).has_links()
    ):
        spells = _finish(own.totals(), by, own.scope, notes)
        return Reduced(spells, parts.sample, parts.count, lambda: map(_packed, own.excluded()))
    scope = observe(parts.sample, builder).scope
    if scope.last_day is not None:
        builder = clone(builder).set_params(window=window_of(scope))
    totals, left_out = None, []
    keys = [*KEYS, *(f"by_{place}" for place in range(len(by)))]
    for claims in parts:
        observed = observe(claims, builder)
        totals = pd.concat([totals, _counted(observed, by)])
        totals = totals.groupby(keys, dropna=False, observed=True, as_index=False).sum()
        if LINE in engine.columns:
            left_out.append(_left_out(observed))
    assert totals is not None
    return Reduced(_finish(totals, by, scope, notes), parts.sample, parts.count, lambda: left_out)


def _counted(observed: Observed, by: list[str]) -> pd.DataFrame:
    rows = observed.claims.rows
    kept = {
        f"by_{i}": rows[vocabulary.find_header(name, rows.columns)].array
        for i, name in enumerate(by)
    }
    return totals_of(nw.from_native(observed.ruled.assign(**kept)), len(by)).to_native()


def _left_out(observed: Observed) -> bytes:
    rows, reason = observed.claims.rows, observed.ruled["reason"].to_numpy()
    columns = {"line": rows["line"].to_numpy(dtype=np.int64)[reason != 0]}
    if "id" in rows.columns:
        columns["id"] = pa.array(rows["id"].to_numpy()[reason != 0], pa.string(), from_pandas=True)
    return _packed(pa.table(columns | {"reason": reason[reason != 0]}))


def _packed(table: Any) -> bytes:
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(
        sink, table.schema, options=pa.ipc.IpcWriteOptions(compression="zstd")
    ) as stream:
        stream.write_table(table)
    return bytes(sink.getvalue())


def _names(by: Sequence[str]) -> list[str]:
    names = [by] if isinstance(by, str) else list(by)
    if taken := [name for name in names if name in (*SPELL_COLUMNS, "rows")]:
        raise refusal("reserved-column", column=taken[0])
    return names


def _finish(totals: pd.DataFrame, by: list[str], scope: Scope, notes: list[Note]) -> pd.DataFrame:
    """The same columns, types and order of rows, whatever the engine."""
    kept = [f"by_{place}" for place in range(len(by))]
    for name in kept:
        if totals[name].dtype.kind not in "biuf":
            totals[name] = totals[name].astype(object).map(lambda cell: tidy(cell) or None)
    totals = totals.sort_values([*KEYS, *kept], ignore_index=True)
    spells = totals[["age", "start", "stop"]].astype(np.int64)
    spells["cause"] = pd.Categorical.from_codes(totals["cause"].to_numpy(dtype=np.int8), CAUSES)
    spells["weight"] = totals["weight"].to_numpy(dtype=float)
    spells["excluded"] = as_reasons(totals["reason"].to_numpy(dtype=np.int8))
    spells["rows"] = totals["rows"].to_numpy(dtype=np.int64)
    for name, column in zip(by, kept, strict=True):
        spells[name] = totals[column]
    spells.attrs = {
        "window": list(window_of(scope)),
        "notes": [note_to_json(item) for item in notes],
    }
    return spells
