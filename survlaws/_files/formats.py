"""Tell a file's format from its content, and open the binary ones."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from survlaws._base.errors import SurvlawsError, listing, located, refusal
from survlaws._base.types import FilePath
from survlaws._files import limits
from survlaws._files.labels import key

_SAS_MARK = b"\0" * 12 + b"\xc2\xea\x81\x60"
_LAST_CELL = re.compile(rb'<(?:\w+:)?dimension ref="(?:[A-Z]+\d+:)?([A-Z]+)(\d+)"')


@contextmanager
def reading(path: FilePath) -> Iterator[Path]:
    """Name the file in every error about it."""
    try:
        yield Path(path)
    except SurvlawsError as error:
        raise located(str(path), error) from error
    except OSError as error:
        cause = error.strerror or error
        raise refusal("cannot-read", path=path, cause=cause) from error


def detect_format(path: Path) -> str:
    """``parquet``, ``workbook``, ``sas`` or ``text``."""
    with path.open("rb") as file:
        mark = file.read(16)
    if not mark:
        raise refusal("empty-file")
    if mark.startswith(b"PK\x03\x04"):
        with damaged("damaged-archive"), zipfile.ZipFile(path) as archive:
            return (
                "workbook"
                if {"[Content_Types].xml", "mimetype"} & {*archive.namelist()}
                else "text"
            )
    marks = {b"PAR1": "parquet", b"\xd0\xcf\x11\xe0": "workbook", _SAS_MARK: "sas"}
    return next((name for start, name in marks.items() if mark.startswith(start)), "text")


@contextmanager
def damaged(code: str) -> Iterator[None]:
    """Third-party readers fail on bad bytes in many ways, Rust panics among them."""
    try:
        yield
    except (SurvlawsError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:
        cause = str(error).partition("\n")[0][:200] or type(error).__name__
        raise refusal(code, cause=cause) from error


def read_sheets(path: Path, sheet: str | int | None) -> dict[str, list[list[Any]]]:
    """The rows of one sheet, by name or by number from 1, or of every visible sheet."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    with damaged("damaged-workbook"), path.open("rb") as file:
        if zipfile.is_zipfile(path):
            _check_unpacked(path)
        book = CalamineWorkbook.from_filelike(file)
        tabs = [tab for tab in book.sheets_metadata if tab.typ == SheetTypeEnum.WorkSheet]
        names = [tab.name for tab in tabs if tab.visible == SheetVisibleEnum.Visible]
        if sheet is not None:
            names = [_sheet_name([tab.name for tab in tabs], sheet)]
        sheets = {}
        for name in names:
            cells = book.get_sheet_by_name(name)
            _check_sheet_size(cells.total_height + 1, cells.total_width + 1)
            sheets[name] = cells.to_python(skip_empty_area=False) if cells.height else []
    return sheets


def _sheet_name(names: list[str], sheet: str | int) -> str:
    for same in (lambda name: name == sheet, lambda name: key(name) == key(sheet)):
        if found := list(filter(same, names)):
            return found[0]
    if str(sheet).isdecimal() and 1 <= int(sheet) <= len(names):
        return names[int(sheet) - 1]
    raise refusal("no-such-sheet", sheet=sheet, sheets=listing(names, 20))


def _check_unpacked(path: Path) -> None:
    with zipfile.ZipFile(path) as archive:
        size = sum(member.file_size for member in archive.infolist())
        limits.check_limit(size, limits.UNPACKED_BYTES, "workbook-too-large")
        for name in archive.namelist():
            with archive.open(name) as member:
                if last := _LAST_CELL.search(member.read(4096)):
                    width = sum(26**i * (c - 64) for i, c in enumerate(reversed(last[1])))
                    _check_sheet_size(int(last[2]), width)


def _check_sheet_size(height: int, width: int) -> None:
    limits.check_limit(height * width, limits.SHEET_CELLS, "sheet-too-large")


def parquet_bytes(path: Path) -> int:
    """About what a Parquet file's rows would take as text, or as cells in memory."""
    import pyarrow.parquet

    with damaged("damaged-parquet"), path.open("rb") as file:
        about = pyarrow.parquet.read_metadata(file)
        stored = sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups))
    return int(max(stored, max(8 * about.num_columns, 100) * about.num_rows))


def read_parquet(path: Path) -> pd.DataFrame:
    import pyarrow.parquet

    limits.check_limit(parquet_bytes(path), limits.UNPACKED_BYTES, "file-too-large")
    with damaged("damaged-parquet"), path.open("rb") as file:
        return from_arrow(pyarrow.parquet.read_table(file))


def from_arrow(table: Any) -> pd.DataFrame:
    return table.to_pandas(date_as_object=False, ignore_metadata=True)


def read_sas(path: Path, encoding: str | None) -> pd.DataFrame:
    limits.check_limit(path.stat().st_size, limits.UNPACKED_BYTES, "sas-too-large")
    with damaged("damaged-sas"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        frame = pd.read_sas(path, format="sas7bdat", encoding=encoding or "infer")
    return frame.rename(columns=str)
