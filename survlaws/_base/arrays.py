"""Small operations on arrays that the numerical code shares."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from survlaws._base.types import Array


def divide(top: Any, bottom: Any, fill: float = np.nan) -> Array:
    """``top / bottom`` where `bottom` is positive, and `fill` elsewhere."""
    out = np.full(np.broadcast_shapes(np.shape(top), np.shape(bottom)), fill)
    np.divide(top, bottom, out=out, where=np.greater(bottom, 0))
    return out


def tail_sum(values: Array) -> Array:
    """``out[..., k] = Σ_{j ≥ k} values[..., j]``."""
    return np.cumsum(values[..., ::-1], axis=-1)[..., ::-1]


def prepend(value: float, values: Array) -> Array:
    """Put `value` first along the last axis."""
    return np.concatenate([np.full((*values.shape[:-1], 1), value), values], axis=-1)


def append(values: Array, value: float) -> Array:
    """Put `value` last along the last axis."""
    return np.concatenate([values, np.full((*values.shape[:-1], 1), value)], axis=-1)


def running_sum(values: Array) -> Array:
    """``out[..., k] = Σ_{j < k} values[..., j]``: one item longer than `values`."""
    return prepend(0.0, np.cumsum(values, axis=-1))


def survival(exit_rates: Array) -> Array:
    """``S(k) = Π_{j < k} (1 − q(j))``, carried flat where a rate is missing."""
    return prepend(1.0, np.cumprod(1 - np.nan_to_num(exit_rates), axis=-1))


def interpolate(values: Array, positions: Array) -> Array:
    """Read the last axis of `values` at fractional positions, linearly."""
    below = np.floor(positions).astype(np.int64)
    above = np.ceil(positions).astype(np.int64)
    low, high = values[..., below], values[..., above]
    return np.asarray(low + (positions - below) * (high - low))


def rows_where(frame: pd.DataFrame, keep: Any, *names: str) -> pd.DataFrame:
    """``frame[keep]`` for plain numeric columns, or for those named.

    pandas would first copy the whole frame into one block, which costs more than the selection.
    """
    rows = slice(None) if np.all(keep) else np.flatnonzero(keep)
    columns = {name: frame[name].to_numpy()[rows] for name in names or frame.columns}
    return pd.DataFrame(columns, frame.index[rows], copy=False)


def group_rows(columns: Sequence[Array]) -> tuple[Array, Array]:
    """Number the distinct rows of some columns: the group of each row, and a row of each group."""
    key = np.zeros(len(columns[0]), dtype=np.int64)
    size = 1
    for column in columns:
        if column.dtype.kind in "iub" and len(column) and 0 <= column.min() <= column.max() < 2**20:
            codes, levels = column, int(column.max()) + 1
        else:
            codes, uniques = pd.factorize(column, use_na_sentinel=False)
            levels = len(uniques)
        if size * levels >= 2**62:
            key, uniques = pd.factorize(key)
            size = len(uniques)
        key, size = key * levels + codes, size * levels
    group, uniques = pd.factorize(key)
    member = np.empty(len(uniques), dtype=np.int64)
    member[group] = np.arange(len(group))
    return group, member
