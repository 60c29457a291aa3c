"""Formats are read, or refused by name."""

import codecs
import errno
from datetime import datetime
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from helpers import DATA

from survlaws import SurvlawsError, read_claims, read_table
from survlaws._files import access, formats
from survlaws._files.guard import Destination, checksum
from survlaws._files.write import write_csv

FOLDER = Path("claims")


def code_of(action, *arguments):
    with pytest.raises(SurvlawsError) as caught:
        action(*arguments)
    assert caught.value.text("fr") != caught.value.text("en")
    return caught.value.code


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    ("content", "code"),
    [
        ("\n<HTML><body><table><tr><td>1</td></tr></table>", "web-page"),
        ("<table border=1><tr><td>1</td></tr></table>", "web-page"),
        ('<?xml version="1.0"?>\n<!DOCTYPE html PUBLIC "x"><html>', "web-page"),
        ("MIME-Version: 1.0\nX-Document-Type: Workbook", "web-page"),
        ('<?xml version="1.0"?>\n<Workbook xmlns="x"><Style ID="a"/><Table>', "xml-file"),
    ],
)
def test_markup_named_xls(content, code, encoding):
    Path("a.xls").write_text(content, encoding=encoding)
    assert code_of(read_claims, "a.xls") == code_of(read_table, "a.xls") == code


@pytest.mark.parametrize(
    "content",
    [
        "Date de naissance  Date de survenance  Rente\n14/10/1977         15/10/2023          9,50",
        "S0001197710142023101520231120\n" * 3,
    ],
)
def test_fixed_width(content):
    Path("a.txt").write_text(content, encoding="utf-8")
    assert code_of(read_claims, "a.txt") == "fixed-width"


def part(name, year=1977, **more):
    days = {"birth": (year, 10, 14), "onset": (2023, 10, 15), "exit": (9999, 12, 31)}
    columns = {k: pa.array([datetime(*day)], pa.timestamp("us")) for k, day in days.items()}
    (FOLDER / name).parent.mkdir(parents=True, exist_ok=True)
    options = {"use_deprecated_int96_timestamps": True, "store_schema": False}
    pq.write_table(pa.table(columns | more), FOLDER / name, **options)
    return FOLDER / name


def test_96_bit_times_reach_the_year_9999():
    assert formats.read_parquet(part("a"))["exit"][0].year == 9999
    assert read_claims(FOLDER / "a")["outcome"].tolist() == ["ongoing"]


def test_a_folder_of_parts():
    names = ["site=A%2FB/part-2", "site=A%2FB/part-10", "site=__HIVE_DEFAULT_PARTITION__/part-0"]
    parts = [part(name, 1970 + index) for index, name in enumerate(names)]
    digest = checksum(FOLDER)
    for name in ("_SUCCESS", "site=A%2FB/.part-2.crc"):
        (FOLDER / name).touch()
    assert (formats.detect_format(FOLDER), formats.parquet_files(FOLDER)) == ("parquet", parts)
    assert formats.parquet_bytes(FOLDER) == sum(map(formats.parquet_bytes, parts))
    claims = read_claims(FOLDER)
    assert claims["birth"].dt.year.tolist() == [1970, 1971, 1972]
    assert claims["site"].fillna("none").tolist() == ["A/B", "A/B", "none"]
    assert checksum(FOLDER) == digest
    parts[2].parent.rename(FOLDER / "site=C")
    assert checksum(FOLDER) != digest


@pytest.mark.parametrize(
    ("name", "code"),
    [
        ("more.csv", "folder-not-parquet"),
        ("_delta_log", "folder-with-history"),
        ("_temporary", "folder-unfinished"),
    ],
)
def test_a_folder_that_may_not_be_whole(name, code):
    part("a")
    (FOLDER / name).touch()
    assert code_of(read_claims, FOLDER) == code


def test_parts_must_agree():
    part("a", benefit=[1])
    part("b")
    assert code_of(read_claims, FOLDER) == "parts-differ"
    part("b", benefit=["x"])
    assert code_of(read_claims, FOLDER) == "parts-differ-in-type"
    part("b", benefit=[1.5])
    assert read_claims(FOLDER, rows="claims")["benefit"].tolist() == [1, 1.5]


@pytest.mark.parametrize("out", [FOLDER, FOLDER / "results"])
def test_results_stay_out_of_a_folder_that_is_read(out):
    part("a")
    assert code_of(Destination(out, "study", [FOLDER]).check, ()) == "inside-an-input"


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_sas_with_an_unknown_encoding_code(encoding):
    clean = formats.read_sas(DATA / "claims_clean.sas7bdat", None)
    old = max(clean.columns, key=len)
    new = "é" + old[len("é".encode(encoding)) :]
    content = bytearray((DATA / "claims_clean.sas7bdat").read_bytes())
    content[70] = 0
    Path("a").write_bytes(content.replace(old.encode(), new.encode(encoding)))
    assert formats.read_sas(Path("a"), None).equals(clean.rename(columns={old: new}))


@pytest.mark.parametrize("locks", [2, 99])
def test_a_locked_file_is_tried_again_then_named(monkeypatch, locks):
    real, calls = Path.open, iter(range(999))

    def locked(path, *arguments, **options):
        if path.name == "claims_clean.csv" and next(calls) < locks:
            raise PermissionError(errno.EACCES, "in use")
        return real(path, *arguments, **options)

    monkeypatch.setattr(access, "PAUSES", (0, 0))
    monkeypatch.setattr(Path, "open", locked)
    if locks == 2:
        assert len(read_claims(DATA / "claims_clean.csv"))
    else:
        with pytest.raises(SurvlawsError, match=r"claims_clean\.csv.*Close the program"):
            read_claims(DATA / "claims_clean.csv")


def test_french_csv_has_one_mark_and_reads_back(bcac):
    claims = pd.DataFrame({"birth": ["1977-10-14"], "onset": "2023-10-15", "exit": ""})
    for append in (False, True):
        write_csv(claims.assign(benefit=9.5), Path("a.csv"), french=True, append=append)
    assert read_claims("a.csv")["benefit"].tolist() == [9.5, 9.5]
    bcac.incapacity.export("t.csv", french=True)
    pd.testing.assert_frame_equal(read_table("t.csv").to_frame(), bcac.incapacity.to_frame())
    for name in ("a.csv", "t.csv"):
        assert Path(name).read_bytes().rfind(codecs.BOM_UTF8) == 0
