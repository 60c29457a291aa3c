"""The transformer from dated claims to spells in days."""

from dataclasses import replace
from typing import Any, Self

import narwhals as nw
import numpy as np
import pandas as pd
from sklearn import get_config
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.exceptions import NotFittedError

from survlaws._base.errors import (
    OLDEST_AGE,
    check_ages,
    check_choice,
    check_whole,
    listing,
    refusal,
)
from survlaws._base.messages import compose
from survlaws._base.notes import note_to_json
from survlaws._base.time import INCAPACITY_DAYS, LONGEST_SPELL, day_number, iso_date
from survlaws._base.types import Array
from survlaws._claims.coded import (
    Claims,
    coded,
    is_dated,
    last_day_seen,
    numbers,
    whole_numbers,
)
from survlaws._claims.codes import AGE_CONVENTIONS, STATES, YOUNGEST
from survlaws._reading.read import as_claims
from survlaws._spells.deductibles import deductible_column
from survlaws._spells.observed import Observed, kept_columns, window_of
from survlaws._spells.rules import Scope

_MADE = ("age", "start", "stop", "cause", "weight", "excluded")


class SpellBuilder(TransformerMixin, BaseEstimator):
    """Turn claims into spells ``(start, stop]``, in days since onset: one row out per row in.

    The result has `age`, `start`, `stop`, `cause`, `weight` and `excluded`, then the claims' other
    columns. An unusable row has weight 0 and its reason in `excluded`, which is otherwise empty.

    Parameters
    ----------
    window : (date, date), optional
        First and last day of observation. Without a first day, claims are observed from onset.
        Without a last day, the latest date in the claims is taken.
    use_entry : bool
        Observe each claim from its `entry` date, if there is one. See `entry_dependence`.
    deductible : int or str, optional
        Days before a claim is reported, or the column that holds them. A column `deductible`
        counts by default, and beside a number the longer of the two applies.
    age_convention : {"days", "birthday", "calendar"}
        ``floor(days / 365.25)``, age last birthday, or the difference of calendar years.
    ages : (int, int), optional
        Exclude entry ages outside this inclusive range.
    max_days : int, optional
        Censor spells here. Estimators do so at their own horizon anyway.
    retirement_age : int, optional
        Censor spells on the eve of this age; for invalidity.
    state : "incapacity" or "invalidity", optional
        The claims to keep, where a `state` column mixes both.
    grace : int
        For incapacity: an exit up to this many days after day 1,096 counts on that day. Insurers
        often date the switch to invalidity on the third anniversary, or at that month's end.

    Attributes
    ----------
    window_ : (str or None, str or None)
        The window used.

    Examples
    --------
    >>> import pandas as pd
    >>> from survlaws import SpellBuilder
    >>> claims = pd.DataFrame({"birth": ["1980-01-01"], "onset": ["2021-03-01"],
    ...                        "exit": ["2021-03-07"], "outcome": ["recovery"]})
    >>> spells = SpellBuilder(("2021-01-01", "2021-12-31"), deductible=3).fit_transform(claims)
    >>> spells[["age", "start", "stop", "cause"]]
       age  start  stop     cause
    0   41      3     7  recovery
    """

    def __init__(
        self,
        window: tuple[Any, Any] | None = None,
        use_entry: bool = True,
        *,
        deductible: int | str | None = None,
        age_convention: str = "days",
        ages: tuple[int, int] | None = None,
        max_days: int | None = None,
        retirement_age: int | None = None,
        state: str | None = None,
        grace: int = 0,
    ) -> None:
        self.window = window
        self.use_entry = use_entry
        self.deductible = deductible
        self.age_convention = age_convention
        self.ages = ages
        self.max_days = max_days
        self.retirement_age = retirement_age
        self.state = state
        self.grace = grace

    def fit(self, X: Any, y: Any = None) -> Self:
        """Check the parameters, and settle the window. `y` is for the next step of a pipeline."""
        claims, scope = as_claims(X), scope_of(self)
        if scope.last_day is None and is_dated(claims):
            scope = close_window(scope, nw.from_native(coded(claims)))
        self.window_ = window_of(scope)
        self.feature_names_in_ = np.array(claims.columns, dtype=object)
        self.n_features_in_ = len(claims.columns)
        return self

    def transform(self, X: Any) -> pd.DataFrame:
        """The spells of the claims `X`. It needs no `fit`."""
        observed = observe(X, self)
        spells = observed.spells()
        # The estimators look for late exits themselves, but cannot see past this censoring.
        if self.max_days == INCAPACITY_DAYS and (late := observed.late_exits()):
            spells.attrs["notes"] = [note_to_json(item) for item in late]
        return self._in_fitted_order(spells)

    def _in_fitted_order(self, spells: pd.DataFrame) -> pd.DataFrame:
        """`set_output` labels columns by their place, so they must stand as they did in `fit`."""
        output = getattr(self, "_sklearn_output_config", {}).get("transform")
        is_relabelled = (output or get_config()["transform_output"]) != "default"
        if not (is_relabelled and hasattr(self, "feature_names_in_")):
            return spells
        names = list(self.get_feature_names_out())
        if missing := [name for name in names if name not in spells.columns]:
            raise refusal("columns-not-as-fitted", names=listing(missing))
        return spells[names]

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """The columns that `transform` gives."""
        if input_features is None and not hasattr(self, "feature_names_in_"):
            raise NotFittedError("Call fit first: the spells' columns depend on the claims'.")
        names = self.feature_names_in_ if input_features is None else input_features
        return np.array([*_MADE, *kept_columns(names).values()], dtype=object)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.requires_fit = False
        return tags


def observe(claims: Any, builder: SpellBuilder) -> Observed:
    """Code claims, unless they come coded, and settle the window that a builder sees them in."""
    if not isinstance(claims, Claims):
        claims = Claims.of(as_claims(claims))
    scope, rows, frame = fitted_scope(builder), claims.rows, claims.coded.copy(deep=False)
    column = deductible_column(builder.deductible, rows.columns)
    if column is not None:
        frame["deductible"] = whole_numbers(numbers(rows, column))
    if scope.state is None and "invalidity_onset" in rows.columns and "state" in frame.columns:
        scope = replace(scope, state=STATES[0])  # every such claim starts as one
    elif "state" in frame.columns:
        check_states(builder, frame["state"].nunique())
    if not is_dated(rows):
        refuse_window(scope_of(builder))
    else:
        scope = close_window(scope, nw.from_native(frame))
    return Observed(Claims(rows, frame), scope)


def check_states(builder: SpellBuilder, count: int) -> None:
    if count > 1 and builder.state is None:
        raise refusal("mixed-states")


def scope_of(builder: SpellBuilder) -> Scope:
    """A builder's parameters, checked."""

    def whole(name: str, value: Any, low: int, high: int) -> int | None:
        return None if value is None else check_whole(name, value, low, high)

    first, last = window_days(builder.window)
    if not isinstance(builder.use_entry, bool | np.bool_):
        raise refusal("use-entry-not-a-flag", value=builder.use_entry)
    if builder.grace and builder.state == "invalidity":
        raise refusal("grace-in-invalidity")
    days = None if isinstance(builder.deductible, str) else builder.deductible
    return Scope(
        first,
        last,
        bool(builder.use_entry),
        whole("deductible", days, 0, LONGEST_SPELL),
        check_choice("age_convention", builder.age_convention, AGE_CONVENTIONS),
        None if builder.ages is None else check_ages(builder.ages),
        whole("max_days", builder.max_days, 1, LONGEST_SPELL),
        whole("retirement_age", builder.retirement_age, YOUNGEST, OLDEST_AGE),
        None if builder.state is None else check_choice("state", builder.state, STATES),
        check_whole("grace", builder.grace, 0, 366),
    )


def fitted_scope(builder: SpellBuilder) -> Scope:
    """The same, with the last day that `fit` found, if the window has none."""
    scope, last = scope_of(builder), getattr(builder, "window_", (None, None))[1]
    is_settled = scope.last_day is not None or last is None
    return scope if is_settled else replace(scope, last_day=day_number("window", last))


def window_days(window: Any) -> tuple[int | None, int | None]:
    """A window as day numbers."""
    if window is None:
        return None, None
    if not isinstance(window, tuple | list) or len(window) != 2:
        raise refusal("window-not-a-pair", value=window)
    ends = (
        compose("The first day of <<window>>", "Le premier jour de <<window>>"),
        compose("The last day of <<window>>", "Le dernier jour de <<window>>"),
    )
    first, last = (
        None if day is None else day_number(end, day) for end, day in zip(ends, window, strict=True)
    )
    if first is not None and last is not None and last < first:
        raise refusal("empty-window", first=iso_date(first), last=iso_date(last))
    return first, last


def close_window(scope: Scope, frame: Any) -> Scope:
    """The scope, its window ending on the last date in the claims if it had no end."""
    return scope if scope.last_day is not None else replace(scope, last_day=last_day_seen(frame))


def refuse_window(scope: Scope) -> None:
    if scope.first_day is not None or scope.last_day is not None:
        raise refusal("window-without-dates")
