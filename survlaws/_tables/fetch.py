"""Fetch the third-party data that the package may not redistribute. No other code goes online."""

import hashlib
import re
import warnings
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd

from survlaws._base.errors import check_choice, refusal
from survlaws._base.messages import compose
from survlaws._base.types import FilePath
from survlaws._files.atomic import whole_file
from survlaws._files.guard import cache_folder

CREDIT = "CASdatasets 1.2-1 (C. Dutang and A. Charpentier), under the GNU GPL, version 2 or later"
ORIGIN = (
    "https://raw.githubusercontent.com/dutangc/CASdatasets/"
    "dbac69aca3dc8dc872a744e20b94c60c06cbd440/data"
)
DATASETS = {
    "bcac2013": ("freT2Tdis13", "freT2Pdis13", "freP2Pdis13"),
    "bcac2002-death": ("freT2Ddis10", "freP2Ddis10"),
    "tv88-90": ("freTV8890",),
    "th00-02": ("freTH0002",),
    "tf00-02": ("freTF0002",),
    "portfolio": ("freptftempdis",),
}
SHA256 = {
    "freP2Ddis10": "a951bda7f7dfa8a8e650ab5fa7be6bf73fe47ed72d45df55f41d4f6063876449",
    "freP2Pdis13": "354a6c34d693565b86773b4720957816dc5964651545803fcc4495deddfb778a",
    "freT2Ddis10": "4532291b8f9a9c5661715f245e68ac893efe8cc0fbff87626b5e5388d27d202f",
    "freT2Pdis13": "584323afa27b4f2915e46298287c0606ca535ed56505e9ae72907187ec27a5a8",
    "freT2Tdis13": "e24657a4a20988b2e2f89a0c8e39dc7a9fd953734aa598be922249220a2092cd",
    "freTF0002": "adf32bf9cc682cc87dafea205a7f62324f3c1df429012cb56071993299b04cb2",
    "freTH0002": "a88bb27e3cfa56f88e0cdcbae0a1deedd5f765e04e763907322e322cebc07f64",
    "freTV8890": "873a79117af376b087dce3c1d71979143664fa9248e00c5c0a1875ebeec80601",
    "freptftempdis": "97e33da85f265cb9c6beacb1be94e71de04d8e9b12c22957ee167709b0010c86",
}
_LARGEST_FILE = 16 * 2**20
_TIMEOUT_SECONDS = 60


def fetch(*names: str, source: FilePath | None = None) -> dict[str, Path]:
    """Download reference tables or the real portfolio, check them by SHA-256, and cache them.

    The data come from CASdatasets 1.2-1 (C. Dutang and A. Charpentier, GPL ≥ 2). The cache is
    the folder that ``SURVLAWS_DATA`` names, or else the user's cache folder.

    Parameters
    ----------
    *names : str
        Any of ``bcac2013``, ``bcac2002-death``, ``tv88-90``, ``th00-02``, ``tf00-02`` and
        ``portfolio``. By default, all.
    source : path or URL, optional
        A folder or web address that holds the ``.rda`` files, for machines without internet.

    Returns
    -------
    dict
        Where each name is kept. The portfolio's path is a file for `read_claims`.

    Examples
    --------
    >>> from survlaws import fetch
    >>> paths = fetch("bcac2013", "portfolio")  # doctest: +SKIP
    """
    each = compose("Each name", "Chaque nom")
    wanted = [
        check_choice(each, spelled_as(name, DATASETS), DATASETS) for name in names or DATASETS
    ]
    folder = cache_folder()
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise refusal("no-cache-folder", folder=folder, cause=error) from error
    for stem in (stem for name in wanted for stem in DATASETS[name]):
        if not _is_cached(stem):
            content = _download(stem, ORIGIN if source is None else str(source))
            with whole_file(_cached(stem)) as draft:
                draft.write_bytes(content)
    return {name: _portfolio() if name == "portfolio" else folder for name in wanted}


def spelled_as(text: object, names: Iterable[str]) -> object:
    """The one of `names` that `text` is, whatever its case, spaces and dashes; else `text`."""
    bare = {name.replace("-", ""): name for name in names}
    return bare.get(re.sub(r"[\s_-]", "", str(text)).lower(), text)


def frames(name: str) -> list[pd.DataFrame]:
    """The DataFrames of a fetched data set."""
    import rdata

    if not all(map(_is_cached, DATASETS[name])):
        raise refusal("not-fetched", name=name)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # rdata remarks on encodings and classes it leaves as is
        return [rdata.read_rda(_cached(stem))[stem] for stem in DATASETS[name]]


def _cached(stem: str) -> Path:
    return cache_folder() / f"{stem}.rda"


def _is_cached(stem: str) -> bool:
    return _cached(stem).is_file() and _is_genuine(stem, _cached(stem).read_bytes())


def _is_genuine(stem: str, content: bytes) -> bool:
    return hashlib.sha256(content).hexdigest() == SHA256[stem]


def _download(stem: str, source: str) -> bytes:
    import http.client
    import urllib.request

    is_url = source.lower().startswith(("http://", "https://"))
    place = f"{source.rstrip('/')}/{stem}.rda" if is_url else str(Path(source, f"{stem}.rda"))
    try:
        with (
            urllib.request.urlopen(place, timeout=_TIMEOUT_SECONDS)
            if is_url
            else Path(place).open("rb")
        ) as stream:
            content: bytes = stream.read(_LARGEST_FILE)
    except (OSError, ValueError, http.client.HTTPException) as error:
        raise refusal("download-failed", place=place, cause=error) from error
    if not _is_genuine(stem, content):
        raise refusal("wrong-checksum", place=place)
    return content


def _portfolio() -> Path:
    """The portfolio as CSV. R's format is slow to parse, so it is converted once."""
    path = cache_folder() / "freptftempdis.csv.gz"
    if not path.is_file():
        (claims,) = frames("portfolio")
        for column in claims.columns[claims.columns.str.endswith("Date")]:
            claims[column] = claims[column].to_numpy(dtype=np.int64).astype("M8[D]").astype(str)
        with whole_file(path) as draft:
            packing = {"method": "gzip", "compresslevel": 3, "mtime": 0}
            claims.to_csv(draft, index=False, encoding="utf-8", compression=packing)
    return path
