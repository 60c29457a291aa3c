"""The little that differs between DuckDB and Spark: distinct values out, look-up tables in."""

import itertools
import re
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import narwhals as nw
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet

from survlaws._base.errors import refusal
from survlaws._base.types import Array
from survlaws._claims import vocabulary
from survlaws._claims.decode import Dialect
from survlaws._files import formats, records
from survlaws._files.labels import tidy

LINE, RAGGED = "_survlaws_line", "_survlaws_ragged"
MEMORY_LIMIT = "800MB"


class DuckEngine:
    """Claims in a DuckDB relation."""

    def __init__(self, relation: Any) -> None:
        self.source = relation
        self.columns: list[str] = list(relation.columns)
        # Engines each have their own quoting, so the rules see columns by number.
        self.frame = nw.from_native(self._numbered())

    def _numbered(self) -> Any:
        kinds = zip(self.columns, map(str, self.source.types), strict=True)
        return self.source.select(
            ", ".join(
                f"{_quoted(name)}{'::VARCHAR' * kind.startswith('ENUM')} AS {self.name(name)}"
                for name, kind in kinds
            )
        )

    def name(self, header: str) -> str:
        """What a column is called in `frame`."""
        return f"c{self.columns.index(header)}"

    def column(self, header: str) -> nw.Expr:
        return nw.col(self.name(header))

    def key(self, header: str) -> nw.Expr:
        """A column as it is looked up: a time of day makes no difference."""
        is_time = self.frame.collect_schema()[self.name(header)] == nw.Datetime
        return self.column(header).dt.date() if is_time else self.column(header)

    def distinct(self, header: str) -> Any:
        keys = self.frame.select(key=self.key(header)).unique()
        return self.values(keys)["key"].drop_null().sort()

    def count(self) -> int:
        return int(self.values(self.frame.select(count=nw.len()))["count"][0].as_py())

    def _hash(self, headers: list[str]) -> str:
        return f"hash({', '.join(map(self.name, headers))})"

    def part(self, headers: list[str], count: int, place: int) -> Any:
        """One of `count` parts, as an Arrow table. Rows equal in `headers` stay together."""
        rows = self.frame.to_native().filter(f"{self._hash(headers)} % {count} = {place}")
        return self.values(nw.from_native(rows)).rename_columns(self.columns)

    def parts(self, headers: list[str], count: int) -> Iterator[Any]:
        """All the parts, in one pass."""
        rows = self.frame.to_native().select(f"*, {self._hash(headers)} % {count} AS part")
        rows = rows.order("part")
        read = getattr(rows, "to_arrow_reader", None) or rows.fetch_arrow_reader
        pieces = (
            (place, batch.filter(pc.equal(batch["part"], place)).drop_columns("part"))
            for batch in read(100_000)
            for place in batch["part"].unique()
        )
        for _, own in itertools.groupby(pieces, key=lambda piece: piece[0].as_py()):
            yield pa.Table.from_batches([batch for _, batch in own]).rename_columns(self.columns)

    def values(self, frame: Any) -> Any:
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
        return self.source.toDF(*map(self.name, self.columns))

    def key(self, header: str) -> nw.Expr:
        """As text, a large double would be written 2.0230101E7: numbers stay numbers."""
        is_number = self.frame.collect_schema()[self.name(header)].is_numeric()
        return self.column(header).cast(nw.Float64 if is_number else nw.String)

    def part(self, headers: list[str], count: int, place: int) -> Any:
        rows = self.frame.to_native()
        rows = rows.filter(f"pmod({self._hash(headers)}, {count}) = {place}")
        times = [name for name, kind in rows.dtypes if kind.startswith("timestamp")]
        rows = rows.withColumns({name: rows[name].cast("date") for name in times})
        return rows.toArrow().rename_columns(self.columns)

    def parts(self, headers: list[str], count: int) -> Iterator[Any]:
        return (self.part(headers, count, place) for place in range(count))

    def values(self, frame: Any) -> Any:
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
def open_file(path: Path, dialect: Dialect, encoding: str | None) -> Iterator[DuckEngine]:
    """A Parquet or text file in an embedded DuckDB that stays offline and spills to disk.

    Text goes through our own reader first, a block at a time, so that it reads the same as in
    memory. The copy lies in a temporary folder until the work is done.
    """
    import duckdb

    form = formats.detect_format(path)
    records.check_options(form, None, encoding)
    if form not in ("parquet", "text"):
        raise refusal("duckdb-format")
    with tempfile.TemporaryDirectory(prefix="survlaws-") as folder:
        settings: dict[str, Any] = {
            "memory_limit": MEMORY_LIMIT,
            "temp_directory": folder,
            "autoinstall_known_extensions": False,
        }
        try:
            with duckdb.connect(config=settings) as connection:
                connection.execute("SET enable_progress_bar = false")
                if form == "text":
                    relation = connection.read_parquet(
                        str(_copy_text(path, Path(folder), dialect, encoding))
                    )
                else:
                    relation = _parquet(connection, path)
                yield DuckEngine(relation)
        except duckdb.Error as error:
            cause = str(error).partition("\n")[0]
            raise refusal("duckdb-failed", cause=cause) from error


def _parquet(connection: Any, path: Path) -> Any:
    """With its lines numbered, and zoned times as the dates that they are in their own zone."""
    files = formats.parquet_files(path)
    names = ["".join(f"[{c}]" if c in "[*?" else c for c in str(f.absolute())) for f in files]
    with formats.damaged("damaged-parquet"):
        schema = pyarrow.parquet.read_schema(files[0])
    is_numbered = not path.is_dir() and "file_row_number" not in map(str.lower, schema.names)
    relation = connection.read_parquet(
        names,
        file_row_number=is_numbered,
        hive_partitioning=path.is_dir(),
        union_by_name=path.is_dir(),
    )
    zones = {f.name: f.type.tz for f in schema if pa.types.is_timestamp(f.type) and f.type.tz}
    columns = [
        f"{_local(_quoted(name), zones[name])} AS {_quoted(name)}"
        if name in zones
        else _quoted(name)
        for name in (relation.columns[:-1] if is_numbered else relation.columns)
    ]
    line = "file_row_number + 1" if is_numbered else "row_number() OVER ()"
    return relation.select(", ".join([*columns, f"{line} AS {LINE}"]))


def _local(column: str, zone: str) -> str:
    if offset := re.fullmatch(r"([+-])(\d\d):?(\d\d)", zone):
        minutes = 60 * int(offset[2]) + int(offset[3])
        return f"timezone('UTC', {column}) {offset[1]} INTERVAL {minutes} MINUTE"
    name = zone.replace("'", "''")
    return f"timezone('{name}', {column})"


def _copy_text(path: Path, folder: Path, dialect: Dialect, encoding: str | None) -> Path:
    score, writer = partial(vocabulary.header_score, dialect.columns), None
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
