"""The day from which a binary workbook (xlsb) counts its dates."""

import zipfile
from typing import IO

BOOK_PART = "xl/workbook.bin"
_PROPERTIES = 153


def counts_from_1904(archive: zipfile.ZipFile) -> bool:
    """Whether the workbook counts dates from 1904, as the first bit of its properties says.

    Each record of the file is a kind, a size and data.
    """
    with archive.open(BOOK_PART) as stream:
        while (kind := _number(stream)) is not None:
            data = stream.read(_number(stream) or 0)
            if kind == _PROPERTIES:
                return bool(data[0] & 1)
    return False


def _number(stream: IO[bytes]) -> int | None:
    """Read a whole number, stored seven bits to a byte, lowest first.

    The eighth bit says that another byte follows.
    """
    number = 0
    for shift in (0, 7, 14, 21):
        if not (byte := stream.read(1)):
            return None
        number |= (byte[0] & 127) << shift
        if byte[0] < 128:
            break
    return number
