"""In a workbook, errors, merged cells and hidden sheets are not blanks."""

import re
import zipfile
from functools import partial
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
import xlsxwriter
import xlwt

from survlaws import SurvlawsError, read_claims, read_table
from survlaws._base.language import Language
from survlaws._files import formats, limits, records
from survlaws._files.write_sheets import Sheet, write_workbook
from survlaws._reading.propose.headers import header_score

HEAD = ["Date de naissance", "Date de survenance", "Date de sortie"]
ONE, TWO = ["14/10/1977", "15/10/2023", "20/11/2023"], ["25/01/1980", "15/03/2023", "20/04/2023"]
XLSX, SCORE = Path("a.xlsx"), partial(header_score, {})


def save(sheets, merged=(), hidden=(), cells=None):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name in hidden else "visible"
        for row in rows:
            sheet.append(row)
    for span in merged:
        sheet.merge_cells(span)
    for place, value in (cells or {}).items():
        sheet[place] = value
    book.save(XLSX)
    return XLSX


def rewrite(path, change, part="sheet1.xml"):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name).decode("latin-1") for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, xml in parts.items():
            archive.writestr(name, (change(xml) if name.endswith(part) else xml).encode("latin-1"))


def refused(*arguments, **options):
    with pytest.raises(SurvlawsError) as caught:
        read_claims(*arguments, **options)
    return caught.value


def rows_of(path):
    return records.from_file(Path(path), SCORE, None, None).frame.to_numpy().tolist()


SPELLINGS = {
    "usual": lambda xml: xml,
    "no addresses": lambda xml: re.sub(r' r="\w+"', "", xml),
    "address last": lambda xml: re.sub(r'<c( r="\w+")([^>/]*)', r"<c\2\1", xml),
    "prefix": lambda xml: re.sub(r"<(/?)(?=\w)", r"<\1x:", xml).replace("xmlns=", "xmlns:x="),
    "indented": lambda xml: re.sub(r"><(?!/)", ">\n <", xml),
}


def test_an_error_of_recent_excel_is_one_unreadable_cell():
    save({"a": [HEAD, ONE, [*TWO[:2], "#N/A"]]})
    rewrite(XLSX, lambda xml: xml.replace("#N/A", "#SPILL!"))
    assert read_claims(XLSX)["excluded"].tolist() == ["", "unreadable-exit"]


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_errors_and_formulas_with_no_value_are_unreadable(spelling):
    save({"a": [HEAD, ONE, [*TWO[:2], "#N/A"], [*TWO[:2], "=B2+9"], ["#REF!"]]})
    rewrite(XLSX, SPELLINGS[spelling])
    assert rows_of(XLSX) == [ONE, [*TWO[:2], "#N/A"], [*TWO[:2], "#FORMULA!"], ["#REF!", "", ""]]
    assert read_claims(XLSX, rows="claims")["excluded"][1:3].tolist() == ["unreadable-exit"] * 2


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_stored_values_are_kept_even_if_empty(spelling):
    save({"a": [["=1", "=2", "=3"]]})
    cells = '<c r="A1" t="str"><f>X</f><v></v></c><c r="B1"><f t="shared" si="0"/><v>0</v></c>'
    cells += '<c r="C1"><f>X</f><v>0.5</v></c></row>'
    rewrite(XLSX, lambda xml: SPELLINGS[spelling](re.sub("<c .*</row>", cells, xml)))
    assert formats.read_sheets(XLSX, None) == {"a": [["", 0, 0.5]]}


def test_zeros_that_wait_for_excel_are_not_values():
    with xlsxwriter.Workbook(XLSX) as book:
        book.add_worksheet("a").write_row(0, 0, [0, "=100*12"])
    assert formats.read_sheets(XLSX, None) == {"a": [[0, "#FORMULA!"]]}


def test_errors_and_merged_cells_in_xls():
    book = xlwt.Workbook()
    book.add_sheet("cover")
    sheet = book.add_sheet("a")
    for i, row in enumerate([HEAD, ["", *ONE[1:]], ["", TWO[1], ""]]):
        for j, cell in enumerate(row):
            if cell:
                sheet.write(i, j, cell)
    sheet.write_merge(1, 2, 0, 0, ONE[0])
    sheet.row(2).set_cell_error(2, 42)
    book.save("a.xls")
    assert rows_of("a.xls") == [ONE, [ONE[0], TWO[1], "#N/A"]]


def save_ods(*rows):
    pd.DataFrame([ONE], columns=HEAD).to_excel("a.ods", index=False)
    more = "".join(rows) + "</table:table>"
    rewrite("a.ods", lambda xml: xml.replace("</table:table>", more), "content.xml")


def ods_row(*cells, repeat=1):
    tag = f'<table:table-row table:number-rows-repeated="{repeat}">'
    return tag + "".join(cells) + "</table:table-row>"


def ods_cell(text, more=""):
    tag = f'<table:table-cell office:value-type="string" {more}>'
    return f"{tag}<text:p>{text}</text:p></table:table-cell>"


def test_errors_and_merged_cells_in_ods():
    error = ods_cell("#N/A", 'table:formula="of:=NA()" office:string-value=""')
    blanks = '<table:table-cell table:number-columns-repeated="16000"/>'
    save_ods(
        ods_row(ods_cell(TWO[0], 'table:number-rows-spanned="2"'), ods_cell(TWO[1]), error, blanks),
        ods_row(
            "<table:covered-table-cell/>",
            ods_cell(ONE[1]),
            '<table:table-cell table:formula="of:=1"/>',
        ),
        ods_row(blanks, repeat=1_000_000),
    )
    assert rows_of("a.ods") == [ONE, [*TWO[:2], "#N/A"], [TWO[0], ONE[1], "#FORMULA!"]]


def test_a_merged_value_fills_records_but_not_titles_totals_or_spacing():
    rows = [["Sinistres"], [*HEAD, "Rente"], [], [*ONE, 5], [*TWO[:2], None, 6], [*TWO, 7], []]
    merged = ["A1:D1", "A2:A3", "B2:B3", "C4:C5", "A6:A7", "B6:B7", "C6:C7", "D6:D7", "A8:C8"]
    save({"a": [*rows, ["Total", None, None, 18]]}, merged)
    assert rows_of(XLSX) == [[*ONE, 5], [*TWO[:2], ONE[2], 6], [*TWO, 7]]


@pytest.mark.parametrize("spelling", ["usual", "address last", "prefix", "indented"])
def test_merged_ranges_count_from_the_corner_of_the_sheet(spelling):
    save({"a": [[], [None, *HEAD], [None, *ONE], [None, None, *TWO[1:]]]}, ["B3:B9"])
    rewrite(XLSX, SPELLINGS[spelling])
    assert rows_of(XLSX) == [["", *ONE], ["", ONE[0], *TWO[1:]]]


def test_a_header_on_two_rows():
    save({"a": [[HEAD[0], "Arrêt"], [None, *HEAD[1:]], ONE]}, ["A1:A2", "B1:C1"])
    assert read_claims(XLSX)["line"].tolist() == [3]


def test_in_a_table_only_merged_figures_spread():
    save({"a": [[2010], ["Âge", 0, 1, 2], [30, 100, 50], [31, 100, 60, 40]]}, ["A1:D1", "C3:D3"])
    rows = formats.read_sheets(XLSX, None)["a"]
    assert (rows[0], rows[2]) == ([2010, "", "", ""], [30, 100, 50, 50])


def test_hidden_claims_are_named():
    save({"a": [HEAD, ONE], "b": [HEAD, TWO]}, hidden="b")
    error = refused(XLSX)
    assert (error.code, set(error.settings)) == ("hidden-claim-sheets", {"sheet"})
    assert "'b'" in error.text("fr")
    assert len(read_claims(XLSX, sheet="a")) == len(read_claims(XLSX, sheet="b")) == 1
    assert list(records.pieces(XLSX, SCORE, "all", None)) == ["a", "b"]


@pytest.mark.parametrize("rows", [[HEAD], [HEAD[::-1], ONE[::-1]], [["Codes"], ["RT"]], []])
def test_a_hidden_form_copy_or_list_asks_nothing(rows):
    save({"a": [HEAD, ONE, TWO], "b": rows}, hidden="b")
    assert rows_of(XLSX) == [ONE, TWO]
    assert list(records.pieces(XLSX, SCORE, "all", None)) == ["a"]


@pytest.mark.parametrize("sheet", [None, "all"])
def test_every_sheet_of_claims_is_a_piece(sheet):
    save({"2022": [HEAD, ONE], "Lisez-moi": [["Extraction"]], "2023": [["Titre"], HEAD, TWO]})
    found = records.pieces(XLSX, SCORE, sheet, None)
    assert {name: own.lines.tolist() for name, own in found.items()} == {"2022": [2], "2023": [3]}
    assert [own.frame.to_numpy().tolist() for own in found.values()] == [[ONE], [TWO]]
    with pytest.raises(SurvlawsError, match="only one"):
        records.from_file(XLSX, SCORE, sheet, None)


@pytest.mark.parametrize(
    ("sheets", "sheet", "name"),
    [
        ({"a": [HEAD, ONE], "Été": [HEAD, TWO]}, "ete", "Été"),
        ({"a": [HEAD, ONE], "b": [HEAD, TWO]}, 2, "b"),
        ({"All": [HEAD, ONE], "b": [HEAD, TWO]}, "all", "All"),
        ({"a": [["Extraction"]], "b": [HEAD, TWO]}, None, "b"),
        ({"a": [["Extraction"]], "b": [["x", "y", "z"], TWO]}, None, "b"),
    ],
)
def test_a_single_piece_has_the_name_of_its_sheet(sheets, sheet, name):
    assert list(records.pieces(save(sheets), SCORE, sheet, None)) == [name]


def test_several_visible_sheets_do_not_excuse_a_hidden_one():
    save({"a": [HEAD, ONE], "b": [HEAD, ONE], "c": [HEAD, TWO]}, hidden="c")
    assert refused(XLSX).code == "hidden-claim-sheets"


def test_no_sheet_that_continues_the_others_is_left_out():
    save({"a": [HEAD, ONE], "b": [TWO]})
    assert refused(XLSX, sheet="all").code == "sheet-without-header"
    save({"a": [HEAD, ONE], "b": [HEAD, TWO], "c": [TWO]})
    assert refused(XLSX).code == "sheet-without-header"


@pytest.mark.parametrize("spelling", ["usual", "address last", "prefix"])
def test_a_far_cell_is_refused_whatever_the_sheet_declares(spelling):
    save({"a": [HEAD, ONE]}, cells={"ZZ9000": "x"})
    rewrite(XLSX, lambda xml: SPELLINGS[spelling](xml.replace("A1:ZZ9000", "A1:C2")))
    assert "reaches ZZ9000" in str(refused(XLSX))


def test_a_far_cell_in_ods_and_xls():
    gap = '<table:table-cell table:number-columns-repeated="701"/>'
    save_ods(ods_row("<table:table-cell/>", repeat=8997), ods_row(gap, ods_cell("x")))
    assert "reaches ZZ9000" in str(refused("a.ods"))
    book = xlwt.Workbook()
    book.add_sheet("a").write(29_999, 255, "x")
    book.save("a.xls")
    assert "reaches IV30000" in str(refused("a.xls"))


def test_a_far_cell_that_only_has_a_style_costs_nothing():
    with xlsxwriter.Workbook(XLSX) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, HEAD)
        sheet.write_row(1, 0, ONE)
        sheet.write_blank(8999, 701, None, book.add_format({"bold": True}))
    assert rows_of(XLSX) == [ONE]


@pytest.mark.parametrize("shape", [(1, limits.EXCEL_COLUMNS + 1), (limits.EXCEL_ROWS - 2, 1)])
def test_an_export_is_never_cut(shape):
    frame = pd.DataFrame(0, range(shape[0]), range(shape[1]))
    with pytest.raises(SurvlawsError, match="Write it as CSV"):
        write_workbook([Sheet("a", "a", frame)], XLSX, Language())
    assert not XLSX.exists()


def test_errors_may_pad_a_triangle_but_not_shorten_a_row(bcac):
    bcac.invalidity.export(XLSX)
    clean, book = read_table(XLSX).to_frame(), openpyxl.load_workbook(XLSX)
    for row in book.active.iter_rows(min_row=4):
        for cell in (cell for cell in row if cell.value is None):
            cell.value = "#N/A"
    book.save(XLSX)
    pd.testing.assert_frame_equal(read_table(XLSX).to_frame(), clean)
    next(cell for cell in book.active[9][::-1] if cell.value != "#N/A").value = "#N/A"
    book.save(XLSX)
    with pytest.raises(SurvlawsError, match="#N/A"):
        read_table(XLSX)


def test_claims_too_many_for_the_workbook_are_pointed_to(cli, monkeypatch):
    monkeypatch.setattr("survlaws._report.closing_workbook._CLAIMS_IN_WORKBOOK", 100)
    save({"a": [[*HEAD, "Rente annuelle"], *([*ONE[:2], None, 9000 + i] for i in range(101))]})
    options = ("--rows", "claims", "--date", "2023-12-31", "--rate", "2%", "--out", "out")
    assert cli("reserve", XLSX, *options)[0] == 0
    sheets = formats.read_sheets(Path("out/reserves.xlsx"), None).values()
    assert any("All are in reserves.csv" in str(rows) for rows in sheets)
