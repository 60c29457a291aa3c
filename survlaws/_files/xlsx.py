"""Survey the sheets of an xlsx workbook."""

import posixpath
import re
import zipfile
from typing import IO
from xml.etree import ElementTree as ET

import numpy as np

from survlaws._files.labels import NOT_COMPUTED
from survlaws._files.survey import Survey, chunks

_ROOT = re.compile(rb"<(\w+:)?worksheet\b")
_PLACE = re.compile(r"\$?([A-Za-z]+)\$?(\d+)")
_CELL = re.compile(rb'<c r="(\w+)"([^>]*)>(.*?)</c>', re.DOTALL)
_VALUE = re.compile(rb"<v(?: [^>]*)?(?:/>|>([^<]*))")
_ERROR = re.compile(rb"""t=["']e["'][^>]*(?<!/)>""")
# The end of a formula that is followed by no value, or by 0.
_DOUBTFUL = re.compile(rb"<(?:/f>|f\b[^>]*/>)(?!<v>(?!0<)[^<])")
_FORMULA = re.compile(rb"<f[ >/]")


class Surveyor:
    """Finds each sheet's part in the archive, and surveys it when asked."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self.archive = archive
        self.members = {name.replace("\\", "/").lower(): name for name in archive.namelist()}
        links = self._tree("_rels/.rels") if "_rels/.rels" in self.members else ET.Element("")
        mains = (e.attrib["Target"] for e in links if e.get("Type", "").endswith("/officeDocument"))
        folder, name = posixpath.split(next(mains, "xl/workbook.xml").lstrip("/"))
        book, links = self._tree(f"{folder}/{name}"), self._tree(f"{folder}/_rels/{name}.rels")
        targets = {link.get("Id"): link.get("Target", "") for link in links}
        self.parts = {}
        for sheet in book.iterfind(".//{*}sheets/{*}sheet"):
            target = targets.get(next((v for k, v in sheet.items() if k.endswith("}id")), ""), "")
            base = "" if target.startswith(f"{folder}/") else folder
            self.parts[sheet.get("name")] = posixpath.normpath(posixpath.join(base, target))
        self.counts_from_1904 = any(
            e.get("date1904") in ("1", "true") for e in book.iterfind("{*}workbookPr")
        )
        self.awaits_excel = any(
            e.get("fullCalcOnLoad") in ("1", "true") for e in book.iterfind("{*}calcPr")
        )

    def _open(self, name: str) -> IO[bytes]:
        return self.archive.open(self.members[name.lstrip("/").lower()])

    def _tree(self, name: str) -> ET.Element:
        with self._open(name) as stream:
            return ET.parse(stream).getroot()

    def __call__(self, sheet: str) -> Survey:
        with self._open(self.parts[sheet]) as stream:
            root = _ROOT.search(stream.read(4096))
            stream.seek(0)
            scan = _Scan()
            if not (root and scan.skim(stream, root[1] or b"")):
                stream.seek(0)
                scan = _Scan()
                scan.walk(stream)
        # A program that cannot compute stores 0 for every formula, and asks Excel to do the work.
        if self.awaits_excel and len(scan.zeros) == scan.formulas:
            for row, column in scan.zeros:
                scan.found.add_error(row, column, NOT_COMPUTED)
        return scan.found


class _Scan:
    """A scan of one sheet.

    `formulas` counts the formulas that have a stored value, and `zeros` lists those whose value is
    0.
    """

    def __init__(self) -> None:
        self.found, self.formulas = Survey(), 0
        self.zeros: list[tuple[int, int]] = []

    def skim(self, stream: IO[bytes], prefix: bytes) -> bool:
        """Scan a sheet quickly, and return whether that worked.

        It works if every cell starts with its address, as nearly all programs write it.
        """
        for raw in chunks(stream, b"</" + prefix + b"row>"):
            xml = raw.replace(b"<" + prefix, b"<").replace(b"</" + prefix, b"</") if prefix else raw
            if not self._measure(xml):
                return False
            hits = [*_ERROR.finditer(xml)] if b'"e"' in xml or b"'e'" in xml else []
            if formulas := len(_FORMULA.findall(xml)):
                self.formulas += formulas
                hits += _DOUBTFUL.finditer(xml)
            for start in {xml.rfind(b"<c ", 0, hit.start()) for hit in hits} - {-1}:
                if cell := _CELL.match(xml, start):
                    kind, value = re.search(rb"\bt=.(\w+)", cell[2]), _VALUE.search(cell[3])
                    self._judge(
                        _place(cell[1].decode()),
                        kind[1].decode() if kind else "n",
                        (value[1] or b"").decode() if value else None,
                        is_formula=bool(_FORMULA.search(cell[3])),
                    )
        return True

    def _measure(self, xml: bytes) -> bool:
        """Read the addresses of all the cells that hold something, a character at a time."""
        codes = np.frombuffer(xml + b" " * 20 + b"<", np.uint8)
        tags = np.flatnonzero(codes == ord("<"))
        which = np.flatnonzero(codes[tags[:-1] + 1] == ord("c"))
        which = which[np.isin(codes[tags[which] + 2], list(b" \t\r\n>/"))]
        starts = tags[which]
        if any((codes[starts + i] != code).any() for i, code in enumerate(b' r="', start=2)):
            return False
        after = tags[which + 1]
        is_empty = (codes[after - 2] == ord("/")) | (codes[after + 1] == ord("/"))
        starts = starts[~is_empty]
        rows, columns = np.zeros((2, len(starts)), dtype=np.int64)
        is_open = np.ones(len(starts), dtype=bool)
        for offset in range(6, 18):
            code = codes[starts + offset]
            is_open &= code != ord('"')
            if not is_open.any():
                self.found.reach(int(rows.max(initial=0)), int(columns.max(initial=0)), len(starts))
                return True
            columns = np.where(is_open & (code > 64), 26 * columns + (code & 31), columns)
            rows = np.where(is_open & (code < 64), 10 * rows + (code & 15), rows)
        return False

    def walk(self, stream: IO[bytes]) -> None:
        """Scan any sheet, more slowly. A row or a cell with no address follows the one before."""
        row = -1
        for _, element in ET.iterparse(stream):
            if element.tag.rpartition("}")[2] == "row":
                row, column = int(element.get("r", row + 2)) - 1, -1
                for cell in element:
                    line, column = _place(cell.attrib["r"]) if cell.get("r") else (row, column + 1)
                    if inside := {e.tag.rpartition("}")[2]: e.text or "" for e in cell}:
                        self.found.reach(line + 1, column + 1)
                        self.formulas += "f" in inside
                        kind, value = cell.get("t", "n"), inside.get("v")
                        self._judge((line, column), kind, value, is_formula="f" in inside)
                element.clear()

    def _judge(
        self, place: tuple[int, int], kind: str, value: str | None, *, is_formula: bool
    ) -> None:
        if kind == "e":
            self.found.add_error(*place, value or "#VALUE!")
            self.formulas -= is_formula
        elif is_formula and value == "0" and kind == "n":
            self.zeros.append(place)
        elif is_formula and not value and kind != "inlineStr" and (kind, value) != ("str", ""):
            self.found.add_error(*place, NOT_COMPUTED)
            self.formulas -= 1


def _place(address: str) -> tuple[int, int]:
    ((letters, digits),) = _PLACE.findall(address)
    column = sum(26**i * (ord(letter) & 31) for i, letter in enumerate(reversed(letters)))
    return int(digits) - 1, column - 1
