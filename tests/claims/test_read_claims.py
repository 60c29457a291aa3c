"""An ordinary file gives the same claims as a clean one, or a message that names the cause."""

import datetime
import gzip
import zipfile
from pathlib import Path

import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xlwt
from helpers import DATA, codes

from survlaws import SpellBuilder, SurvlawsError, read_claims
from survlaws._files import limits, text

COLUMNS = ["id", "birth", "onset", "entry", "exit", "outcome", "benefit"]
DATES = COLUMNS[1:5]
CLEAN = read_claims(DATA / "claims_clean.csv")
TYPED = CLEAN[COLUMNS].astype({"outcome": str})
FRENCH = (DATA / "claims_french.csv").read_bytes().decode("cp1252")
MONTHS = (
    "janvier février mars avril mai juin juillet août septembre octobre novembre décembre".split()
)
SHORT = "janv. févr. mars avr. mai juin juil. août sept. oct. nov. déc.".split()


def assert_clean(claims):
    pd.testing.assert_frame_equal(claims[COLUMNS], CLEAN[COLUMNS], check_dtype=False)
    assert (claims["excluded"] == "").all()


def read_text(content, encoding="utf-8", **options):
    Path("claims.csv").write_bytes(content.encode(encoding))
    return read_claims("claims.csv", **options)


def with_dates(write):
    return TYPED.assign(
        **{name: [write(day) if day == day else "" for day in TYPED[name]] for name in DATES}
    )


def test_the_clean_sample_holds_what_its_text_says():
    first = CLEAN.iloc[0]
    assert (first["id"], first["onset"], first["benefit"], first["line"]) == (
        "000001",
        pd.Timestamp("2022-08-15"),
        27974.49,
        2,
    )
    assert CLEAN["outcome"].value_counts()[["recovery", "ongoing", "invalidity"]].tolist() == [
        383,
        11,
        6,
    ]


@pytest.mark.parametrize(
    "encoding", ["cp1252", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
@pytest.mark.parametrize("separator", [";", "\t", "|"])
def test_encodings_and_separators(encoding, separator):
    claims = read_text(FRENCH.replace(";", separator), encoding)
    assert_clean(claims)
    assert claims["line"].tolist() == list(range(4, 404))


@pytest.mark.parametrize("encoding", ["cp850", "mac_roman"])
def test_old_code_pages(encoding):
    assert_clean(read_text(FRENCH.replace(" €", "").replace("\u00a0€", ""), encoding))


@pytest.mark.parametrize(
    "change",
    [
        lambda s: s.replace("\r\n", "\r"),
        lambda s: s.replace("\r\n", "\r\r\n"),
        lambda s: s.replace("\r\n", "\n\n"),
        lambda s: s.replace("\r\n", ";;\r\n"),
        lambda s: s.replace(";", " ; "),
        lambda s: "sep=;\n" + s.upper(),
        lambda s: s.replace("é", "e").lower(),
        lambda s: s.replace("é", "Ã©"),
        lambda s: s.replace(";;En cours", ";31/12/9999;En cours"),
        lambda s: s.replace(";;En cours", ";.;En cours"),
        lambda s: s.replace("000200;", s.split("\r\n")[2] + "\r\nSous-total;199\r\n000200;"),
    ],
)
def test_layouts(change):
    assert_clean(read_text(change(FRENCH)))


@pytest.mark.parametrize(
    "write",
    [
        *(lambda d, f=form: d.strftime(f) for form in (
            "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%Y/%m/%d", "%Y%m%d",
            "%d%m%Y", "%d/%m/%y", "%m/%d/%y", "%d%b%Y", "%d-%b-%y",
            "%B %d, %Y", "%Y-%m-%dT23:30:00+01:00", "%Y-%m-%d 00:00:00.000",
            "%d/%m/%Y 08:15", "%m/%d/%Y 1:05 PM",
            "%d%b%Y:00:00:00", "%A %d %B %Y",
        )),
        lambda d: f"{d.day}/{d.month}/{d.year}",
        lambda d: f"{'1er' if d.day == 1 else d.day} {MONTHS[d.month - 1]} {d.year}",
        lambda d: f"{d.day}-{SHORT[d.month - 1]}-{d:%y}",
        lambda d: (d - pd.Timestamp("1899-12-30")).days,
        lambda d: f"{(d - pd.Timestamp('1899-12-30')).days},75",
    ],
)  # fmt: skip
def test_dates(write):
    assert_clean(read_text(with_dates(write).to_csv(index=False)))


def test_an_open_date_cut_to_two_digits_is_still_open():
    frame = with_dates(lambda d: f"{d:%d/%m/%y}").replace({"exit": {"": "31/12/99"}})
    assert_clean(read_text(frame.to_csv(index=False)))


def test_the_order_of_dates_is_asked_for_without_evidence():
    content = "birth,onset,exit,outcome\n01/02/1980,03/04/2021,05/06/2021,recovery\n"
    with pytest.raises(SurvlawsError, match=r'(?s)claims\.csv.*ambiguous.*dates="mdy"'):
        read_text(content)
    assert read_text(content, dates="dmy")["onset"][0] == pd.Timestamp("2021-04-03")
    assert read_text(content, dates="mdy")["onset"][0] == pd.Timestamp("2021-03-04")
    assert read_text(content.replace("01/02", "13/02"))["onset"][0] == pd.Timestamp("2021-04-03")


def test_mixed_orders_are_refused_but_one_slip_only_loses_its_row():
    day_first, month_first = (
        with_dates(lambda d, f=f: d.strftime(f)) for f in ("%d/%m/%Y", "%m/%d/%Y")
    )
    with pytest.raises(SurvlawsError, match="mix two orders"):
        read_text(day_first.assign(exit=month_first["exit"]).to_csv(index=False))
    day_first.loc[0, "onset"] = month_first.loc[0, "onset"]
    assert read_text(day_first.to_csv(index=False))["excluded"].tolist() == [
        "unreadable-onset",
        *[""] * 399,
    ]


def test_sas_day_numbers_are_not_taken_for_excel():
    content = with_dates(lambda d: (d - pd.Timestamp("1960-01-01")).days).to_csv(index=False)
    assert_clean(read_text(content))
    assert_clean(read_text(content, dates="sas"))


def test_dates_half_converted_by_a_spreadsheet_are_refused():
    with_dates(
        lambda d: datetime.date(d.year, d.day, d.month) if d.day <= 12 else f"{d:%d/%m/%Y}"
    ).to_excel("a.xlsx", index=False)
    with pytest.raises(SurvlawsError, match="swapped days and months"):
        read_claims("a.xlsx")


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1 234,5 €", "EUR 7"], [1234.5, 7]),
        (["1.234,50", "2.000"], [1234.5, 2000]),
        (["$1,234.5", "2,000"], [1234.5, 2000]),
        (["1'234.5", "1e3"], [1234.5, 1000]),
        (["0,125", "1,250"], [0.125, 1.25]),
    ],
)
def test_amounts(cells, expected):
    assert read_claims(TYPED[:2].assign(benefit=cells))["benefit"].tolist() == expected


def test_an_ambiguous_amount_is_asked_about():
    rows = TYPED[:2].assign(benefit=["1,234", "900"])
    with pytest.raises(SurvlawsError, match=r'decimal="\."'):
        read_claims(rows)
    assert read_claims(rows, decimal=".")["benefit"].tolist() == [1234, 900]


def write_xls(frame, path):
    book = xlwt.Workbook()
    sheet, date = book.add_sheet("Sinistres"), xlwt.easyxf(num_format_str="DD/MM/YYYY")
    for row, cells in enumerate([list(frame.columns), *frame.itertuples(index=False)]):
        for column, cell in enumerate(cells):
            if cell == cell:
                sheet.write(row, column, cell, *([date] if isinstance(cell, pd.Timestamp) else []))
    book.save(path)


def write_zip(frame, path):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("claims.csv", frame.to_csv(index=False))


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("a.xlsx", lambda f, p: f.to_excel(p, index=False, startrow=3, startcol=1)),
        ("a.ods", lambda f, p: f.to_excel(p, index=False)),
        ("a.xls", write_xls),
        ("a.parquet", lambda f, p: f.to_parquet(p)),
        ("a.csv.gz", lambda f, p: f.to_csv(p, index=False)),
        ("a.zip", write_zip),
        ("text-named.xls", lambda f, p: f.to_csv(p, index=False, sep="\t")),
        ("again.csv", lambda f, p: CLEAN.to_csv(p, index=False)),
    ],
)
def test_formats(name, write):
    write(TYPED, name)
    assert_clean(read_claims(name))


def test_sas_file():
    assert_clean(read_claims(DATA / "claims_clean.sas7bdat"))


@pytest.mark.parametrize(
    "convert",
    [
        lambda f: f,
        lambda f: f.convert_dtypes(dtype_backend="pyarrow"),
        lambda f: f.assign(onset=f["onset"].dt.tz_localize("Europe/Paris")),
        pa.Table.from_pandas,
        lambda f: pl.read_csv(
            DATA / "claims_clean.csv", try_parse_dates=True, schema_overrides={"id": pl.String}
        ),
        lambda f: pl.from_pandas(f).lazy(),
    ],
)
def test_frames(convert):
    assert_clean(read_claims(convert(TYPED)))


def test_choice_of_sheet():
    with pd.ExcelWriter("a.xlsx") as book:
        pd.DataFrame({"Lisez-moi": ["bonjour"]}).to_excel(book, sheet_name="Notes")
        TYPED.to_excel(book, sheet_name="Données", index=False)
    assert_clean(read_claims("a.xlsx"))
    with pd.ExcelWriter("a.xlsx", mode="a", engine="openpyxl") as book:
        TYPED[:5].to_excel(book, sheet_name="Extrait", index=False)
    assert read_claims("a.xlsx")["excluded"].tolist() == [""] * 400 + ["other-source"] * 5
    assert [len(read_claims("a.xlsx", sheet=sheet)) for sheet in ("donnees", 3)] == [400, 5]


def test_rows_read_the_same_across_block_boundaries(monkeypatch):
    monkeypatch.setattr(text, "BLOCK_BYTES", 1001)
    content = FRENCH.replace(";F;", ';"F\r\n(é)";')
    claims = read_text(content)
    assert_clean(claims)
    assert [content.splitlines()[line - 1][:6] for line in claims["line"]] == claims["id"].tolist()


def test_bad_rows_keep_their_line_and_reason():
    lines = (DATA / "claims_clean.csv").read_text(encoding="utf-8").splitlines()
    lines[2] += ",extra"
    lines[4] = lines[4].replace("1974-10-23", "1974-13-45")
    lines[-1] = lines[-1][:35]
    claims = read_text("\n".join([lines[0], "", *lines[1:]]))
    bad = claims[claims["excluded"] != ""]
    assert list(zip(bad["line"], bad["excluded"], strict=True)) == [
        (4, "wrong-cell-count"),
        (6, "unreadable-birth"),
        (402, "wrong-cell-count"),
    ]


def test_a_writer_that_drops_empty_last_cells_loses_no_open_claim():
    content = (
        TYPED[["id", "birth", "onset", "exit"]]
        .to_csv(index=False, lineterminator="\n")
        .replace(",\n", "\n")
    )
    claims = read_text(content)
    assert (claims["excluded"] == "").all()
    assert (claims["outcome"] == "ongoing").sum() == 11


def test_a_firm_called_total_is_not_a_total_row():
    assert_clean(read_text(TYPED.assign(firm="Total")[["firm", *COLUMNS]].to_csv(index=False)))


def test_unknown_headers_and_labels_are_mapped_by_the_user():
    frame = TYPED.rename(columns={"onset": "DT1"}).replace({"outcome": {"recovery": "RT"}})
    assert read_claims(frame, accept=True)["onset"].equals(CLEAN["onset"])
    with pytest.raises(SurvlawsError, match=r"""'onset'.*'DT1'.*columns=\{"onset": HEADER"""):
        read_claims(frame.drop(columns="entry").assign(DT1="?"))
    assert_clean(read_claims(frame, {"onset": "dt1"}, outcomes={"RT": "recovery"}))


def test_two_candidates_for_a_role_are_not_chosen_between():
    rows = TYPED.rename(columns={"onset": "Survenance"}).drop(columns="entry")
    earlier = rows["Survenance"] - pd.Timedelta(30, "D")
    with pytest.raises(SurvlawsError, match="about as well as"):
        read_claims(rows.assign(DT_SURV=earlier))
    assert (read_claims(rows.assign(DT_SURV=rows["Survenance"]))["onset"] == TYPED["onset"]).all()


def test_an_unrecognised_entry_or_outcome_column_is_not_dropped_silently():
    assert "unused-dates" in codes(
        read_claims(TYPED.rename(columns={"entry": "DPC"})).attrs["notes"]
    )
    assert_clean(read_claims(TYPED.rename(columns={"outcome": "SIT"})))


def test_stand_ins_for_birth_exit_and_status():
    builder = SpellBuilder((None, "2022-12-31"), use_entry=False)
    truth = builder.transform(CLEAN)
    spells = truth[["age", "stop"]].assign(exits=truth["cause"] != "censored")

    def rebuilt(frame, builder=builder):
        found = builder.transform(read_claims(frame))
        return found[["age", "stop"]].assign(exits=found["cause"] != "censored")

    status = TYPED["outcome"].map(lambda outcome: "" if outcome == "ongoing" else "Clos")
    assert rebuilt(TYPED.drop(columns="birth").assign(Âge=truth["age"])).equals(spells)
    assert rebuilt(TYPED.drop(columns="exit").assign(Durée=truth["stop"])).equals(spells)
    assert rebuilt(TYPED.drop(columns="outcome").assign(Statut=status)).equals(spells)
    assert rebuilt(TYPED.drop(columns="outcome")).equals(spells)
    undated = pd.DataFrame({"age": truth["age"], "durée (jours)": truth["stop"], "statut": status})
    assert rebuilt(undated, SpellBuilder()).equals(spells)
    with pytest.raises(SurvlawsError, match="no dates"):
        rebuilt(undated)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (b"\n \n", "empty"),
        (b"birth,onset,exit,outcome\n", "no claims"),
        (b"x" * (limits.LINE_BYTES + 9), "line is longer"),
        (b"a," * (limits.COLUMNS + 1), "Too many columns"),
        (
            b'birth,onset,exit,outcome\n1980-01-01,"2021-01-01,2021-01-05,recovery\na,b,c,d\n',
            "Line 2 has a quotation mark",
        ),
        (gzip.compress(FRENCH.encode())[:900], "cut short"),
        (b"PK\x03\x04 not a workbook", "damaged"),
        (b"PAR1 not parquet", "damaged"),
        (b"\xd0\xcf\x11\xe0 not xls", "damaged"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_broken_files_are_named(content, message):
    Path("broken.csv").write_bytes(content)
    with pytest.raises(SurvlawsError, match=f"broken.csv.*{message}"):
        read_claims("broken.csv")


def test_files_that_unpack_past_the_limit_are_refused(monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 10_000)
    for name, write in (
        ("a.csv.gz", TYPED.to_csv),
        ("a.xlsx", TYPED.to_excel),
        ("a.parquet", TYPED.to_parquet),
    ):
        write(name)
        with pytest.raises(SurvlawsError, match="once unpacked"):
            read_claims(name)


def test_a_stray_cell_far_from_the_data_is_refused_before_the_sheet_is_loaded():
    with pd.ExcelWriter("a.xlsx", engine="xlsxwriter") as book:
        TYPED.to_excel(book, sheet_name="a")
        book.sheets["a"].write(1_000_000, 16_000, "x")
    with pytest.raises(SurvlawsError, match="cells in a sheet"):
        read_claims("a.xlsx")
