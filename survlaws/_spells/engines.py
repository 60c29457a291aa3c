"""The little that differs between DuckDB and Spark: distinct values out, look-up tables in."""

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import narwhals as nw
import pyarrow as pa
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
        self.frame = nw.from_native(relation)

    def key(self, header: str) -> nw.Expr:
        """A column as it is looked up: a time of day makes no difference."""
        is_time = self.frame.collect_schema()[header] == nw.Datetime
        return nw.col(header).dt.date() if is_time else nw.col(header)

    def values(self, frame: Any) -> Any:
        """A small result, as an Arrow table."""
        return frame.collect(backend="pyarrow").to_native()

    def lookup(self, keys: Any, name: str, coded: Array) -> Any:
        """A frame of this engine, of `keys` and the value coded for each."""
        table = pa.table({f"{name}_key": keys, name: coded})
        source = self.frame.to_native()
        view = f"survlaws_{name}_{id(table)}"
        source.query("survlaws_claims", f'CREATE OR REPLACE TEMP TABLE {view} AS FROM "table"')
        return nw.from_native(source.query("survlaws_claims", f"FROM {view}"))


class SparkEngine(DuckEngine):
    """Claims in a Spark DataFrame. Keys are text, which spares Spark's own reading of dates."""

    def key(self, header: str) -> nw.Expr:
        return nw.col(header).cast(nw.String)

    def values(self, frame: Any) -> Any:
        native = frame.to_native()
        rows = native.collect()
        return pa.table({name: [row[i] for row in rows] for i, name in enumerate(native.columns)})

    def lookup(self, keys: Any, name: str, coded: Array) -> Any:
        kind = "double" if coded.dtype.kind == "f" else "long"
        table = pa.table({f"{name}_key": keys.cast(pa.string()), name: coded})
        frame = self.frame.to_native().sparkSession.createDataFrame(
            table, f"{name}_key string, {name} {kind}"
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
                    literal = "".join(f"[{c}]" if c in "[*?" else c for c in str(path.absolute()))
                    relation = connection.read_parquet(
                        literal, file_row_number=True, hive_partitioning=False
                    )
                    relation = relation.select(
                        f"* EXCLUDE (file_row_number), file_row_number + 1 AS {LINE}"
                    )
                yield DuckEngine(relation)
        except duckdb.Error as error:
            cause = str(error).partition("\n")[0]
            raise refusal("duckdb-failed", cause=cause) from error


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
