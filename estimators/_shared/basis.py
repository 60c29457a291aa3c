"""A fitted model as laws to reserve on: the pooled ones, and those of its commonest profiles."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from survlaws._base.types import Array
from survlaws._claims.segments import EMPTY
from survlaws._laws.profiles import slim
from survlaws._laws.records import Law, Laws, Profiles, Transition
from survlaws._laws.sets import law_set
from survlaws._tables.unwrap import as_laws

MOST_PROFILES, _BANDS = 120, 5


def as_basis(law: Law) -> Laws:
    """A table of transitions brings its law of all exits with it."""
    if isinstance(law, Transition):
        return law_set({"incapacity": law.all_exits, "transition": law}, name=law.name)
    return as_laws(law)


def with_profiles(
    laws: Laws, seen: pd.DataFrame, weight: Array, law_of: Callable[[dict[str, Any]], Law]
) -> Laws:
    """`seen` has the covariates of the fitted claims: labels as text, and numbers as numbers.

    A number is cut into five bands of equal weight at most, each standing at its mean.
    """
    if seen.columns.empty:
        return laws
    keys, edges, values = seen.copy(), {}, {}
    for name in (name for name in seen.columns if seen[name].dtype.kind == "f"):
        own = seen[name].to_numpy()
        edges[name], is_known = _edges(own, weight), np.isfinite(own)
        band = np.searchsorted(edges[name], own)
        keys[name] = np.where(is_known, band.astype(str), EMPTY)
        sums = (
            pd.DataFrame({"sum": own * weight, "weight": weight})
            .groupby(keys[name].to_numpy())
            .sum()
        )
        values[name] = (sums["sum"] / sums["weight"]).to_dict() | {EMPTY: np.nan}
    sizes = pd.Series(weight, pd.MultiIndex.from_frame(keys)).groupby(list(keys.columns)).sum()
    commonest = sizes.sort_values(ascending=False, kind="stable").index[:MOST_PROFILES]
    chosen = sorted(key if isinstance(key, tuple) else (key,) for key in commonest)
    own_laws = []
    for key in chosen:
        profile = {
            name: values[name][label] if name in values else label
            for name, label in zip(seen.columns, key, strict=True)
        }
        own_laws.append(
            {role: slim(law) for role, law in as_basis(law_of(profile)).present.items()}
        )
    return replace(
        laws, profiles=Profiles(tuple(seen.columns), edges, tuple(chosen), tuple(own_laws))
    )


def _edges(values: Array, weight: Array) -> list[float]:
    totals = pd.Series(weight).groupby(values).sum()
    distinct, band = totals.index.to_numpy(), np.arange(len(totals))
    if len(totals) > _BANDS:
        band = (_BANDS * (totals.cumsum() - totals / 2) / totals.sum()).to_numpy().astype(int)
    after = np.flatnonzero(np.diff(band))
    return list(map(float, (distinct[after] + distinct[after + 1]) / 2))
