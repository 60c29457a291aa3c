"""Parquet as a DuckDB relation, with the columns and the values that it has in memory.

DuckDB's own ways with folders differ from ours: it fills missing columns with nulls, and takes
columns from every folder of the path. So Arrow settles the columns, and DuckDB only reads cells.
"""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet

from survlaws._base.errors import listing, refusal
from survlaws._files.access import damaged, opened
from survlaws._files.parquet import parquet_files, partition_values, stacked, with_partitions
from survlaws._files.records import UNNAMED

_MICROSECONDS = {"s": "* 1000000", "ms": "* 1000", "us": "", "ns": "// 1000"}


@dataclass(frozen=True)
class _Part:
    """A file, its columns as `stored` and as Arrow reads them, and those that its folders add."""

    file: Path
    rows: int
    first_line: int
    stored: tuple[str, ...]
    schema: Any
    partitions: dict[str, str | None]


def parquet_relation(connection: Any, path: Path, line_column: str) -> Any:
    """A file or a folder of parts, with a last column that numbers its rows from 1.

    The numbers follow the order of `read_parquet`, whatever order the rows come in. A time with a
    zone becomes the local time in that zone.
    """
    with damaged("damaged-parquet"):
        parts = _parts(path)
        headers = with_partitions(path, {part.file: part.schema.empty_table() for part in parts})
        schema = stacked(path, headers, [part.file for part in parts if part.rows]).schema
    names = [name or f"{UNNAMED} {place}" for place, name in enumerate(schema.names, start=1)]
    names.append(line_column)
    _check_distinct(names)
    alike = defaultdict(list)
    for part in [part for part in parts if part.rows] or parts[:1]:
        alike[part.stored, tuple(part.schema.types), frozenset(part.partitions)].append(part)
    selects = [_select(connection, group, schema, names) for group in alike.values()]
    return connection.sql(" UNION ALL ".join(selects))


def _parts(path: Path) -> list[_Part]:
    parts, line = [], 1
    for file in parquet_files(path):
        with opened(file) as stream:
            about = pyarrow.parquet.ParquetFile(stream, coerce_int96_timestamp_unit="us")
            rows, schema = about.metadata.num_rows, about.schema_arrow
            stored = tuple(f"{c.path} {c.physical_type} {c.logical_type}" for c in about.schema)
        parts.append(_Part(file, rows, line, stored, schema, partition_values(path, file)))
        line += rows
    return parts


def _check_distinct(names: list[str]) -> None:
    """Refuse column names that differ only by case, which DuckDB would confuse."""
    counts = Counter(name.encode().lower() for name in names)
    if alike := [name for name in names if counts[name.encode().lower()] > 1]:
        raise refusal("columns-differ-by-case", columns=listing(alike))


def _select(connection: Any, parts: list[_Part], schema: Any, names: list[str]) -> str:
    """One scan of parts that are stored alike.

    Columns go by number, so that none hides DuckDB's own `file_index` or `file_row_number`.
    """
    own = parts[0].schema
    files = ", ".join(_text(re.sub(r"[\[*?]", r"[\g<0>]", str(p.file.absolute()))) for p in parts)
    numbered = ", ".join(f"c{place}" for place in range(len(own)))
    source = f"read_parquet([{files}], hive_partitioning = false) AS part({numbered})"
    read_as = [str(kind) for kind in connection.sql(f"FROM {source}").types]
    columns = []
    for field in schema:
        place = own.get_field_index(field.name)
        if place < 0:
            values = [_text(part.partitions.get(field.name)) for part in parts]
            column = _by_file(values, _type_name(connection, field.type))
        elif pa.types.is_null(own.types[place]):
            column = "NULL"
        else:
            column = _as_in_memory(f"c{place}", own.types[place], read_as[place])
        if place >= 0 and own.types[place] != field.type:
            column = f"CAST({column} AS {_type_name(connection, field.type)})"
        columns.append(column)
    columns.append(f"file_row_number + {_by_file([str(p.first_line) for p in parts], 'BIGINT')}")
    named = (f"{column} AS {_quoted(name)}" for column, name in zip(columns, names, strict=True))
    return f"SELECT {', '.join(named)} FROM {source}"


def _by_file(values: list[str], kind: str) -> str:
    """For each row, the value that goes with its file."""
    if len(set(values)) == 1:
        return f"{values[0]}::{kind}"
    return f"([{', '.join(values)}]::{kind}[])[file_index::BIGINT + 1]"


def _as_in_memory(column: str, kind: Any, read_as: str) -> str:
    """The SQL that gives a column the values that Arrow would read.

    Arrow's type holds the zone of a time and the unit of a duration, which DuckDB ignores.
    """
    if pa.types.is_duration(kind):
        return f"to_microseconds({column} {_MICROSECONDS[kind.unit]})"
    if not pa.types.is_timestamp(kind):
        return column
    has_zone = "ZONE" in read_as or "TZ" in read_as
    microseconds = f"epoch_us({column}{'::TIMESTAMPTZ' * has_zone})"
    in_utc = f"make_timestamp({microseconds})" if has_zone else column
    if kind.tz in (None, "UTC"):
        return in_utc
    if offset := re.fullmatch(r"([+-])(\d\d):?(\d\d)", kind.tz):
        return f"{in_utc} {offset[1]} INTERVAL {60 * int(offset[2]) + int(offset[3])} MINUTE"
    return f"timezone({_text(kind.tz)}, make_timestamptz({microseconds}))"


def _type_name(connection: Any, kind: Any) -> str:
    """DuckDB's name for an Arrow type, less any zone."""
    if pa.types.is_timestamp(kind):
        return "TIMESTAMP_NS" if kind.unit == "ns" and not kind.tz else "TIMESTAMP"
    return str(connection.from_arrow(pa.schema({"column": kind}).empty_table()).types[0])


def _text(value: str | None) -> str:
    return "NULL" if value is None else "'" + value.replace("'", "''") + "'"


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'
