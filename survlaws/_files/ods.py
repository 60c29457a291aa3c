"""Survey the sheets of an OpenDocument workbook."""

import html
import re
import zipfile

from survlaws._files.labels import NOT_COMPUTED
from survlaws._files.survey import Survey, chunks

_ATTRIBUTES = rb"""((?:\s+[\w:.-]+\s*=\s*(?:"[^"]*"|'[^']*'))*)\s*"""
_PART = re.compile(rb"<table:table(-row)?" + _ATTRIBUTES + rb"/?>")
_CELL = re.compile(rb"<table:(?:covered-)?table-cell" + _ATTRIBUTES + rb"(/?)>")
_NAME = re.compile(rb"""table:name=(["'])(.*?)\1""")
_COUNT = re.compile(rb"number-(\w+-\w+)=.(\d+)")
_REPEATS = re.compile(rb"number-columns-repeated=.(\d+)")
_TEXT = re.compile(rb"<text:p[^>]*>([^<]+)")
_IS_ERROR = re.compile(rb"value-type=.error")
_FROM_1904 = re.compile(rb"<table:null-date\s[^>]*date-value=.1904-01-01")


def counts_from_1904(archive: zipfile.ZipFile) -> bool:
    """Whether the workbook counts dates from 1904. That setting comes before the first row."""
    with archive.open("content.xml") as stream:
        return bool(_FROM_1904.search(next(chunks(stream, b"</table:table-row>"))))


def surveys(archive: zipfile.ZipFile) -> dict[str, Survey]:
    found, sheet, row = {}, Survey(), 0
    with archive.open("content.xml") as stream:
        for xml in chunks(stream, b"</table:table-row>"):
            parts = _PART.split(xml)
            for is_row, attributes, body in zip(parts[1::3], parts[2::3], parts[3::3], strict=True):
                if is_row:
                    height = int(dict(_COUNT.findall(attributes)).get(b"rows-repeated", 1))
                    _survey_row(sheet, body.partition(b"</table:table-row>")[0], row, height)
                    row += height
                elif name := _NAME.search(attributes):
                    sheet, row = Survey(), 0
                    found[html.unescape(name[2].decode())] = sheet
    return found


def _survey_row(sheet: Survey, xml: bytes, row: int, height: int) -> None:
    """Add a row to the survey.

    A repeated cell counts as one filled cell, so that a tiny file cannot justify gigabytes of
    memory.
    """
    last = max(xml.rfind(b"office:value"), xml.rfind(b"-value="), xml.rfind(b"table:formula"))
    if last < 0:
        return
    head = xml[: xml.find(b">", last)]
    cells = head.count(b"<table:table-cell") + head.count(b"<table:covered-table-cell")
    sheet.reach(row + height, cells + sum(int(n) - 1 for n in _REPEATS.findall(head)), cells)
    if not (b"-spanned" in xml or b"table:formula" in xml or _IS_ERROR.search(xml)):
        return
    parts, column = _CELL.split(xml), 0
    for attributes, body in zip(parts[1::3], parts[3::3], strict=True):
        counts = {name: int(count) for name, count in _COUNT.findall(attributes)}
        down, across = counts.get(b"rows-spanned", 1), counts.get(b"columns-spanned", 1)
        if down * across > 1:
            sheet.merged.append((row, column, row + down - 1, column + across - 1))
        width = counts.get(b"columns-repeated", 1)
        if error := _error(attributes, body):
            sheet.errors.append(((row, column, row + height - 1, column + width - 1), error))
        column += width


def _error(attributes: bytes, body: bytes) -> str:
    is_error = bool(_IS_ERROR.search(attributes))
    if not (is_error or b"table:formula" in attributes):
        return ""
    shown = match[1].decode() if (match := _TEXT.search(body)) else ""
    if is_error or re.fullmatch(r"#[A-Z/0]+[!?]|#N/[AD]|Err ?:\d+", shown):
        return shown if shown.startswith("#") else "#VALUE!"
    has_value = re.search(rb"office:(\w+-)?value=", attributes) or b"<text:p" in body
    return "" if has_value else NOT_COMPUTED
