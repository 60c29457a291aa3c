"""Follow each episode from one inventory to the next.

These functions change, in place, the first row (the *head*) of each episode.
"""

import numpy as np
import pandas as pd

from survlaws._base.arrays import group_rows
from survlaws._base.notes import Note, note
from survlaws._claims.coded import reach
from survlaws._claims.codes import ONGOING
from survlaws._claims.reasons import CODES
from survlaws._reading.match import passages
from survlaws._reading.match.rows import is_open
from survlaws._reading.plan import Plan

_NO_HEADS = [CODES[name] for name in ("merged", "duplicate", "other-cover", "other-state")]


def follow(rows: pd.DataFrame, plan: Plan, latest: int) -> list[Note]:
    """Number the episodes in `episode`, and keep each one's row in the last inventory to list it.

    An open claim that the `latest` inventory no longer lists has ended, on a day that is not known.
    """
    heads = rows[~rows["reason"].isin(_NO_HEADS)]
    keys = ["owner", "life", "state", "onset"]
    nth = heads.groupby([*keys, "stamp"]).cumcount()
    episode = group_rows([*(heads[key].to_numpy() for key in keys), nth.to_numpy()])[0]
    heads = heads[[*keys, "stamp", "outcome"]].assign(episode=episode)
    # A claim may have been given another number, or had its onset corrected.
    for shared in (["life", "state", "onset"], ["owner", "life", "state"]):
        heads["episode"] = _continued(heads, shared)
    _keep_starts(rows, heads["episode"])
    last = heads.groupby("episode")["stamp"].transform("max")
    standing = heads.index.to_series()[heads["stamp"] == last].groupby(heads["episode"]).first()
    rows.loc[heads.index, "episode"] = standing[heads["episode"]].to_numpy()
    earlier = heads.index[heads["stamp"] < last]
    rows.loc[earlier[passages.may_pass(rows)[earlier]], "reason"] = CODES["superseded"]
    is_unlinked = (rows["pension"] < 0) & ~rows["has_sickness"]
    among = passages.may_pass(rows) & is_unlinked.to_numpy()
    notes = [
        note("inventories", count=len(earlier)),
        *passages.link(rows, plan, among, across=True),
    ]
    if (is_gone := is_open(rows) & (rows["stamp"] < latest).to_numpy()).any():
        notes.append(note("gone-claims", count=is_gone.sum(), reach=reach(rows, is_gone)))
        rows.loc[is_gone, "reason"] = CODES["left-inventory"]
    return notes


def _keep_starts(rows: pd.DataFrame, episode: pd.Series) -> None:
    """If one inventory dates a pension from the end of its incapacity, use that date in all."""
    heads = rows.loc[episode.index, ["onset", "line_onset", "has_sickness"]]
    dated = heads["onset"].where(heads["has_sickness"])
    start = dated.groupby([episode, heads["line_onset"]]).transform("max")
    start = start[~heads["has_sickness"] & (start > heads["onset"])]
    passages.start_pensions(rows, start.index.to_numpy(), start.to_numpy(np.int64))


def _continued(heads: pd.DataFrame, shared: list[str]) -> pd.Series:
    """Join each episode that drops out while open to one that comes in with the next inventory."""
    ordered = heads.assign(rank=heads["stamp"].rank(method="dense")).sort_values("rank")
    leaving = ordered.drop_duplicates("episode", keep="last").query(f"outcome == {ONGOING}")
    coming = ordered.drop_duplicates("episode").assign(rank=lambda own: own["rank"] - 1)
    if "owner" in shared:
        leaving = leaving[leaving["owner"] >= 0]
    keys = [*shared, "rank"]
    sides = (side.assign(nth=side.groupby(keys).cumcount()) for side in (leaving, coming))
    pairs = pd.merge(*sides, on=[*keys, "nth"])
    before = np.arange(heads["episode"].max() + 1)
    before[pairs["episode_y"]] = pairs["episode_x"]
    while (before != before[before]).any():
        before = before[before]
    return pd.Series(before[heads["episode"]], heads.index)
