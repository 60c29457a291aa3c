"""One reduction from claims to weighted spells, which runs where the claims are."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from typing import Any

import narwhals as nw
import numpy as np
import pandas as pd
import pyarrow as pa
from sklearn.base import clone

from survlaws._base.notes import Note, note_to_json, warn
from survlaws._base.time import iso_date
from survlaws._claims.coded import coded, is_dated, last_day_among
from survlaws._claims.reasons import as_reasons
from survlaws._claims.segments import own_header
from survlaws._files import records
from survlaws._files.labels import tidy
from survlaws._reading.answers import Answers
from survlaws._reading.cells import plain_numbers
from survlaws._reading.history import History
from survlaws._reading.public import plan_in
from survlaws._reading.reader import Reader, Request
from survlaws._reading.sampling import Cut
from survlaws._reading.sources import from_frame, paths_in
from survlaws._reading.view import PIECE
from survlaws._spells.arrays import CAUSES, SPELL_COLUMNS
from survlaws._spells.builder import SpellBuilder, fitted_scope, observe
from survlaws._spells.engines import DuckEngine, engine_of, open_files
from survlaws._spells.in_engine import KEYS, InEngine, is_plain, totals_of
from survlaws._spells.observed import Observed, window_of
from survlaws._spells.rules import Scope

PART_ROWS = 500_000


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
    units: Mapping[str, str] | None = None,
    answers: Mapping[str, Any] | None = None,
    plan: Any = None,
    accept: bool = False,
) -> pd.DataFrame:
    """Reduce claims of any number to distinct weighted spells, where the claims are.

    The rules are those of `read_claims` and `SpellBuilder`, and the result is the same on every
    engine. Rows that must be merged, such as payment lines, come to Python a part at a time.

    Parameters
    ----------
    claims : path, list of paths, DuckDB relation, Spark DataFrame, or a frame in memory
        A Parquet or CSV file is read by an embedded DuckDB, within about 1 GB of memory.
    builder : SpellBuilder
        The window and conventions.
    by : list of str
        Other columns to keep, such as segments or covariates. One that bears the name of a
        spell's column comes out as ``NAME_input``.
    columns, outcomes, dates, decimal, encoding, exit_is_return
        As for `read_claims`.
    duplicates, max_gap, rows, open_within, state_labels, units, answers, plan, accept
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
        "encoding": encoding,
        "units": units,
        "answers": answers,
    }
    paths, by = paths_in(claims), [by] if isinstance(by, str) else list(by)
    request = Request(Answers.of(**options), plan_in(plan), bool(accept), asks=paths is not None)
    if paths is None:
        records.check_options("frame", None, encoding)
    with (
        open_files(paths, request)
        if paths
        else nullcontext([engine_of(claims) or from_frame(claims)]) as sources
    ):
        reduction = Reduction(Reader(sources, request))
        warn(item for item in reduction.sample.notes if item.code == "assumed-reading")
        return reduction.spells(builder, by).spells


@dataclass(frozen=True)
class Reduced:
    """`excluded` has the lines, ids and reasons of rows left out, as compressed Arrow streams."""

    spells: pd.DataFrame
    excluded: Callable[[], Iterable[bytes]]


class Reduction:
    """Some sources under one plan. `sample` is the history of the first of their parts.

    All the rows of one claimant are in one part, so each part is matched as a small file is.
    """

    def __init__(self, reader: Reader) -> None:
        self.sources, self.plan = reader.sources, reader.settled()[0]
        is_in_engine = isinstance(self.sources[0], DuckEngine)
        self.cut = Cut(self.sources, self.plan, PART_ROWS if is_in_engine else len(self.sources[0]))
        first = self.cut.first()
        self.sample, self.is_text = reader.history(first), not first[0].found.is_typed

    def spells(self, builder: SpellBuilder, by: list[str], *, is_second: bool = False) -> Reduced:
        """In the engine if each row is a claim; otherwise through the matcher, a part at a time."""
        engine = self.sources[0]
        if (
            self.cut.count > 1
            and isinstance(engine, DuckEngine)
            and is_plain(self.plan, builder, by)
        ):
            own = InEngine(engine, self.plan, builder, by)
            if not own.has_links():
                spells = self._finish(own.totals(), by, own.scope)
                return Reduced(spells, lambda: map(_packed, own.excluded()))
        builder = self._with_window(builder, is_second)
        totals, left_out = None, []
        keys = [*KEYS, *(f"by_{place}" for place in range(len(by)))]
        for claims in self._claims(is_second):
            observed = observe(claims, builder)
            totals = pd.concat([totals, _counted(observed, by, as_text=self.is_text)])
            totals = totals.groupby(keys, dropna=False, observed=True, as_index=False).sum()
            left_out += [_left_out(observed)] if engine.path is not None else []
        assert totals is not None
        return Reduced(self._finish(totals, by, observed.scope), lambda: left_out)

    def _claims(self, is_second: bool) -> Iterator[pd.DataFrame]:
        parts = (
            [self.sample]
            if self.cut.count == 1
            else (History.of(own, self.plan) for own in self.cut)
        )
        return filter(len, (history.of_file(is_second=is_second) for history in parts))

    def _with_window(self, builder: SpellBuilder, is_second: bool) -> SpellBuilder:
        """A window with no end ends on the last day of all the parts, found in one more pass."""
        scope = fitted_scope(builder)
        if self.cut.count == 1 or scope.last_day is not None or not is_dated(self.sample.rows):
            return builder
        last = last_day_among(nw.from_native(coded(own)) for own in self._claims(is_second))
        window = window_of(scope)[0], None if last is None else iso_date(last)
        fixed: SpellBuilder = clone(builder).set_params(window=window)
        return fixed

    def _finish(self, totals: pd.DataFrame, by: list[str], scope: Scope) -> pd.DataFrame:
        return _finish(totals, by, scope, list(self.sample.notes), is_text=self.is_text)


def _counted(observed: Observed, by: list[str], *, as_text: bool) -> pd.DataFrame:
    """A text file's column may hold only numbers in one part, and words too in another."""
    rows, kept = observed.claims.rows, {}
    for place, name in enumerate(by):
        column = rows[own_header(name, rows.columns)]
        if as_text:
            codes, values = pd.factorize(column)
            column = pd.Series(np.array([*map(tidy, values), None], dtype=object)[codes])
        kept[f"by_{place}"] = column.array
    return totals_of(nw.from_native(observed.ruled.assign(**kept)), len(by)).to_native()


def _left_out(observed: Observed) -> bytes:
    rows, reason = observed.claims.rows, observed.ruled["reason"].to_numpy()
    columns = {"line": rows["line"].to_numpy(dtype=np.int64)[reason != 0]}
    for name in (name for name in (PIECE, "id") if name in rows.columns):
        columns[name] = pa.array(rows[name].to_numpy()[reason != 0], pa.string(), from_pandas=True)
    return _packed(pa.table(columns | {"reason": reason[reason != 0]}))


def _packed(table: Any) -> bytes:
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(
        sink, table.schema, options=pa.ipc.IpcWriteOptions(compression="zstd")
    ) as stream:
        stream.write_table(table)
    return bytes(sink.getvalue())


def _finish(
    totals: pd.DataFrame, by: list[str], scope: Scope, notes: list[Note], *, is_text: bool
) -> pd.DataFrame:
    """The same columns, types and order of rows, whatever the engine."""
    kept = [f"by_{place}" for place in range(len(by))]
    for name in kept:
        if totals[name].dtype.kind not in "biuf":
            totals[name] = totals[name].astype(object).map(lambda cell: tidy(cell) or None)
        if is_text and (numbers := plain_numbers(totals[name].tolist(), None)) is not None:
            totals[name] = numbers
    totals = totals.sort_values([*KEYS, *kept], ignore_index=True)
    spells = totals[["age", "start", "stop"]].astype(np.int64)
    spells["cause"] = pd.Categorical.from_codes(totals["cause"].to_numpy(dtype=np.int8), CAUSES)
    spells["weight"] = totals["weight"].to_numpy(dtype=float)
    spells["excluded"] = as_reasons(totals["reason"].to_numpy(dtype=np.int8))
    spells["rows"] = totals["rows"].to_numpy(dtype=np.int64)
    for name, column in zip(by, kept, strict=True):
        spells[f"{name}_input" if name in (*SPELL_COLUMNS, "rows") else name] = totals[column]
    spells.attrs = {
        "window": list(window_of(scope)),
        "notes": [note_to_json(item) for item in notes],
    }
    return spells
