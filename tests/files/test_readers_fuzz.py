"""Whatever the bytes, the readers lose no row and raise nothing but SurvlawsError."""

import contextlib
import csv
from functools import cache
from pathlib import Path

import pandas as pd
import pytest
from helpers import DATA
from hypothesis import given, settings
from hypothesis import strategies as st

from survlaws import SpellBuilder, SurvlawsError, load_reference, read_claims, read_table

DATES = st.sampled_from(
    [
        "1980-01-15",
        "2021-03-01",
        "2021-03-09",
        "2022-06-01",
        "",
        "31/12/9999",
        "1654-08-06",
        "5009-01-01",
        "2021-02-30",
        "x",
        "0",
    ]
)
ROWS = st.tuples(
    st.sampled_from(["1", "2", "3", ""]),
    DATES,
    DATES,
    DATES,
    DATES,
    st.sampled_from(["Reprise", "En cours", "", "Décès"]),
    st.text(max_size=6).filter(lambda t: "\0" not in t),
)


@settings(max_examples=40)
@given(st.lists(ROWS, min_size=1, max_size=15), st.sampled_from([None, 30]))
def test_rows_read_equal_rows_used_plus_rows_excluded(rows, max_gap):
    with Path("a.csv").open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows(
            [
                ("n", "id", "birth", "onset", "entry", "exit", "outcome", "remark"),
                *((i, *row) for i, row in enumerate(rows)),
            ]
        )
    claims = read_claims("a.csv", dates="dmy", max_gap=max_gap)
    spells = SpellBuilder(("2021-01-01", "2021-12-31")).transform(claims)
    used = spells["excluded"] == ""
    assert spells["n"].tolist() == list(range(len(rows)))
    assert (spells["weight"] == used).all()
    assert (spells["stop"] > spells["start"])[used].all()


@cache
def originals():
    load_reference("bcac2010").incapacity.cut(26).save("saved.csv")
    load_reference("bcac2010").incapacity.cut(26).export("table.xlsx")
    claims = pd.read_csv(DATA / "claims_clean.csv")[:8]
    claims.to_excel("claims.xlsx", index=False)
    claims.to_parquet("claims.parquet")
    claims.to_csv("claims.csv.gz")
    texts = [
        (DATA / name).read_bytes()[:900]
        for name in (
            "claims_french.csv",
            "claims_clean.csv",
            "table_two_blocks.csv",
            "table_transposed.csv",
        )
    ]
    made = [
        Path(name).read_bytes()
        for name in ("saved.csv", "table.xlsx", "claims.xlsx", "claims.parquet", "claims.csv.gz")
    ]
    return [
        *texts,
        *made,
        b"age;lx\n60;100\n61;90\n62;70\n",
        b"age,month,survivors\n40,0,10\n40,1,5\n",
    ]


def read_both(content):
    Path("a.bin").write_bytes(content)
    with contextlib.suppress(SurvlawsError):
        claims = read_claims("a.bin")
        assert len(SpellBuilder().fit_transform(claims)) == len(claims)
    with contextlib.suppress(SurvlawsError):
        assert repr(read_table("a.bin"))


@settings(max_examples=80)
@given(
    st.sampled_from(
        [
            b"",
            b"\xff\xfe",
            b"\x1f\x8b",
            b"PK\x03\x04",
            b"PAR1",
            b"#survlaws,1\n",
            b"birth,onset,exit\n",
            b"age,0,1\n",
        ]
    ),
    st.binary(max_size=200) | st.text('0123456789,;"\n\r-./ eé%', max_size=80).map(str.encode),
)
def test_arbitrary_bytes(start, rest):
    read_both(start + rest)


@pytest.mark.parametrize("which", range(11))
@settings(max_examples=20)
@given(
    st.lists(
        st.tuples(
            st.floats(0, 1),
            st.integers(0, 12),
            st.binary(max_size=4)
            | st.sampled_from([b";", b",", b"\n", b'"', b"-", b"9" * 30, b"0"]),
        ),
        min_size=1,
        max_size=4,
    )
)
def test_damaged_files(which, edits):
    content = originals()[which]
    for place, removed, inserted in edits:
        cut = int(place * len(content))
        content = content[:cut] + inserted + content[cut + removed :]
    read_both(content)


@settings(max_examples=50)
@given(st.lists(st.tuples(st.floats(0, 1), st.integers(0, 255)), min_size=1, max_size=6))
def test_damaged_sas_files(edits):
    """Bytes are replaced in place, where the file is not blank, so its pages stay aligned."""
    content = bytearray((DATA / "claims_clean.sas7bdat").read_bytes())
    places = [place for place, byte in enumerate(content[:13_000]) if byte]
    for share, byte in edits:
        content[places[int(share * (len(places) - 1))]] = byte
    read_both(content)
