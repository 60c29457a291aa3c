"""Cox's partial likelihood on a grid of days.

Spells with equal covariates share a *pattern*, so the data are two sparse tables of weight by
day and pattern. Efron's sum over a day's d tied exits is taken in closed form::

    Σ_{j<d} log(S − j D/d) = d log(D/d) + log Γ(z + 1) − log Γ(z − d + 1),   z = d S / D

where S is the total risk on that day and D that of the exits. So weights are frequencies, whole
or not, and the cost does not grow with the number of ties.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.special import digamma, gammaln, polygamma

from survlaws._base.arrays import divide, survival, tail_sum
from survlaws._base.types import Array
from survlaws._spells.arrays import Spells


@dataclass(frozen=True)
class Evaluation:
    """The likelihood at some coefficients. Arrays by day cover the days with an exit."""

    log_likelihood: float
    risk: Array
    scores: Array
    hazard: Array
    hazard_variance: Array
    mean_at_risk: Array
    of_exits: Array
    outer: tuple[tuple[Array, Array], ...]


@dataclass(frozen=True)
class Maximum:
    coefficients: Array
    information: Array
    at: Evaluation
    converged: bool
    iterations: int
    runaway: Array


class RiskSets:
    """Who is at risk and who leaves, by stratum, day and pattern."""

    def __init__(
        self,
        spells: Spells,
        is_event: Array,
        pattern: Array,
        stratum_of: Array,
        days: int,
        efron: bool,
    ) -> None:
        self.shape, self.efron = (int(stratum_of.max()) + 1, days + 1), efron
        size = (self.shape[0] * self.shape[1], len(stratum_of))
        base = stratum_of[pattern] * (days + 1)

        def table(day: Array, weight: Array) -> sparse.csr_array:
            if size[0] * size[1] > 4 * len(pattern):
                return sparse.csr_array((weight, (base + day, pattern)), shape=size)
            dense = np.bincount((base + day) * size[1] + pattern, weight, size[0] * size[1])
            return sparse.csr_array(dense.reshape(size))

        self.changes = table(spells.stop, spells.weight) - table(spells.start, spells.weight)
        exits = table(spells.stop, spells.weight * is_event)
        self.times = np.flatnonzero(exits.sum(axis=1) > 0)
        self.exits = exits[self.times]
        self.count = self.exits.sum(axis=1)

    def at_risk(self, values: Array) -> Array:
        """Sums of each column of `values` over those with ``start < t ≤ stop``."""
        by_day = (self.changes @ values).T.reshape(-1, *self.shape)
        return tail_sum(by_day).reshape(len(by_day), -1)[:, self.times].T

    def by_day(self, values: Array) -> Array:
        """Values for the days with an exit, laid out by stratum and day from 0."""
        full = np.zeros((self.shape[0] * self.shape[1], *values.shape[1:]))
        full[self.times] = values
        return full.reshape(*self.shape, *values.shape[1:])

    def share_gone(self) -> Array:
        """``1 − S(t−)`` by Kaplan-Meier over all strata, on each day with an exit."""
        at_risk = tail_sum(self.changes.sum(axis=1).reshape(self.shape).sum(axis=0))
        hazard = np.minimum(divide(self.by_day(self.count).sum(axis=0), at_risk, 0.0), 1)
        return np.asarray(1 - survival(hazard)[self.times % self.shape[1]])

    def evaluate(self, design: Array, coefficients: Array) -> Evaluation:
        linear = design @ coefficients
        risk = np.exp(np.clip(linear, -200, 200))
        moments = risk[:, None] * np.column_stack([np.ones(len(risk)), design])
        at_risk, leaving, d = self.at_risk(moments), self.exits @ moments, self.count
        total, tied = np.maximum(at_risk[:, 0], leaving[:, 0]), leaving[:, 0]
        mean_risk, mean_tied = at_risk[:, 1:] / total[:, None], leaving[:, 1:] / tied[:, None]
        logs, first, second = d * np.log(total), d, d
        if self.efron:
            # For a lone exit, or a vast risk set, the closed form is Breslow's and would lose
            # digits.
            z = d * total / tied
            is_tie = (d != 1) & (z < 1e7 * d)
            low = z - d + 1
            logs = np.where(is_tie, d * np.log(tied / d) + gammaln(z + 1) - gammaln(low), logs)
            first = np.where(is_tie, z * (digamma(z + 1) - digamma(low)), d)
            second = np.where(is_tie, z**2 * (polygamma(1, low) - polygamma(1, z + 1)), d)
        gap = mean_risk - mean_tied
        return Evaluation(
            log_likelihood=float((self.exits @ linear).sum() - logs.sum()),
            risk=risk,
            scores=self.exits @ design - d[:, None] * mean_tied - first[:, None] * gap,
            hazard=first / total,
            hazard_variance=second / total**2,
            mean_at_risk=mean_tied + (second / first)[:, None] * gap,
            of_exits=(d - first) / tied,
            outer=((-first, mean_risk), (first - d, mean_tied), (first - second, gap)),
        )

    def information(self, design: Array, at: Evaluation, by_time: Array | float = 1.0) -> Array:
        """``Σ_t by_time · Var_t(x)``. Summing by pattern avoids second moments by day."""
        cumulative = np.cumsum(self.by_day(by_time * at.hazard), axis=1).ravel()
        weight = at.risk * (self.changes.T @ cumulative + self.exits.T @ (by_time * at.of_exits))
        outer = sum((mean.T * (by_time * scale)) @ mean for scale, mean in at.outer)
        return np.asarray((design.T * weight) @ design + outer)

    def maximise(self, design: Array, ridge: float, max_iter: int) -> Maximum:
        """Newton's method with step halving, on a standardised design."""
        coefficients = np.zeros(design.shape[1])
        at, converged, iteration = self.evaluate(design, coefficients), False, 0
        while True:
            information = self.information(design, at) + ridge * np.eye(len(coefficients))
            score = at.scores.sum(axis=0) - ridge * coefficients
            step = np.linalg.lstsq(information, score, rcond=1e-15)[0] if len(score) else score
            if converged or iteration == max_iter:
                # At a true maximum, the next step is 0. A large step means that the likelihood only
                # levels off, while a coefficient runs to infinity.
                runaway = np.abs(step) * np.ptp(design, axis=0) > 0.05
                return Maximum(
                    coefficients, information, at, converged, iteration, runaway & converged
                )
            converged, iteration = bool(score @ step < 1e-6), iteration + 1
            before = at.log_likelihood - ridge * coefficients @ coefficients / 2
            step = step / max(1.0, np.ptp(design @ step) / 10)
            for halving in range(30):
                trial = coefficients + step / 2**halving
                at = self.evaluate(design, trial)
                if at.log_likelihood - ridge * trial @ trial / 2 >= before - 1e-10 * abs(before):
                    break
            coefficients = trial

    def first_dependent(self, design: Array) -> int | None:
        """The first column that, within risk sets, adds nothing to those before it."""
        left = self.information(design, self.evaluate(design, np.zeros(design.shape[1])))
        for column in range(len(left)):
            if left[column, column] <= 1e-9 * self.count.sum():
                return column
            left = left - np.outer(left[column], left[column]) / left[column, column]
        return None


@dataclass(frozen=True)
class Model:
    """The fit for one kind of exit, on the standardised design."""

    sets: RiskSets
    best: Maximum

    @property
    def covariance(self) -> Array:
        return np.asarray(np.linalg.pinv(self.best.information, rcond=1e-15, hermitian=True))

    def intensities(self, design: Array, strata: Array) -> Array:
        """The increments of the cumulative hazard, on days from 1."""
        baseline = self.sets.by_day(self.best.at.hazard)[strata, 1:]
        return np.asarray(np.exp(design @ self.best.coefficients)[:, None] * baseline)

    def half_exits(self, design: Array, strata: Array) -> Array:
        """The daily hazard, from day 1, of half an exit spread over the gap between two exits."""
        one_exit = self.sets.by_day(self.best.at.hazard / np.maximum(self.sets.count, 1))
        days, spread = np.arange(1, one_exit.shape[1]), np.zeros(one_exit[:, 1:].shape)
        for stratum, own in enumerate(one_exit):
            if len(exit_days := np.flatnonzero(own)):
                gap = np.searchsorted(exit_days, days)
                lengths = np.diff([0, *exit_days, len(own)])[gap]
                spread[stratum] = own[exit_days[np.minimum(gap, len(exit_days) - 1)]] / lengths / 2
        return np.asarray(np.exp(design @ self.best.coefficients)[:, None] * spread[strata])

    def variances(self, design: Array, strata: Array, days: Array) -> Array:
        """The variance of the cumulative hazard on `days`, from baseline and coefficients."""
        at = self.best.at
        own, hazard, moment = (
            np.cumsum(self.sets.by_day(values), axis=1)[:, days][strata]
            for values in (at.hazard_variance, at.hazard, at.hazard[:, None] * at.mean_at_risk)
        )
        slope = moment - hazard[..., None] * design[:, None, :]
        total = own + ((slope @ self.covariance) * slope).sum(axis=-1)
        return np.asarray(np.exp(2 * design @ self.best.coefficients)[:, None] * total)
