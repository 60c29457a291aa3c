"""Tell a file's format from its content, and open the binary ones."""

import zipfile
from pathlib import Path

from survlaws._base.errors import refusal
from survlaws._files.access import damaged, opened, reading
from survlaws._files.parquet import (
    from_arrow,
    parquet_bytes,
    parquet_files,
    partition_values,
    read_parquet,
)
from survlaws._files.sas import read_sas
from survlaws._files.workbook import read_sheets

__all__ = [
    "damaged",
    "detect_format",
    "from_arrow",
    "parquet_bytes",
    "parquet_files",
    "partition_values",
    "read_parquet",
    "read_sas",
    "read_sheets",
    "reading",
]

_SAS_MARK = b"\0" * 12 + b"\xc2\xea\x81\x60"


def detect_format(path: Path) -> str:
    """``parquet`` (a file or a folder), ``workbook``, ``sas`` or ``text``."""
    if path.is_dir():
        parquet_files(path)
        return "parquet"
    with opened(path) as file:
        mark = file.read(16)
        if mark.startswith(b"PK\x03\x04"):
            with damaged("damaged-archive"), zipfile.ZipFile(file) as archive:
                is_workbook = {"[Content_Types].xml", "mimetype"} & {*archive.namelist()}
            return "workbook" if is_workbook else "text"
    if not mark:
        raise refusal("empty-file")
    marks = {b"PAR1": "parquet", b"\xd0\xcf\x11\xe0": "workbook", _SAS_MARK: "sas"}
    return next((name for start, name in marks.items() if mark.startswith(start)), "text")
