"""One additive model: of all exits, or of a cause's share of them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import expit

from survlaws._base.arrays import group_rows
from survlaws._base.types import Array
from survlaws.estimators._additive.attained_age import RIDGE, Ridge
from survlaws.estimators._additive.interactions import Interaction, interactions
from survlaws.estimators._additive.reml import LOGIT_LIMIT, Design, Fit, Term, fit_cells
from survlaws.estimators._additive.terms import Bases
from survlaws.estimators._profiled.base import Cohorts
from survlaws.estimators._profiled.periods import Trials
from survlaws.estimators._shared.covariates import Covariate

_ROUNDS = 3
_SURE_STEP = 20.0  # a χ² on four degrees of freedom
# A covariate is dropped if the claims are this much likelier without it, in logarithm.
_AGAINST = 0.5
_ROUGH, _FINE, _EXACT = 20.0, 0.05, 1e-10


@dataclass(frozen=True)
class Extras:
    """The terms added after a look at the residuals: the pairs of covariates, then the ridge."""

    ridge: Ridge
    pairs: tuple[Interaction, ...] = ()

    def terms(self, bases: Bases) -> list[Term]:
        terms = [bases.of_pair(pair.covariate.name, pair.basis) for pair in self.pairs]
        return terms + (
            [bases.of_ridge(RIDGE, self.ridge.classes[0])] if self.ridge.features else []
        )

    def levels(self, cohorts: Cohorts, attained: Array) -> list[Array]:
        """Each cohort's level in every term. An attained age of 0 belongs to no feature."""
        levels = [np.zeros(len(cohorts.row), dtype=np.int64), *cohorts.levels.T]
        levels += [pair.levels(cohorts.levels) for pair in self.pairs]
        return levels + [self.ridge.classes[1].take(attained, mode="clip")] * bool(
            self.ridge.features
        )


@dataclass(frozen=True)
class Model:
    """A fitted model. `shift` moves its ridge by that many steps, and None removes the ridge."""

    fit: Fit
    offset: Array
    columns: Array
    extras: Extras
    shift: int | None = 0

    def logits(self, cohorts: Cohorts) -> Array:
        """The logit of the rate, by cohort and period."""
        total, periods = self.offset[cohorts.row], np.arange(len(self.columns))
        for effects, level in zip(self.fit.effects, self._levels(cohorts), strict=True):
            row = cohorts.row * (effects.shape[1] > 1)
            total = total + (effects[level, row] if level.ndim == 1 else effects[level, 0, periods])
        return np.asarray(total.clip(-LOGIT_LIMIT, LOGIT_LIMIT))

    def slopes(self, cohorts: Cohorts, weights: Array) -> Array:
        """``Σ weights × design``, in units of the coefficients' errors, by row and period.

        `weights` is by member, row and period, and `cohorts` lists each member at each row.
        """
        parts, cells = [], weights[0].size
        for term, level in zip(self.fit.terms, self._levels(cohorts), strict=True):
            own = level.reshape(*weights.shape[:2], -1)
            if level.ndim == 1:
                mix: Array = np.tensordot(np.eye(len(term.levels))[own[:, 0, 0]], weights, (0, 0))
            else:
                places = own * cells + np.arange(cells).reshape(weights.shape[1:])
                mix = np.bincount(places.ravel(), weights.ravel(), len(term.levels) * cells)
            parts.append(
                term.rows(mix.reshape(-1, *weights.shape[1:]), cohorts.row[: weights.shape[1]])
            )
        design = np.concatenate(parts, axis=-1).reshape(cells, -1)
        return np.asarray((design @ self.fit.root).reshape(*weights.shape[1:], -1))

    def _levels(self, cohorts: Cohorts) -> list[Array]:
        attained = cohorts.entered[:, None] + self.columns - (self.shift or 0)
        return self.extras.levels(cohorts, attained * (self.shift is not None))


def _borne_out(ridge: Ridge, fit: Fit) -> Ridge:
    """The ridge, without the steps that are not significant once fitted with the smooth terms."""
    rows, kept = np.arange(len(fit.coefficients))[fit.places[-1]], []
    for feature, own in zip(
        ridge.features, np.array_split(rows, len(ridge.features) or 1), strict=False
    ):
        beta, root = fit.coefficients[own], fit.root[own]
        if not feature[1] or beta @ np.linalg.pinv(root @ root.T) @ beta > _SURE_STEP:
            kept.append(feature)
    return replace(ridge, features=tuple(kept))


@dataclass(frozen=True)
class Problem:
    """A model to fit: the trials of some cohorts, and the terms that explain them.

    With `of_cause`, each exit is a trial, and the event is that it has the cause.
    """

    trials: Trials
    cohorts: Cohorts
    bases: Bases
    covariates: Sequence[Covariate]
    terms: Sequence[Term]
    offset: Array
    of_cause: bool

    def solve(self, fixed: Mapping[str, float], *, with_ridge: bool) -> Model:
        """Fit the model, add the terms that its residuals call for, and drop useless covariates."""
        extras = Extras(Ridge(round(self.bases.periods.grid.per_year)))
        fit, cell = self._fit(extras, fixed, None, _ROUGH)
        is_chosen = any(part not in fixed for term in fit.terms for part in term.parts)
        for round_ in range(_ROUNDS):
            events, logits = (
                self.trials.by_cause if self.of_cause else self.trials.exits,
                fit.logits[cell],
            )
            size, wider = events + self._others(self.trials, logits), extras
            if with_ridge:
                wider = replace(
                    wider, ridge=extras.ridge.widened(self._attained, events, size, logits)
                )
            if is_chosen and not round_:
                wider = replace(wider, pairs=self._pairs(events, size, expit(logits)))
            if wider == extras:
                break
            extras, (fit, cell) = wider, self._fit(wider, fixed, fit, _ROUGH)
        fit = self._fit(extras, fixed, fit, _FINE if is_chosen else _EXACT)[0]
        if (ridge := _borne_out(extras.ridge, fit)) != extras.ridge:
            extras, start = replace(extras, ridge=ridge), replace(fit, terms=fit.terms[:-1])
            fit = self._fit(extras, fixed, start, _FINE if is_chosen else _EXACT)[0]
        while useless := self._useless(fit, fixed):
            fixed = {**fixed, **dict.fromkeys(useless.parts, 0.0)}
            fit = self._fit(extras, fixed, fit, _FINE)[0]
        return Model(fit, self.offset, self.bases.periods.columns, extras)

    def _pairs(self, events: Array, size: Array, rates: Array) -> tuple[Interaction, ...]:
        cell = 2 * self.trials.cohort + (self.trials.period == 0)
        sums = (np.bincount(cell, v) for v in (events - size * rates, size * rates * (1 - rates)))
        cohort, is_first = np.divmod(np.arange(cell.max() + 1), 2)
        return interactions(self.covariates, self.cohorts.levels[cohort], is_first, *sums)

    def _useless(self, fit: Fit, fixed: Mapping[str, float]) -> Term | None:
        """The term of the least useful covariate, if the claims are likelier without it.

        Covariates are dropped one at a time, since two may carry the same information.
        """
        free = [t for t, term in enumerate(self.terms) if t and fixed.keys().isdisjoint(term.parts)]
        worst = min(free, key=fit.evidence.__getitem__, default=None)
        return self.terms[worst] if worst and fit.evidence[worst] < -_AGAINST else None

    @cached_property
    def _attained(self) -> Array:
        columns = self.bases.periods.columns
        return np.asarray(self.cohorts.entered[self.trials.cohort] + columns[self.trials.period])

    def _others(self, trials: Trials, logits: Array) -> Array:
        if self.of_cause:
            return np.asarray(trials.exits - trials.by_cause)
        return trials.staying(np.logaddexp(0, logits.clip(-LOGIT_LIMIT, LOGIT_LIMIT)))

    def _fit(
        self, extras: Extras, fixed: Mapping[str, float], start: Fit | None, tolerance: float
    ) -> tuple[Fit, Array]:
        """Fit the terms. The second result maps each cell of the trials to its cell in the fit."""
        if extras not in self._designs:
            self._designs[extras] = self._design(extras)
        design, cells, place = self._designs[extras]
        fit = fit_cells(
            design,
            cells.by_cause if self.of_cause else cells.exits,
            lambda logits: self._others(cells, logits),
            self.offset[self.cohorts.row[cells.cohort], cells.period],
            fixed=fixed,
            start=start,
            tolerance=tolerance,
        )
        return fit, place

    @cached_property
    def _designs(self) -> dict[Extras, tuple[Design, Trials, Array]]:
        return {}

    def _design(self, extras: Extras) -> tuple[Design, Trials, Array]:
        profile = group_rows([self.cohorts.row, *self.cohorts.levels.T])[0]
        keys = profile[self.trials.cohort], extras.ridge.classes[1][self._attained]
        cells, place, member = self.trials.merged(*keys)
        own = self.cohorts.take(cells.cohort)
        terms, levels = (
            [*self.terms, *extras.terms(self.bases)],
            extras.levels(own, self._attained[member]),
        )
        return Design(terms, levels, own.row, cells.period), cells, place
