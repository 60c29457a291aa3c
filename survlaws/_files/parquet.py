"""Parquet: one file, or a folder of parts as Spark writes it."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import pandas as pd
import pyarrow as pa

from survlaws._base.errors import listing, refusal
from survlaws._files import limits
from survlaws._files.access import damaged, opened

_WHOLE = re.compile(r"0|-?[1-9]\d{0,14}")
_NO_VALUE = "__HIVE_DEFAULT_PARTITION__"
# A folder with one of these logs still holds replaced or deleted parts among the current ones.
_LOGS = ("_delta_log", ".hoodie")


def parquet_files(path: Path) -> list[Path]:
    """The file itself, or a folder's parts in order. No other visible file may lie among them."""
    if not path.is_dir():
        return [path]
    parts = list(_visible(path))
    if not parts:
        raise refusal("folder-without-parquet")
    for part in parts:
        with opened(part) as file:
            if file.read(4) != b"PAR1":
                raise refusal("folder-not-parquet", name=part.relative_to(path).as_posix())
    return parts


def _visible(folder: Path) -> Iterator[Path]:
    for entry in sorted(folder.iterdir(), key=_in_order):
        name, is_folder = entry.name, entry.is_dir()
        if name in _LOGS:
            raise refusal("folder-with-history", name=name)
        if name == "_temporary" and not (folder / "_SUCCESS").exists():
            raise refusal("folder-unfinished")
        is_hidden = name.startswith((".", "_")) or name.lower() in ("thumbs.db", "desktop.ini")
        if is_folder and ("=" in name or not is_hidden):
            yield from _visible(entry)
        elif not is_hidden:
            yield entry


def _in_order(path: Path) -> tuple[str, str]:
    """A sort key that puts part 2 before part 10, in the same order on every system."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), path.name), path.name


def partition_values(path: Path, part: Path) -> dict[str, str | None]:
    """The columns that folders named ``column=value`` give to a part of `path`."""
    pairs = (name.partition("=") for name in part.relative_to(path).parts[:-1])
    return {
        unquote(name): None if value == _NO_VALUE else unquote(value)
        for name, equals, value in pairs
        if equals
    }


def parquet_bytes(path: Path) -> int:
    """About what the rows would take as text, or as cells in memory."""
    import pyarrow.parquet

    size = 0
    for part in parquet_files(path):
        with damaged("damaged-parquet"), opened(part) as file:
            about = pyarrow.parquet.read_metadata(file)
            stored = sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups))
        size += int(max(stored, max(8 * about.num_columns, 100) * about.num_rows))
    return size


def read_parquet(path: Path) -> pd.DataFrame:
    limits.check_limit(parquet_bytes(path), limits.UNPACKED_BYTES, "file-too-large")
    with damaged("damaged-parquet"):
        tables = with_partitions(path, {part: _read_part(part) for part in parquet_files(path)})
        return from_arrow(stacked(path, tables, [part for part in tables if len(tables[part])]))


def _read_part(part: Path) -> Any:
    import pyarrow.parquet

    with opened(part) as file:
        # In nanoseconds, the default for 96-bit times, the year 9999 wraps round to 1816.
        return pyarrow.parquet.read_table(file, coerce_int96_timestamp_unit="us")


def with_partitions(path: Path, tables: dict[Path, Any]) -> dict[Path, Any]:
    """Each part's table, with the columns that its folders give and that it lacks.

    Such a column holds whole numbers if all its values are, with no leading zero; else text.
    """
    values = {part: partition_values(path, part) for part in tables}
    texts = {n for own in values.values() for n, v in own.items() if not _WHOLE.fullmatch(v or "0")}
    found = dict(tables)
    for part, own in values.items():
        for name in (name for name in own if name not in tables[part].column_names):
            value = pa.scalar(own[name], pa.string())
            value = value if name in texts else value.cast(pa.int64())
            found[part] = found[part].append_column(name, pa.repeat(value, len(tables[part])))
    return found


def stacked(path: Path, tables: dict[Path, Any], filled: list[Path]) -> Any:
    """The `filled` parts, those with rows, as one table. They must have the same columns."""
    first, *others = [tables[part] for part in filled or tables]
    for part in filled:
        if odd := {*tables[part].column_names} ^ {*first.column_names}:
            name = part.relative_to(path).as_posix()
            raise refusal("parts-differ", name=name, columns=listing(sorted(odd)))
    try:
        return pa.concat_tables([first, *others], promote_options="permissive") if others else first
    except (pa.ArrowInvalid, pa.ArrowTypeError) as error:
        raise refusal("parts-differ-in-type", cause=error) from error


def from_arrow(table: Any) -> pd.DataFrame:
    return table.to_pandas(date_as_object=False, ignore_metadata=True)
