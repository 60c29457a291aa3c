"""Records say from which day a plain number counts, and formatted dates need no such help."""

import struct
import zipfile
from datetime import date
from pathlib import Path

import pytest
import xlsxwriter
import xlwt
from helpers import DATA
from odf import opendocument, table, text

from survlaws._files import records

DAY = date(2023, 10, 15)
SERIALS = {False: 45_214, True: 43_752}


def only_piece(path):
    return records.from_file(path, len, None, None)


def save_xlsx(path, is_1904):
    with xlsxwriter.Workbook(path, {"date_1904": is_1904}) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["formatted", "plain"])
        sheet.write_number(1, 0, SERIALS[is_1904], book.add_format({"num_format": "dd/mm/yyyy"}))
        sheet.write_number(1, 1, SERIALS[is_1904])


def save_xlsx_with_extension(path, is_1904):
    """Excel adds a second element of the same name, which says nothing of dates."""
    save_xlsx(path, is_1904)
    more = b'<extLst><ext xmlns:x15="urn:x15"><x15:workbookPr chartTrackingRefBase="1"/></ext>'
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, xml in parts.items():
            archive.writestr(name, xml.replace(b"</workbook>", more + b"</extLst></workbook>"))


def save_xls(path, is_1904):
    book = xlwt.Workbook()
    book.dates_1904 = is_1904
    sheet = book.add_sheet("a")
    sheet.write(0, 0, "formatted")
    sheet.write(0, 1, "plain")
    sheet.write(1, 0, SERIALS[is_1904], xlwt.easyxf(num_format_str="dd/mm/yyyy"))
    sheet.write(1, 1, SERIALS[is_1904])
    book.save(str(path))


def save_ods(path, is_1904):
    book, sheet = opendocument.OpenDocumentSpreadsheet(), table.Table(name="a")
    settings = table.CalculationSettings()
    settings.addElement(table.NullDate(datevalue="1904-01-01" if is_1904 else "1899-12-30"))
    head, body = table.TableRow(), table.TableRow()
    for title in ("formatted", "plain"):
        head.addElement(cell := table.TableCell(valuetype="string"))
        cell.addElement(text.P(text=title))
    body.addElement(table.TableCell(valuetype="date", datevalue=DAY.isoformat()))
    body.addElement(table.TableCell(valuetype="float", value=SERIALS[is_1904]))
    sheet.addElement(head)
    sheet.addElement(body)
    book.spreadsheet.addElement(settings)
    book.spreadsheet.addElement(sheet)
    book.save(str(path))


def save_xlsb(path, is_1904):
    def record(kind, data=b""):
        return bytes([kind % 128 + 128, kind // 128] if kind > 127 else [kind]) + (
            bytes([len(data)]) + data
        )

    def wide(word):
        return struct.pack("<I", len(word)) + word.encode("utf-16-le")

    book = [
        record(131),
        record(153, struct.pack("<III", is_1904, 0, 0)),
        record(156, struct.pack("<II", 0, 1) + wide("rId1") + wide("a")),
        record(144),
        record(132),
    ]
    styles = [
        record(617, struct.pack("<I", 2)),
        *(record(47, struct.pack("<HH12x", 0, number_format)) for number_format in (0, 14)),
    ]
    sheet = [
        record(129),
        record(148, struct.pack("<4I", 0, 1, 0, 1)),
        record(145),
        record(0, struct.pack("<I13x", 0)),
        record(6, struct.pack("<II", 0, 0) + wide("formatted")),
        record(6, struct.pack("<II", 1, 0) + wide("plain")),
        record(0, struct.pack("<I13x", 1)),
        record(5, struct.pack("<IId", 0, 1, SERIALS[is_1904])),
        record(5, struct.pack("<IId", 1, 0, SERIALS[is_1904])),
        record(146),
    ]
    link = '<Relationships><Relationship Id="rId1" Type="{}" Target="{}"/></Relationships>'
    kinds = "http://schemas.openxmlformats.org/officeDocument/2006/relationships/"
    parts = {
        "[Content_Types].xml": "<Types/>",
        "_rels/.rels": link.format(kinds + "officeDocument", "xl/workbook.bin"),
        "xl/_rels/workbook.bin.rels": link.format(kinds + "worksheet", "worksheets/sheet1.bin"),
        "xl/workbook.bin": b"".join(book),
        "xl/styles.bin": b"".join(styles),
        "xl/worksheets/sheet1.bin": b"".join(sheet),
    }
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)


@pytest.mark.parametrize("is_1904", [False, True])
@pytest.mark.parametrize(
    "save", [save_xlsx, save_xlsx_with_extension, save_xls, save_ods, save_xlsb]
)
def test_workbooks(save, is_1904):
    save(Path("a"), is_1904)
    found = only_piece(Path("a"))
    assert found.date_origin == ("excel1904" if is_1904 else None)
    assert found.frame.to_numpy().tolist() == [[DAY, SERIALS[is_1904]]]


def test_other_formats():
    assert only_piece(DATA / "claims_clean.sas7bdat").date_origin == "sas"
    assert only_piece(DATA / "claims_clean.csv").date_origin is None
