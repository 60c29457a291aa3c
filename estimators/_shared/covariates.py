"""Covariates as numbered levels, and claims as profiles: their distinct combinations."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from survlaws._base.errors import listing, refusal
from survlaws._base.messages import Text, compose
from survlaws._base.notes import Note, note
from survlaws._base.types import Array
from survlaws._claims.coded import DATE_COLUMNS, numbers
from survlaws._claims.segments import EMPTY, level_codes
from survlaws._files.limits import FACTOR_LEVELS, check_limit
from survlaws._reading.terms import LINE_DATES, LINE_NUMBERS
from survlaws._spells.arrays import SPELL_COLUMNS, require

BINS = 20
# What may stand in for a level that a fit did not see.
AVERAGE = compose("the average of the others", "la moyenne des autres")
COMMONEST = compose("the commonest level", "la modalité la plus fréquente")
# What is only known once a claim has ended, and so predicts nothing.
_OUTCOMES = (*SPELL_COLUMNS[1:], "outcome", "exit", "duration", "paid", "gap_days")
# What the reader adds to claims to identify them, or fills in as they go on.
_BOOKKEEPING = (
    *("id", "person", "line", "piece", "rows", "inventory", "benefit_per", "invalidity_benefit"),
    *(*DATE_COLUMNS, "origin", "invalidity_onset", *LINE_DATES, *LINE_NUMBERS),
    *(f"{name}_input" for name in ("age", "start", "stop", "event", "outcome", "exit")),
)
_WRITTEN_DATE = re.compile(r"\d{4}-\d\d-\d\d|\d\d?/\d\d?/\d{2,4}$")


@dataclass(frozen=True)
class Covariate:
    """The levels of a column, with their shares of the claims.

    A number is cut at `edges` into bins of equal weight, each standing at its median in `values`.
    Missing numbers are a last level. A level that the fit did not see has the code ``len(labels)``.
    """

    name: str
    labels: tuple[str, ...]
    shares: Array
    values: Array | None = None
    edges: Array | None = None

    @classmethod
    def learn(
        cls, frame: pd.DataFrame, name: str, rows: Array, weight: Array, is_level: bool
    ) -> "Covariate":
        kind = frame[name].dtype.kind
        if kind in "Mm":
            raise refusal("covariate-is-a-date", name=name)
        if is_level or kind not in "iuf" or not np.isfinite(numbers(frame, name)[rows]).any():
            codes, labels = level_codes(frame[name])
            totals = np.bincount(codes[rows] % len(labels), weight, len(labels))
            seen = pd.Series(totals).groupby(labels).sum().loc[lambda total: total > 0]
            check_limit(len(seen), FACTOR_LEVELS, "too-many-levels", column=name)
            return cls(name, tuple(seen.index), seen.to_numpy() / seen.sum())
        own = numbers(frame, name)[rows]
        is_known = np.isfinite(own)
        totals = pd.Series(weight[is_known]).groupby(own[is_known]).sum()
        values, before = totals.index.to_numpy(dtype=float), totals.cumsum() - totals / 2
        bins = np.arange(len(values))
        if len(values) > BINS:
            bins = np.unique((BINS * before / totals.sum()).astype(int), return_inverse=True)[1]
        firsts = np.flatnonzero(np.diff(bins, prepend=-1))
        shares = np.bincount(bins, totals)
        middles = values[np.searchsorted(totals.cumsum(), np.cumsum(shares) - shares / 2)]
        labels = [f"{value:.6g}" for value in middles]
        if not is_known.all():
            labels, shares = [*labels, EMPTY], np.append(shares, weight[~is_known].sum())
        edges = (values[firsts[1:] - 1] + values[firsts[1:]]) / 2
        return cls(name, tuple(labels), shares / shares.sum(), middles, edges)

    def typical(self, most: int) -> Array:
        """The commonest levels; of a number, a low, a middle and a high value."""
        if self.values is None:
            return np.argsort(-self.shares, kind="stable")[:most]
        return np.unique(np.rint(np.array([0.1, 0.5, 0.9]) * (len(self.values) - 1)).astype(int))

    def codes(self, frame: pd.DataFrame, rows: Array) -> Array:
        if self.values is not None and self.edges is not None:
            own = numbers(frame, self.name)[rows]
            return np.where(np.isfinite(own), np.searchsorted(self.edges, own), len(self.values))
        codes, labels = level_codes(frame[self.name])
        known = {label: place for place, label in enumerate(self.labels)}
        return np.asarray(np.array([known.get(label, len(known)) for label in labels])[codes[rows]])


def column_names(columns: Any) -> list[str]:
    return [columns] if isinstance(columns, str) else list(() if columns is None else columns)


def known_at_onset(frame: pd.DataFrame, names: Iterable[Any]) -> list[Any]:
    """Those of some columns that could predict a claim's length: a model's default covariates."""

    def is_covariate(name: Any) -> bool:
        if str(name).rpartition("__")[2] in (*_OUTCOMES, *_BOOKKEEPING):
            return False
        column = frame[name]
        values = column.dropna().unique()
        if len(values) + column.hasnans < 2 or column.dtype.kind in "Mm":
            return False
        if column.dtype.kind in "biuf":
            return not _is_the_outcome(frame, name)
        return not all(_WRITTEN_DATE.match(str(value)) for value in values[:100])

    return list(filter(is_covariate, names))


def refuse_copies_of_the_outcome(frame: pd.DataFrame, names: Iterable[Any]) -> None:
    for name in names:
        if name in frame.columns and frame[name].nunique() > 2 and _is_the_outcome(frame, name):
            raise refusal("covariate-is-an-outcome", name=name)


def _is_the_outcome(frame: pd.DataFrame, name: Any) -> bool:
    """Whether a column holds the durations or the events under another name."""
    events = frame["cause"] != "censored" if "cause" in frame else frame["event"]
    is_number = frame[name].dtype.kind in "biuf"
    return is_number and any((frame[name] == outcome).all() for outcome in (frame["stop"], events))


def as_categories(frame: pd.DataFrame, names: Any) -> pd.DataFrame:
    """With the covariates' text coded once, since a fit reads it twice."""
    frame = frame.copy(deep=False)
    for name in (n for n in column_names(names) if n in frame.columns and frame[n].dtype == object):
        codes, values = pd.factorize(frame[name])
        frame[name] = pd.Categorical.from_codes(codes, values)
    return frame


def learn_covariates(
    frame: pd.DataFrame, names: Any, categorical: Any, rows: Array, weight: Array
) -> list[Covariate]:
    """Entry age is always in the model, so needs no covariate."""
    wanted, levels = (
        [name for name in column_names(names) if name != "age"],
        column_names(categorical),
    )
    if len(set(wanted)) < len(wanted):
        raise refusal("covariate-twice")
    if stray := set(levels) - set(wanted):
        raise refusal("not-a-covariate", names=listing(stray))
    if leaks := [name for name in wanted if name in _OUTCOMES]:
        raise refusal("covariate-is-an-outcome", name=leaks[0])
    require(frame, *wanted)
    return [Covariate.learn(frame, name, rows, weight, name in levels) for name in wanted]


def level_matrix(covariates: Sequence[Covariate], frame: pd.DataFrame, rows: Array) -> Array:
    """Each row's level in each covariate."""
    require(frame, *(covariate.name for covariate in covariates))
    columns = [covariate.codes(frame, rows) for covariate in covariates]
    return np.array(columns, dtype=np.int64).reshape(len(covariates), len(rows)).T


def unseen_notes(
    covariates: Sequence[Covariate], levels: Array, frame: pd.DataFrame, rows: Array, stand_in: Text
) -> list[Note]:
    notes = []
    for covariate, own in zip(covariates, levels.T, strict=True):
        if (is_new := own == len(covariate.labels)).any():
            codes, labels = level_codes(frame[covariate.name].iloc[rows[is_new]])
            new = dict.fromkeys(labels[code] for code in np.unique(codes))
            notes.append(
                unseen_note(covariate.name, new, covariate.labels, stand_in, is_new.mean())
            )
    return notes


def unseen_note(
    column: str, new: Iterable[str], known: Iterable[str], stand_in: Text, share: float
) -> Note:
    about: dict[str, Any] = {"column": column, "levels": listing(new), "known": listing(known)}
    return note("unseen-levels", reach=share, stand_in=stand_in, **about)


def as_profile(profile: Any) -> dict[str, Any]:
    """A user's profile: a mapping, a Series or a frame of one row."""
    if isinstance(profile, pd.DataFrame) and len(profile) == 1:
        profile = profile.to_dict("records")[0]
    if not isinstance(profile, Mapping | pd.Series) or any(map(np.ndim, dict(profile).values())):
        raise refusal("bad-profile", value=listing([profile]))
    return dict(profile)
