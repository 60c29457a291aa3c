"""Spells as checked arrays: the one gate between users' frames and the numerical code."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from survlaws._base.arrays import group_rows
from survlaws._base.errors import OLDEST_AGE, check_choice, listing, refusal
from survlaws._base.messages import Setting, Text, compose
from survlaws._base.time import LONGEST_SPELL
from survlaws._base.types import Array
from survlaws._claims.coded import numbers
from survlaws._claims.codes import OUTCOMES, RETIRED

# An exit has the code of its outcome. Retirement censors.
CAUSES = ("censored", *OUTCOMES[1:RETIRED])
CENSORED, OTHER = 0, CAUSES.index("other")
SPELL_COLUMNS = ("age", "start", "stop", "stop_max", "cause", "event", "weight", "excluded")
_LIFELINES = {"duration": "stop", "entry": "start"}
_DAYS = compose("a whole number of days", "un nombre entier de jours")
_A_CAUSE = compose("one of {causes}", "une valeur parmi {causes}", causes=listing(CAUSES))


@dataclass(frozen=True)
class Spells:
    """Usable spells ``(start, stop]``, in days. Each is at risk on day t if ``start < t ≤ stop``.

    `row` is each spell's position in the frame it came from. Where ``stop_max > stop``, the exit
    is only known to lie in ``(stop, stop_max]``.
    """

    age: Array
    start: Array
    stop: Array
    cause: Array
    weight: Array
    row: Array
    stop_max: Array | None = None

    def __len__(self) -> int:
        return len(self.age)

    @property
    def latest(self) -> Array:
        """The last day on which each spell may have ended."""
        return self.stop if self.stop_max is None else self.stop_max

    def take(self, keep: Array) -> "Spells":
        if keep.dtype == bool and keep.all():
            return self
        keep = (
            np.flatnonzero(keep) if keep.dtype == bool else keep
        )  # one search for all the columns
        return replace(self, **{name: v[keep] for name, v in vars(self).items() if v is not None})

    def until(self, day: int) -> "Spells":
        """Exact spells censored at `day`; those that start after it go."""
        cause = np.where(self.stop > day, CENSORED, self.cause)
        return replace(self, stop=np.minimum(self.stop, day), cause=cause).take(self.start < day)

    def between(self, first: Any, last: Any) -> tuple["Spells", Array]:
        """The parts of exact spells in ``(first, last]``, and the places of those that have one."""
        places = np.flatnonzero((self.start < last) & (self.stop > first))
        own = self.take(places)
        first, last = (np.broadcast_to(day, len(self))[places] for day in (first, last))
        start, stop = np.maximum(own.start, first), np.minimum(own.stop, last)
        cause = np.where(stop == own.stop, own.cause, CENSORED)
        is_left = start < stop
        return replace(own, start=start, stop=stop, cause=cause).take(is_left), places[is_left]

    @classmethod
    def joined(cls, parts: Sequence["Spells"]) -> "Spells":
        """Exact spells end to end, as if they came from one frame."""
        names = ("age", "start", "stop", "cause", "weight")
        columns = {name: np.concatenate([getattr(own, name) for own in parts]) for name in names}
        return cls(**columns, row=np.arange(len(columns["age"])))

    def merged(self) -> "Spells":
        """Equal spells as one, with their weights added."""
        key = [self.age, self.start, self.stop, self.cause]
        group, member = group_rows(key if self.stop_max is None else [*key, self.stop_max])
        return replace(self.take(member), weight=np.bincount(group, self.weight))

    def exits(self, cause: str | None = None) -> Array:
        """Which spells end in an exit, or in an exit by `cause`."""
        return np.asarray(self.cause > 0 if cause is None else self.cause == CAUSES.index(cause))

    def to_frame(self) -> pd.DataFrame:
        frame = pd.DataFrame({"age": self.age, "start": self.start, "stop": self.stop})
        if self.stop_max is not None:
            frame["stop_max"] = self.stop_max
        return frame.assign(cause=pd.Categorical.from_codes(self.cause, CAUSES), weight=self.weight)


def as_frame(data: Any) -> pd.DataFrame:
    """A pandas frame whose spell columns bear our names.

    They may come under lifelines' names, and with the prefixes of a ColumnTransformer.
    """
    if not isinstance(data, pd.DataFrame):
        if not hasattr(data, "to_pandas"):
            raise refusal("spells-not-a-frame", got=type(data).__name__)
        data = data.to_pandas()
    if "stop" in data.columns and ("start" in data.columns or "entry" not in data.columns):
        return data
    bare = {name: str(name).rpartition("__")[2] for name in data.columns}
    is_claims = "outcome" in bare.values() and {"event", "cause"}.isdisjoint(bare.values())
    names: dict[Any, str] = {}
    for spellings in ({name: name for name in SPELL_COLUMNS}, {} if is_claims else _LIFELINES):
        # The untouched remainder of a ColumnTransformer comes last.
        for name, dtype in zip(data.columns[::-1], data.dtypes.iloc[::-1], strict=True):
            ours = spellings.get(bare[name])
            is_a_date = bare[name] == "entry" and dtype.kind not in "iuf"
            if ours and ours not in {*names.values(), *data.columns} and not is_a_date:
                names[name] = ours
    return data.rename(columns=names) if names else data


def as_spells(data: Any, sample_weight: Any = None, *, intervals: bool = False) -> Spells:
    """Check a frame of spells, and keep the rows that give exposure or an exit."""
    frame = as_frame(data)
    require(frame, "age", "stop")
    weight = _weights(frame, sample_weight)
    is_all_used = are_ones(weight) or weight.all()
    row = np.arange(len(weight)) if is_all_used else np.flatnonzero(weight > 0)
    keep = slice(None) if len(row) == len(frame) else row
    age, start = ages_and_starts(frame, keep)
    stop = _whole(frame, "stop", keep, LONGEST_SPELL)
    cause = _causes(frame, keep)
    stop_max, cause = _upper_bounds(frame, keep, stop, cause)
    if stop_max is not None and not intervals:
        raise refusal("exits-in-intervals")
    spells = Spells(age, start, stop, cause, weight[keep], row, stop_max)
    if stop_max is None:
        return spells.take(stop > start)
    # Someone seen at `start` cannot have left before it.
    return replace(spells, stop=np.maximum(stop, start)).take(stop_max > start)


def ages_and_starts(frame: pd.DataFrame, keep: Array | slice) -> tuple[Array, Array]:
    age = _whole(frame, "age", keep, OLDEST_AGE)
    if "start" not in frame.columns:
        return age, np.zeros(len(age), dtype=np.int64)
    return age, _whole(frame, "start", keep, LONGEST_SPELL)


def require(frame: pd.DataFrame, *columns: str) -> None:
    for name in columns:
        if name not in frame.columns:
            is_claims = "onset" in frame.columns and "stop" not in frame.columns
            code = (
                "claims-for-spells" if is_claims and name in SPELL_COLUMNS else "spells-lack-column"
            )
            raise refusal(code, column=name, columns=listing(frame.columns))


def check_cause(cause: str | None) -> str | None:
    return None if cause is None else check_choice("cause", cause, CAUSES[1:])


def _whole(frame: pd.DataFrame, name: str, keep: Array | slice, most: int) -> Array:
    values = numbers(frame, name)[keep]
    if name == "age" and values.dtype.kind == "f":
        values = np.floor(values)
    # Read without a sign, a negative number is huge: one pass checks both ends.
    is_signed = values.dtype == np.int64
    if not (is_signed and values.view(np.uint64).max(initial=0) <= most):
        good = (values >= 0) & (values <= most) & (values == np.floor(values))
        unit = compose("an age in years", "un âge en années") if name == "age" else _DAYS
        wanted = compose("{unit} from 0 to {most}", "{unit}, de 0 à {most}", unit=unit, most=most)
        if len(fractions := values[values > np.floor(values)]) > max(len(values) / 2, 2):
            raise refusal("fractions-of-days", column=name, value=fractions[0])
        _refuse(frame, name, keep, ~good, wanted)
    return values.astype(np.int64, copy=False)


def _refuse(frame: pd.DataFrame, name: str, keep: Array | slice, bad: Array, wanted: Text) -> None:
    if bad.any():
        position = np.arange(len(frame))[keep][bad.argmax()]
        raise refusal(
            "bad-spell-values",
            column=name,
            wanted=wanted,
            row=str(frame.index[position]),
            cell=str(frame[name].iloc[position]),
            count=bad.sum(),
        )


def _weights(frame: pd.DataFrame, sample_weight: Any) -> Array:
    """The `weight` column times `sample_weight`, matched by position and never by index."""
    factors: dict[Text | Setting, Array] = {}
    if "weight" in frame.columns:
        column = compose("Column 'weight'", "La colonne 'weight'")
        factors[column] = numbers(frame, "weight").astype(float, copy=False)
    if sample_weight is not None:
        factors[Setting("sample_weight")] = np.asarray(sample_weight, dtype=float)
    for name, values in factors.items():
        if values.shape != (len(frame),):
            raise refusal("weights-shape", name=name, shape=values.shape, count=len(frame))
        if len(values) and not (values.min() >= 0 and values.max() < np.inf):
            raise refusal("bad-weights", name=name)
    first, *others = factors.values() or [np.broadcast_to(1.0, len(frame))]
    return first * others[0] if others else first


def are_ones(weight: Array) -> bool:
    """Whether these are the weights of spells that were given none: a single 1, repeated."""
    return weight.strides == (0,) and len(weight) > 0 and bool(weight[0] == 1)


def _causes(frame: pd.DataFrame, keep: Array | slice) -> Array:
    if "cause" not in frame.columns:
        if "event" not in frame.columns:
            raise refusal("spells-lack-cause")
        event = numbers(frame, "event")[keep]
        _refuse(frame, "event", keep, (event != 0) & (event != 1), compose("0 or 1", "0 ou 1"))
        return np.asarray(event.astype(np.int8) * np.int8(OTHER))
    column = frame["cause"]
    if isinstance(column.dtype, pd.CategoricalDtype):
        codes, labels = column.array.codes, column.array.categories
    else:
        codes, labels = pd.factorize(column)
    cause = codes[keep]
    if tuple(labels) != CAUSES:
        known = [CAUSES.index(label) if label in CAUSES else -1 for label in labels]
        cause = np.array([*known, -1], dtype=np.int8)[cause]
    _refuse(frame, "cause", keep, cause < 0, _A_CAUSE)
    return np.asarray(cause)


def _upper_bounds(
    frame: pd.DataFrame, keep: Array | slice, stop: Array, cause: Array
) -> tuple[Array | None, Array]:
    """`stop_max` if any exit is an interval, and the causes: an endless interval is a censoring."""
    if "stop_max" not in frame.columns:
        return None, cause
    upper = numbers(frame, "stop_max")[keep]
    cause = np.where(np.isposinf(upper), CENSORED, cause)
    upper = np.where(np.isnan(upper) | (cause == CENSORED), stop, upper)
    bad = (upper < stop) | (upper > LONGEST_SPELL) | (upper != np.floor(upper))
    wanted = compose("{days}, no less than stop", "{days}, au moins égal à stop", days=_DAYS)
    _refuse(frame, "stop_max", keep, bad, wanted)
    return (upper.astype(np.int64) if (upper > stop).any() else None), cause
