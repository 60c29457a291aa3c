"""CSV files, in which users' text stays text."""

from pathlib import Path
from typing import Any

import pandas as pd

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def write_csv(
    frame: pd.DataFrame, path: Path, *, french: bool = False, append: bool = False
) -> None:
    """Write a frame without its index. Text that a spreadsheet would run gets a leading quote."""
    safe = frame.rename(columns=_guarded)
    for name in safe.columns[[dtype.kind == "O" for dtype in safe.dtypes]]:
        safe[name] = safe[name].map(_guarded, na_action="ignore")
    safe.to_csv(
        path,
        index=False,
        header=not append,
        mode="a" if append else "w",
        sep=";" if french else ",",
        decimal="," if french else ".",
        encoding="utf-8-sig" if french and not append else "utf-8",
        lineterminator="\n",
    )


def _guarded(value: Any) -> Any:
    return (
        f"'{value}"
        if isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA_STARTS)
        else value
    )
