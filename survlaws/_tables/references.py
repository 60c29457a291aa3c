"""Reference tables by name."""

from dataclasses import replace
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from survlaws._base.errors import check_choice
from survlaws._base.notes import note
from survlaws._laws.build import continuance_from_frame, life_from_series, transition_from_frame
from survlaws._laws.records import Law, Laws, Life
from survlaws._laws.sets import law_set
from survlaws._tables import fetch

LIFE_TABLES = {
    "td88-90": "TD 88-90",
    "tv88-90": "TV 88-90",
    "th00-02": "TH 00-02",
    "tf00-02": "TF 00-02",
}
NAMES = ("bcac2010", "bcac2013", "bcac2002-death", *LIFE_TABLES)


def reference_named(text: object) -> str | None:
    """The reference that a text names. A looser spelling gives way to a file of that name."""
    if str(text).lower() in NAMES:
        return str(text).lower()
    name = fetch.spelled_as(text, NAMES)
    return str(name) if name in NAMES and not Path(str(text)).is_file() else None


def reference(name: str) -> Life | Laws:
    name = check_choice("name", fetch.spelled_as(name, NAMES), NAMES)
    if name in ("bcac2010", "td88-90"):
        return _statutory(name)
    frames = [frame.set_index(frame.columns[0]) for frame in fetch.frames(name)]
    provenance = {"source": fetch.CREDIT}
    if name in LIFE_TABLES:
        return life_from_series(frames[0].iloc[:, 0], name=LIFE_TABLES[name], provenance=provenance)
    frames = [frame.set_axis(range(frame.shape[1]), axis=1) for frame in frames]
    if name == "bcac2013":
        frames[2] = frames[2].replace(0, np.nan)  # 0 stands for "past retirement"
        return _laws("BCAC 2013", provenance, frames[0], frames[1], frames[2])
    deaths = _laws(
        "BCAC 2002 death", {**provenance, "decrement": "death"}, frames[0], None, frames[1]
    )
    invalidity = deaths.invalidity
    assert invalidity is not None
    return replace(
        deaths, invalidity=replace(invalidity, notes=(*invalidity.notes, note("odd-death-cell")))
    )


@cache
def _statutory(name: str) -> Life | Laws:
    def read(stem: str) -> pd.DataFrame:
        with files("survlaws._tables").joinpath("data", f"{stem}.csv").open("rb") as file:
            return pd.read_csv(file, index_col=0, encoding="utf-8")

    if name == "td88-90":
        source = "Code de la sécurité sociale, annex to article A931-10-10"
        return life_from_series(
            read(name)["survivors"], name="TD 88-90", provenance={"source": source}
        )
    frames = (read(f"{name}_{law}") for law in ("incapacity", "transition", "invalidity"))
    return _laws("BCAC 2010", {"source": "Arrêté du 24 décembre 2010, annexes 1.1 to 1.3"}, *frames)


def _laws(
    name: str,
    provenance: dict[str, str],
    incapacity: pd.DataFrame,
    transition: pd.DataFrame | None,
    invalidity: pd.DataFrame,
) -> Laws:
    about: dict[str, Any] = {"name": name, "provenance": provenance}
    laws: dict[str, Law | None] = {
        "incapacity": continuance_from_frame(incapacity, "month", **about),
        "transition": None
        if transition is None
        else transition_from_frame(transition, "month", **about),
        "invalidity": continuance_from_frame(invalidity, "year", **about),
    }
    return law_set(laws, **about)


def bcac2010() -> Laws:
    """The regulatory laws, which complete any other set."""
    laws = reference("bcac2010")
    assert isinstance(laws, Laws)
    return laws
