"""DuckDB reads Parquet as the reader in memory does."""

from datetime import date, datetime, timedelta
from decimal import Decimal
from pathlib import Path

import duckdb
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from survlaws import SurvlawsError
from survlaws._files.duck_parquet import parquet_relation
from survlaws._files.parquet import from_arrow, read_parquet

FOLDER = Path("site=Above", "year=1999", "l'export [1]")
TIMES = [datetime(2023, 6, 30, 23, 30), datetime(2023, 1, 1, 0, 30, 0, 5000), None]


@pytest.fixture
def connection():
    with duckdb.connect(config={"autoinstall_known_extensions": False}) as connection:
        connection.execute("SET TimeZone = 'Pacific/Auckland'")
        yield connection


def write(name, columns, **options):
    (FOLDER / name).parent.mkdir(parents=True, exist_ok=True)
    pq.write_table(pa.table(columns), FOLDER / name, **options)
    return FOLDER / name


def cells(column):
    if isinstance(column.dtype, pd.DatetimeTZDtype):
        column = column.dt.tz_localize(None)
    return [None if pd.isna(cell) else cell for cell in column]


def read_alike(connection, path):
    """The cells by column, once both readers have given the same."""
    rows = parquet_relation(connection, path, "line").order("line")
    found, expected = from_arrow(pa.table(rows)), read_parquet(path)
    assert found.pop("line").tolist() == list(range(1, len(expected) + 1))
    assert not any("ZONE" in str(kind) for kind in rows.types)
    assert list(found) == list(expected)
    for name in expected:
        assert cells(found[name]) == cells(expected[name]), name
    return {name: cells(found[name]) for name in found}


def test_a_file_takes_no_column_from_its_folders(connection):
    columns = {
        "site": ["Lyon", None],
        'a "b"': [1.5, None],
        "day": [date(9999, 12, 31), date(1600, 1, 1)],
        "kind": pa.array(["x", "y"]).dictionary_encode(),
        "amount": [Decimal("9.50"), None],
        "flag": [True, None],
        "nothing": [None, None],
        "file_row_number": [7, 7],
        "File_Index": [8, 8],
    }
    assert read_alike(connection, write("k=1/a", columns))["site"] == ["Lyon", None]


def test_partitions_are_text_and_come_from_below(connection):
    write("code=007/part-10", {"n": [3, 4], "file_index": [9, 9]})
    write("code=007/part-2", {"file_index": [9, 9], "n": [1, 2]})
    write("code=8/empty", {"other": pa.array([], pa.int8())})
    write("code=8/own", {"n": [5], "file_index": [9], "code": ["kept"]})
    write("code=A%2F'B/part-0", {"n": [6], "file_index": [9]})
    write("code=NULL/part-0", {"n": [7], "file_index": [9]})
    write("code=__HIVE_DEFAULT_PARTITION__/part-0", {"n": [8], "file_index": [9]})
    assert read_alike(connection, FOLDER) == {
        "n": [1, 2, 3, 4, 5, 6, 7, 8],
        "file_index": [9] * 8,
        "code": [*["007"] * 4, "kept", "A/'B", "NULL", None],
    }


def test_lines_run_through_row_groups_and_parts(connection):
    for part in range(12):
        write(f"part-{part}", {"n": range(1000 * part, 1000 * part + 1000)}, row_group_size=70)
    assert read_alike(connection, FOLDER)["n"] == list(range(12_000))


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (pa.array([2**24 + 1]), pa.array([1.5], pa.float32())),
        (pa.array([1], pa.int8()), pa.array([2**40])),
        (pa.array([None]), pa.array([date(2023, 1, 1)])),
        (pa.array([Decimal("1.5")]), pa.array([Decimal("100.25")])),
        (
            pa.array(TIMES, pa.timestamp("ms", "+02:00")),
            pa.array(TIMES, pa.timestamp("ns", "+02:00")),
        ),
    ],
)
def test_types_widen_alike(connection, first, second):
    write("a", {"x": first})
    write("b", {"x": second})
    read_alike(connection, FOLDER)


@pytest.mark.parametrize("unit", ["ms", "us", "ns"])
@pytest.mark.parametrize(
    ("zone", "hours"), [(None, 0), ("UTC", 0), ("Europe/Paris", 2), ("-03:30", -3.5)]
)
def test_times_are_local_in_their_own_zone(connection, unit, zone, hours):
    path = write("a", {"time": pa.array(TIMES, pa.timestamp(unit, zone))})
    assert read_alike(connection, path)["time"][0] == TIMES[0] + timedelta(hours=hours)


@pytest.mark.parametrize("store_schema", [False, True])
@pytest.mark.parametrize("zone", [None, "Europe/Paris"])
def test_96_bit_times(connection, store_schema, zone):
    times = [*TIMES, datetime(9999, 12, 31), datetime(1600, 1, 1)] if zone is None else TIMES
    columns = {"time": pa.array(times, pa.timestamp("us", zone))}
    path = write("a", columns, use_deprecated_int96_timestamps=True, store_schema=store_schema)
    found = read_alike(connection, path)["time"]
    assert zone or found == times


@pytest.mark.parametrize("unit", ["s", "ms", "us", "ns"])
def test_a_duration_is_not_a_bare_number(connection, unit):
    path = write("a", {"length": pa.array([timedelta(days=3)], pa.duration(unit))})
    assert parquet_relation(connection, path, "line").fetchall() == [(timedelta(days=3), 1)]


def test_no_rows(connection):
    write("k=1/a", {"n": pa.array([], pa.int64())})
    assert read_alike(connection, FOLDER) == {"n": [], "k": []}


@pytest.mark.parametrize(
    ("name", "columns", "code"),
    [
        ("b", {"n": [1], "more": [2]}, "parts-differ"),
        ("b", {"N": [1]}, "parts-differ"),
        ("k=1/b", {"n": [1]}, "parts-differ"),
        ("b", {"n": ["x"]}, "parts-differ-in-type"),
    ],
)
def test_parts_that_differ_are_refused_alike(connection, name, columns, code):
    write("a", {"n": [1]})
    write(name, columns)
    with pytest.raises(SurvlawsError) as in_memory:
        read_parquet(FOLDER)
    with pytest.raises(SurvlawsError) as caught:
        parquet_relation(connection, FOLDER, "line")
    assert (caught.value.code, str(caught.value)) == (code, str(in_memory.value))


def test_names_that_duckdb_would_confuse(connection):
    with pytest.raises(SurvlawsError, match="ignores capitals"):
        parquet_relation(connection, write("a", {"Sex": [1], "sex": [2]}), "line")
    found = parquet_relation(connection, write("a", {"": [1], "É": [2], "é": [3]}), "line")
    assert (found.columns[0], found.fetchall()) == ("unnamed column 1", [(1, 2, 3, 1)])


def test_a_file_cut_short(connection):
    path = write("a", {"n": [1]})
    path.write_bytes(path.read_bytes()[:-9])
    with pytest.raises(SurvlawsError, match="damaged"):
        parquet_relation(connection, path, "line")
