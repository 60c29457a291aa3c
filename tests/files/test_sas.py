"""SAS data sets: deleted rows, encodings, far dates and damage."""

import struct
from datetime import date, datetime
from pathlib import Path

import pandas as pd
import pytest
from helpers import DATA

from survlaws import SurvlawsError, read_claims
from survlaws._files import sas

CLEAN = DATA / "claims_clean.sas7bdat"
FIRST_BIRTH = struct.pack("<d", 5691)
UTF_8, WINDOWS_1252, LATIN_9 = 20, 62, 40


def changed(old, new, code=UTF_8):
    content = bytearray(CLEAN.read_bytes())
    assert old in content
    assert len(old) == len(new)
    content[70] = code
    Path("a").write_bytes(content.replace(old, new))
    return Path("a")


def code_of(path, encoding=None):
    with pytest.raises(SurvlawsError) as caught:
        sas.read_sas(path, encoding)
    return caught.value.code


@pytest.mark.parametrize(
    ("name", "rows"), [("all_rand_normal_with_deleted", 36), ("comp_deleted", 3)]
)
def test_deleted_rows_stay_deleted(shared, name, rows):
    folder = shared / "data" / "parso"
    found = sas.read_sas(folder / f"{name}.sas7bdat", None)
    assert len(found) == rows
    expected = pd.read_csv(folder / f"{name}.csv", dtype=float)
    pd.testing.assert_frame_equal(found, expected, rtol=1e-12, atol=1e-14)


@pytest.mark.parametrize(
    ("code", "written", "given"),
    [
        (UTF_8, "utf-8", None),
        (WINDOWS_1252, "cp1252", None),
        (LATIN_9, "iso8859-15", None),
        (0, "utf-8", None),
        (0, "cp1252", None),
        (255, "cp1252", None),
        (UTF_8, "iso8859-15", "iso8859_15"),
    ],
)
def test_encodings(code, written, given):
    path = changed(b"recovery", "payé€".encode(written).ljust(8), code)
    assert sas.read_sas(path, given)["outcome"][0] == "payé€"


def test_a_wrong_or_unknown_encoding_is_named():
    assert code_of(changed(b"recovery", "guérison".encode("cp1252"))) == "wrong-encoding"
    assert code_of(CLEAN, "no-such") == "unknown-encoding"


def test_blank_text_is_missing():
    assert pd.isna(sas.read_sas(changed(b"recovery", b" " * 8), None)["outcome"][0])


@pytest.mark.parametrize("day", [date(9999, 12, 31), date(1600, 2, 29), date(1959, 12, 31)])
def test_far_dates(day):
    days = (day - date(1960, 1, 1)).days
    found = sas.read_sas(changed(FIRST_BIRTH, struct.pack("<d", days)), None)
    assert found["birth"][0].date() == day
    assert found["exit"].isna().sum() == read_claims(DATA / "claims_clean.csv")["exit"].isna().sum()


@pytest.mark.parametrize(
    ("sas_format", "number", "expected"),
    [
        ("DDMMYYS10.", 366, datetime(1961, 1, 1)),
        ("FRADFDE9", 366, datetime(1961, 1, 1)),
        ("E8601DA10.", -1, datetime(1959, 12, 31)),
        ("DATETIME22.3", 86_401.5, datetime(1960, 1, 2, 0, 0, 1, 500_000)),
        ("DTDATE9.", 86_400, datetime(1960, 1, 2)),
        ("DATETIME", 253_717_919_999, datetime(9999, 12, 31, 23, 59, 59)),
        ("BEST12.", 366, 366),
        ("DATE9.", 1e300, 1e300),
    ],
)
def test_the_format_says_what_a_number_counts(sas_format, number, expected):
    assert sas._as_dates(pd.Series([float(number)]), sas_format)[0] == expected


@pytest.mark.parametrize("size", [16, 100, 5000, 20_000, -1])
def test_a_file_cut_short(size):
    Path("a").write_bytes(CLEAN.read_bytes()[:size])
    assert code_of(Path("a")) == "damaged-sas"


@pytest.mark.parametrize("rows", [401, 2_000_000_000])
def test_more_rows_announced_than_stored(rows):
    assert code_of(changed(struct.pack("<q", 400), struct.pack("<q", rows))) == "damaged-sas"
