"""The little that differs between DuckDB and Spark: distinct values out, look-up tables in."""

import itertools
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import narwhals as nw
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet

from survlaws._base.errors import refusal
from survlaws._base.types import Array
from survlaws._files import formats, records
from survlaws._files.duck_parquet import parquet_relation
from survlaws._files.labels import tidy
from survlaws._files.sheets import Scorer
from survlaws._reading.cells import Cells, is_dates
from survlaws._reading.plan import SourceName
from survlaws._reading.reader import Request
from survlaws._reading.sources import GLANCE_ROWS, Numbering, file_name, paths_in

LINE, RAGGED = "_survlaws_line", "_survlaws_ragged"
_MEMORY_MB, _LEAST_MB = 500, 200


class DuckEngine:
    """Claims in a DuckDB relation: a `Source` whose rows come to Python a part at a time."""

    date_origin: str | None = None

    def __init__(
        self, relation: Any, name: SourceName | None = None, path: Path | None = None
    ) -> None:
        self.source, self.name, self.path = relation, name or SourceName(), path
        self.columns: list[str] = list(relation.columns)
        self.headers = [name for name in self.columns if name not in (LINE, RAGGED)]
        # Engines each have their own quoting, so the rules see columns by number.
        self.frame = nw.from_native(self._numbered())
        self._distinct: dict[str, Any] = {}
        self._size = int(self.collect(self.frame.select(count=nw.len()))["count"][0].as_py())
        if not self._size:
            raise refusal("no-claims")

    def __len__(self) -> int:
        return self._size

    def _numbered(self) -> Any:
        kinds = zip(self.columns, map(str, self.source.types), strict=True)
        return self.source.select(
            ", ".join(
                f"{_quoted(name)}{'::VARCHAR' * kind.startswith('ENUM')} AS {self.alias(name)}"
                for name, kind in kinds
            )
        )

    def alias(self, header: str) -> str:
        """What a column is called in `frame`."""
        return f"c{self.columns.index(header)}"

    def column(self, header: str) -> nw.Expr:
        return nw.col(self.alias(header))

    def key(self, header: str) -> nw.Expr:
        """A column as it is looked up: a time of day makes no difference."""
        is_time = self.frame.collect_schema()[self.alias(header)] == nw.Datetime
        return self.column(header).dt.date() if is_time else self.column(header)

    def distinct(self, header: str) -> Any:
        """The keys of a column, as an Arrow array."""
        if header not in self._distinct:
            keys = self.frame.select(key=self.key(header)).unique()
            self._distinct[header] = self.collect(keys)["key"].drop_null().sort()
        return self._distinct[header]

    def values(self, header: str) -> Sequence[Any]:
        column = formats.from_arrow(pa.table({header: self.distinct(header)}))[header]
        values: Sequence[Any] = pd.DatetimeIndex(column) if is_dates(column) else column.tolist()
        return values

    def glance(self) -> Cells:
        return self._cells(self._table(self.frame.head(GLANCE_ROWS)))

    def part(self, header: str, number: Numbering | None, count: int, place: int) -> Cells:
        rows = self.frame
        if count > 1:
            rows = self._in_parts(header, number, count).filter(nw.col("part") == place)
        return self._cells(self._table(rows))

    def parts(self, header: str, number: Numbering | None, count: int) -> Iterator[Cells]:
        """All the parts, in one pass."""
        rows = self._in_parts(header, number, count).to_native().order("part")
        reader = (getattr(rows, "to_arrow_reader", None) or rows.fetch_arrow_reader)(100_000)
        pieces = (
            (place.as_py(), batch.filter(pc.equal(batch["part"], place)))
            for batch in reader
            for place in batch["part"].unique()
        )
        done = 0
        for place, own in itertools.chain(
            itertools.groupby(pieces, key=lambda p: p[0]), [(count, iter(()))]
        ):
            yield from (self._cells(reader.schema.empty_table()) for _ in range(done, place))
            if place < count:
                yield self._cells(pa.Table.from_batches([batch for _, batch in own]))
            done = place + 1

    def _in_parts(self, header: str, number: Numbering | None, count: int) -> Any:
        """The rows, with a last column `part`."""
        if number is None:
            return nw.from_native(self._hashed(self.alias(header), count))
        places = self.lookup(self.distinct(header), "part", number(self.values(header)) % count)
        rows = self.frame.with_columns(part_key=self.key(header)).join(
            places, on="part_key", how="left"
        )
        of_nulls = int(number([None])[0] % count)
        return rows.select(*map(self.alias, self.columns), nw.col("part").fill_null(of_nulls))

    def _hashed(self, alias: str, count: int) -> Any:
        return self.frame.to_native().select(f"*, hash({alias}) % {count} AS part")

    def _table(self, rows: Any) -> Any:
        return self.collect(rows)

    def _cells(self, table: Any) -> Cells:
        """Some rows as they would be in memory, in the order of their file."""
        table = table.select([*map(self.alias, self.columns)]).rename_columns(self.columns)
        table = table.sort_by(LINE) if LINE in self.columns else table
        found = records.from_frame(table.select(self.headers))
        if LINE in self.columns:
            found = replace(found, lines=table[LINE].to_numpy())
        if RAGGED in self.columns:
            found = replace(found, ragged=np.asarray(table[RAGGED], dtype=bool), is_typed=False)
        return Cells(found)

    def collect(self, frame: Any) -> Any:
        """A small result, as an Arrow table."""
        return frame.collect(backend="pyarrow").to_native()

    def lookup(self, keys: Any, name: str, coded: Array) -> Any:
        """A frame of this engine, of `keys` and the value coded for each."""
        # DuckDB finds a local variable by its name, unless the user has a table so named.
        survlaws_lookup = pa.table({f"{name}_key": keys, name: coded})
        view = f"survlaws_{name}_{id(survlaws_lookup)}"
        query = f"CREATE OR REPLACE TEMP TABLE {view} AS FROM survlaws_lookup"
        self.source.query("survlaws_claims", query)
        return nw.from_native(self.source.query("survlaws_claims", f"FROM {view}"))


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


class SparkEngine(DuckEngine):
    """Claims in a Spark DataFrame. Keys are text, which spares Spark's own reading of dates."""

    def _numbered(self) -> Any:
        return self.source.toDF(*map(self.alias, self.columns))

    def key(self, header: str) -> nw.Expr:
        """As text, a large double would be written 2.0230101E7: numbers stay numbers."""
        is_number = self.frame.collect_schema()[self.alias(header)].is_numeric()
        return self.column(header).cast(nw.Float64 if is_number else nw.String)

    def parts(self, header: str, number: Numbering | None, count: int) -> Iterator[Cells]:
        return (self.part(header, number, count, place) for place in range(count))

    def _hashed(self, alias: str, count: int) -> Any:
        return self.frame.to_native().selectExpr("*", f"pmod(hash({alias}), {count}) AS part")

    def _table(self, rows: Any) -> Any:
        """Spark gives times in UTC, whatever the zone in which the user sees them."""
        native = rows.to_native()
        times = [name for name, kind in native.dtypes if kind == "timestamp"]
        return native.withColumns(
            {name: native[name].cast("timestamp_ntz") for name in times}
        ).toArrow()

    def collect(self, frame: Any) -> Any:
        native = frame.to_native()
        rows = native.collect()
        return pa.table({name: [row[i] for row in rows] for i, name in enumerate(native.columns)})

    def lookup(self, keys: Any, name: str, coded: Array) -> Any:
        kind = "double" if coded.dtype.kind == "f" else "long"
        is_number = pa.types.is_floating(keys.type)
        table = pa.table(
            {f"{name}_key": keys if is_number else keys.cast(pa.string()), name: coded}
        )
        frame = self.frame.to_native().sparkSession.createDataFrame(
            table, f"{name}_key {'double' if is_number else 'string'}, {name} {kind}"
        )
        return nw.from_native(frame.hint("broadcast"))


def engine_of(claims: Any) -> DuckEngine | None:
    package = type(claims).__module__.lstrip("_").partition(".")[0]
    kind = {"duckdb": DuckEngine, "pyspark": SparkEngine}.get(package)
    return None if kind is None else kind(claims)


@contextmanager
def open_files(
    claims: Any, request: Request, *, is_second: bool = False
) -> Iterator[list[DuckEngine]]:
    """Parquet or text files, each in an embedded DuckDB that stays offline and spills to disk."""
    paths = paths_in(claims) or []
    with ExitStack() as stack:
        engines = []
        for path in paths:
            with formats.reading(path):
                relation = stack.enter_context(_opened(path, request, _MEMORY_MB // len(paths)))
                engines.append(
                    DuckEngine(relation, SourceName(file_name(path, paths), "", is_second), path)
                )
        yield engines


@contextmanager
def _opened(path: Path, request: Request, megabytes: int) -> Iterator[Any]:
    """Text goes through our own reader first, a block at a time, so that it reads as in memory.

    The copy lies in a temporary folder until the work is done.
    """
    import duckdb

    form, encoding = formats.detect_format(path), request.opening("encoding")
    if form not in ("parquet", "text"):
        raise refusal("duckdb-format")
    records.check_options(form, request.opening("sheet"), encoding)
    with tempfile.TemporaryDirectory(prefix="survlaws-") as folder:
        settings: dict[str, Any] = {
            "memory_limit": f"{max(megabytes, _LEAST_MB)}MB",
            "temp_directory": folder,
            "autoinstall_known_extensions": False,
        }
        try:
            with duckdb.connect(config=settings) as connection:
                connection.execute("SET enable_progress_bar = false")
                if form == "text":
                    relation = connection.read_parquet(
                        str(_copy_text(path, Path(folder), request.score, encoding))
                    )
                else:
                    relation = parquet_relation(connection, path, LINE)
                yield relation
        except duckdb.Error as error:
            cause = str(error).partition("\n")[0]
            raise refusal("duckdb-failed", cause=cause) from error


def _copy_text(path: Path, folder: Path, score: Scorer, encoding: str | None) -> Path:
    writer = None
    try:
        for part in records.from_text(path, score, encoding, None):
            names: Sequence[str] = (
                part.frame.columns if writer is None else writer.schema.names[:-2]
            )
            columns = {name: _texts(part, name) for name in names}
            table = pa.table(columns | {LINE: part.lines, RAGGED: part.ragged})
            writer = writer or pyarrow.parquet.ParquetWriter(
                folder / "claims.parquet", table.schema
            )
            writer.write_table(table)
    finally:
        if writer is not None:
            writer.close()
    return folder / "claims.parquet"


def _texts(part: records.Records, name: str) -> Any:
    column = part.frame[name].cat
    cells = pa.array([tidy(cell) for cell in column.categories], pa.string())
    return cells.take(pa.array(column.codes))
