"""From the `X` and `y` that scikit-learn's users pass, to one frame of spells and covariates."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils import check_array

from survlaws._base.errors import listing, refusal
from survlaws._base.types import Array
from survlaws._claims.coded import numbers
from survlaws._claims.codes import YOUNGEST
from survlaws._spells.arrays import SPELL_COLUMNS, as_frame

# What X's column `age` is called once a scaler has made it useless as an entry age.
SCALED_AGE = "age (scaled)"
_ENDINGS = ("stop", "cause", "event")


def is_matrix(X: Any) -> bool:
    """Whether `X` has no column names."""
    is_records = getattr(getattr(X, "dtype", None), "names", None) is not None
    is_array = isinstance(X, list) or hasattr(X, "__array__") or hasattr(X, "toarray")
    return is_array and not is_records and not hasattr(X, "columns")


def column_labels(X: Any) -> list[Any]:
    """The columns as the user passed them. Those of a matrix are ``x0``, ``x1`` and so on."""
    if is_matrix(X):
        return [f"x{place}" for place in range(_dense(X).shape[1])]
    return list(X.dtype.names if isinstance(X, np.ndarray) else getattr(X, "columns", ()))


def features(X: Any, fitted_on: list[Any] | None = None, model: str = "") -> pd.DataFrame:
    """`X` as a frame. A matrix takes the names of the columns that a `model` was `fitted_on`."""
    if not is_matrix(X):
        return as_frame(pd.DataFrame(X) if isinstance(X, np.ndarray) else X)
    matrix, names = _dense(X), fitted_on or column_labels(X)
    if matrix.shape[1] != len(names):
        counts = {"got": matrix.shape[1], "count": len(names)}
        raise refusal("feature-count", model=model, names=listing(names), **counts)
    return as_frame(pd.DataFrame(matrix, columns=names).infer_objects())


def _dense(X: Any) -> Array:
    matrix = X.toarray() if hasattr(X, "toarray") else X
    try:
        return np.asarray(check_array(matrix, dtype=None, ensure_all_finite=False))
    except ValueError as error:
        raise refusal("features-not-a-matrix", cause=str(error).partition("\n")[0]) from error


def has_scaled_age(frame: pd.DataFrame) -> bool:
    """Whether the ages are fractions that no claimant could have, as a scaler leaves them."""
    if "age" not in frame.columns or getattr(frame["age"], "dtype", np.dtype("O")).kind != "f":
        return False
    ages = numbers(frame, "age")
    return bool((ages % 1 > 0).any() and np.nanmax(ages) < YOUNGEST)


def with_target(frame: pd.DataFrame, y: Any) -> pd.DataFrame:
    """The frame with the spell columns of `y`, matched by position. What both hold must agree."""
    if y is None:
        return frame
    target = _as_target(y, frame)
    if len(target) != len(frame):
        raise refusal("lengths-differ", rows=len(frame), spells=len(target))
    given = {name: target[name].array for name in SPELL_COLUMNS if name in target.columns}
    is_used = numbers(frame, "weight") > 0 if "weight" in frame.columns else True
    in_features, in_target = _comparable(frame), _comparable(target)
    for name in (name for name in in_target if name in in_features):
        if (differs := (in_features[name] != in_target[name]) & is_used).any():
            first = str(frame.index[differs.argmax()])
            raise refusal("target-differs", column=name, count=differs.sum(), row=first)
    return frame.assign(**{name: given[name] for name in given if name not in frame.columns})


def _comparable(frame: pd.DataFrame) -> dict[str, Array]:
    """The spell columns as plain arrays. A `cause` also tells the `event`."""
    names = (name for name in SPELL_COLUMNS[:-1] if name in frame.columns and name != "cause")
    columns = {name: np.nan_to_num(numbers(frame, name), nan=-1) for name in names}
    if "cause" in frame.columns:
        columns["cause"] = frame["cause"].astype(str).to_numpy()
        columns["event"] = columns["cause"] != "censored"
    return columns


def _as_target(y: Any, frame: pd.DataFrame) -> pd.DataFrame:
    """`y` as a frame whose columns bear the names of the spells'."""
    if getattr(getattr(y, "dtype", None), "names", None):
        y = pd.DataFrame(y)
    if not hasattr(y, "columns"):
        return _one_column(y, frame)
    target = as_frame(y)
    if len(target.columns) == 2 and not set(target.columns) <= set(SPELL_COLUMNS):
        # As in scikit-survival, two fields may bear any names: a flag and a time.
        flags = [name for name in target.columns if target[name].isin((0, 1)).all()]
        flags.sort(key=lambda name: target[name].dtype.kind != "b")
        times = [name for name in target.columns if name not in flags[:1]]
        if flags and target[times[0]].dtype.kind in "iuf":
            return target.rename(columns={flags[0]: "event", times[0]: "stop"})
    if target.columns.intersection(_ENDINGS).empty:
        raise refusal("bad-target", got=listing(target.columns))
    return target


def _one_column(y: Any, frame: pd.DataFrame) -> pd.DataFrame:
    """A lone column is what its name says or else, as lifelines has it, the durations."""
    values = np.asarray(y)
    if values.ndim == 1:
        named = as_frame(pd.DataFrame({getattr(y, "name", None): values}))
        if named.columns[0] in _ENDINGS:
            return named
        lacks_only_durations = "stop" not in frame and ("event" in frame or "cause" in frame)
        if lacks_only_durations and values.dtype.kind in "iuf":
            return pd.DataFrame({"stop": values})
    raise refusal("bad-target", got=f"{type(y).__name__} {values.shape}")
