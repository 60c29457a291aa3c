"""Reference tables by name."""

from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from survlaws._base.errors import SurvlawsError, check_choice, listing
from survlaws._base.types import FilePath
from survlaws._tables import fetch
from survlaws._tables.base import Stored
from survlaws._tables.continuance import ContinuanceTable
from survlaws._tables.lawset import LawSet, is_invalidity
from survlaws._tables.life import LifeTable
from survlaws._tables.transition import TransitionTable

LIFE_TABLES = {
    "td88-90": "TD 88-90",
    "tv88-90": "TV 88-90",
    "th00-02": "TH 00-02",
    "tf00-02": "TF 00-02",
}
NAMES = ("bcac2010", "bcac2013", "bcac2002-death", *LIFE_TABLES)


def load_reference(name: str) -> Any:
    """Load a reference table by name.

    Parameters
    ----------
    name : str
        ``bcac2010`` and ``td88-90`` ship with the package. ``bcac2013``, ``bcac2002-death``,
        ``tv88-90``, ``th00-02`` and ``tf00-02`` need `fetch` once.

    Returns
    -------
    LawSet or LifeTable
        In ``bcac2002-death``, `incapacity` and `invalidity` hold survivors from death alone.

    Examples
    --------
    >>> from survlaws import load_reference
    >>> float(load_reference("bcac2010").incapacity.survivors.loc[42, 12])
    764.0
    """
    name = check_choice("name", name.lower() if isinstance(name, str) else name, NAMES)
    if name in ("bcac2010", "td88-90"):
        return _statutory(name)
    frames = [frame.set_index(frame.columns[0]) for frame in fetch.frames(name)]
    provenance = {"source": fetch.CREDIT}
    if name in LIFE_TABLES:
        return LifeTable(frames[0].iloc[:, 0], name=LIFE_TABLES[name], provenance=provenance)
    frames = [frame.set_axis(range(frame.shape[1]), axis=1) for frame in frames]
    if name == "bcac2013":
        frames[2] = frames[2].replace(0, np.nan)  # 0 stands for "past retirement"
        return _laws("BCAC 2013", provenance, frames[0], frames[1], frames[2])
    return _laws(
        "BCAC 2002 death", {**provenance, "decrement": "death"}, frames[0], None, frames[1]
    )


@cache
def _statutory(name: str) -> Stored:
    def read(stem: str) -> pd.DataFrame:
        with files("survlaws._tables").joinpath("data", f"{stem}.csv").open("rb") as file:
            return pd.read_csv(file, index_col=0, encoding="utf-8")

    if name == "td88-90":
        source = "Code de la sécurité sociale, annex to article A931-10-10"
        return LifeTable(read(name)["survivors"], name="TD 88-90", provenance={"source": source})
    frames = (read(f"{name}_{law}") for law in ("incapacity", "transition", "invalidity"))
    return _laws("BCAC 2010", {"source": "Arrêté du 24 décembre 2010, annexes 1.1 to 1.3"}, *frames)


def _laws(
    name: str,
    provenance: dict[str, str],
    incapacity: pd.DataFrame,
    transition: pd.DataFrame | None,
    invalidity: pd.DataFrame,
) -> LawSet:
    about: dict[str, Any] = {"name": name, "provenance": provenance}
    return LawSet(
        ContinuanceTable(incapacity, "month", **about),
        None if transition is None else TransitionTable(transition, "month", **about),
        ContinuanceTable(invalidity, "year", **about),
        **about,
    )


def resolve(source: Stored | FilePath, **options: Any) -> Stored:
    """A table given as itself, by a reference name, or by a file read with `options`."""
    from survlaws._tables.read import read_table

    if isinstance(source, Stored):
        return source
    is_name = str(source).lower() in NAMES
    if is_name and options:
        raise SurvlawsError(f"{source} is a reference table: options for files do not apply.")
    if not (is_name or Path(source).exists()):
        raise SurvlawsError(f"{source} is neither a file nor a reference name ({listing(NAMES)}).")
    table: Stored = load_reference(str(source)) if is_name else read_table(source, **options)
    return table


def resolve_life(source: Stored | FilePath) -> LifeTable:
    table = resolve(source)
    if not isinstance(table, LifeTable):
        raise SurvlawsError(
            f"{table.name or 'That table'} is not a life table. Give one of "
            f"{listing(LIFE_TABLES)}, "
            "or a file of ages and survivors."
        )
    return table


def resolve_laws(source: Stored | FilePath) -> LawSet:
    """A set of laws, or a lone table as a set of one."""
    table = resolve(source)
    if isinstance(table, LawSet):
        return table
    if not isinstance(table, ContinuanceTable):
        raise SurvlawsError(
            f"{table.name or 'That table'} is a {type(table).__name__}, where a continuance table "
            "or a set of laws is needed, such as bcac2010."
        )
    if is_invalidity(table):
        return LawSet(invalidity=table, name=table.name)
    return LawSet(table, name=table.name)
