"""From covariate columns to the numbers that Cox's model works on."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from survlaws._base.arrays import group_rows
from survlaws._base.errors import listing, refusal
from survlaws._base.notes import warn
from survlaws._base.types import Array
from survlaws._claims.coded import numbers
from survlaws._claims.segments import EMPTY, level_codes
from survlaws._files.labels import tidy
from survlaws._files.limits import FACTOR_LEVELS, check_limit
from survlaws._spells.arrays import require
from survlaws.estimators._shared.covariates import AVERAGE, COMMONEST, unseen_note


@dataclass(frozen=True)
class Factor:
    """A covariate: a number, or `levels` of which the first is the reference."""

    name: str
    levels: tuple[str, ...] | None
    typical: Any
    shares: Array | None = None

    @classmethod
    def learn(
        cls, name: str, values: Array, labels: list[str] | None, weight: Array, reference: Any
    ) -> "Factor":
        if labels is None:
            return cls(name, None, float(np.average(values, weights=weight)))
        totals = (
            pd.Series(np.bincount(values % len(labels), weight, len(labels))).groupby(labels).sum()
        )
        totals = totals[totals > 0]
        check_limit(len(totals), FACTOR_LEVELS, "too-many-levels", column=name)
        first = totals.idxmax() if reference is None else tidy(reference) or EMPTY
        if first not in totals.index:
            raise refusal("no-such-level", column=name, level=first, levels=listing(totals.index))
        levels = [first, *(level for level in totals.index if level != first)]
        return cls(name, tuple(levels), first, totals[levels].to_numpy() / totals.sum())

    @property
    def terms(self) -> list[str]:
        return (
            [self.name]
            if self.levels is None
            else [f"{self.name}={level}" for level in self.levels[1:]]
        )

    def places(self, codes: Array, labels: list[str]) -> Array:
        """Each row's index among the levels. A level unseen in the fit comes after the last."""
        known = {level: place for place, level in enumerate(self.levels or ())}
        return np.asarray(np.array([known.get(label, len(known)) for label in labels])[codes])

    def columns(self, values: Array) -> Array:
        """The design columns for numbers or level indices.

        An unseen level gets the levels' average.
        """
        if self.shares is None:
            return values[:, None]
        return np.asarray(np.vstack([np.eye(len(self.shares)), self.shares])[values, 1:])


class Design:
    """The covariates and strata of a model, learned from the spells it is fitted on."""

    def __init__(
        self,
        covariates: Sequence[str],
        strata: Sequence[str],
        categorical: Sequence[str],
        reference: Mapping[str, Any],
    ) -> None:
        self.covariates, self.strata = list(covariates), list(strata)
        self.categorical, self.reference = {*categorical, *strata, *reference}, reference
        self.factors: dict[str, Factor] = {}
        if stray := self.categorical - {*covariates, *strata}:
            raise refusal("not-a-covariate", names=listing(stray))
        if len({*covariates, *strata}) < len(covariates) + len(strata):
            raise refusal("covariate-twice")

    @property
    def terms(self) -> list[tuple[str, str]]:
        """Each column of the design, as (covariate, term)."""
        return [(name, term) for name in self.covariates for term in self.factors[name].terms]

    def patterns(
        self,
        frame: pd.DataFrame,
        rows: Array,
        weight: Array | None = None,
        *,
        is_strict: bool = False,
    ) -> tuple[Array, Array, Array]:
        """Group the rows that have equal covariates into patterns.

        The results are each row's pattern, then each pattern's covariates and its stratum. With
        `weight`, the levels and strata are learned from these rows. `is_strict` refuses a level
        that was not learned.
        """
        names = [*self.covariates, *self.strata]
        require(frame, *names)
        columns = {name: self._column(frame, name, rows, weight, is_strict) for name in names}
        pattern, member = group_rows([np.zeros(len(rows), dtype=np.int8), *columns.values()])
        parts = [np.empty((len(member), 0))]
        parts += [self.factors[name].columns(columns[name][member]) for name in self.covariates]
        key = np.zeros(len(member), dtype=np.int64)
        for name in self.strata:
            size = len(self.factors[name].levels or ())
            key = key * size + columns[name][member] % size  # unseen: the commonest, which is first
        if weight is not None:
            self._strata = np.unique(key)
            check_limit(len(self._strata), FACTOR_LEVELS, "too-many-strata")
        if not np.isin(key, self._strata).all():
            raise refusal("unseen-stratum", strata=listing(self.strata))
        return pattern, np.hstack(parts).astype(float), np.searchsorted(self._strata, key)

    def _column(
        self, frame: pd.DataFrame, name: str, rows: Array, weight: Array | None, is_strict: bool
    ) -> Array:
        is_number = frame[name].dtype.kind in "biuf" and name not in self.categorical
        if is_number if weight is not None else self.factors[name].levels is None:
            values, labels = numbers(frame, name)[rows], None
            if not np.isfinite(values).all():
                raise refusal("missing-covariate", name=name, count=(~np.isfinite(values)).sum())
        else:
            codes, labels = level_codes(frame[name])
            values = codes[rows]
        if weight is not None:
            self.factors[name] = Factor.learn(
                name, values, labels, weight, self.reference.get(name)
            )
        if labels is None:
            return values
        places, known = self.factors[name].places(values, labels), self.factors[name].levels or ()
        if (is_new := places == len(known)).any():
            new = list(dict.fromkeys(labels[code] for code in np.unique(values[is_new])))
            if is_strict:
                raise refusal("unseen-level", column=name, level=new[0], levels=listing(known))
            stand_in = COMMONEST if name in self.strata else AVERAGE
            warn([unseen_note(name, new, known, stand_in, is_new.mean())])
        return places
