"""How many claims of each month of onset are still to become known.

Month m has an unknown level λ_m, in claims a day. Its days are split in the proportion of its
claims that should be known when the data stop: a month of 30 days that is 80% known has
``seen_m = 24`` and ``to_come_m = 6``. The known count is Poisson with mean ``λ_m · seen_m``, and
``λ_m · to_come_m`` claims are to come.

The chain ladder takes ``λ_m = known_m / seen_m``, which is wild or undefined for the last months.
Here λ_m is drawn towards a trend with an effect for each month of the year, by credibility.
The trend may have one step, as when a large contract is won or lost.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from survlaws._base.arrays import divide
from survlaws._base.errors import refusal
from survlaws._base.types import Array

LEAST_MONTHS, _MOST_MONTHS, _LEAST_CLAIMS = 12, 48, 30
_MOSTLY_KNOWN = 0.8
# The standard deviations that are tried, on the log scale: for the seasonal effects around the
# trend, and for single months around both.
_SEASONS, _SHOCKS = (0.02, 0.05, 0.1, 0.2, 0.4), (0.02, 0.035, 0.06, 0.1, 0.17, 0.3)
_UNLIKE = 0.05  # the relative error of a month's level, if it were taken from half of the month
# The prior chance of a step in the level, the standard deviation of its log, and how many months
# must be mostly known on each side of it.
_STEP_CHANCE, _STEP, _STEP_MONTHS = 0.05, 1.0, 3
_LEAST_STEP = 4 / 3  # as a factor: a quarter of the claims lost, or a third more
_TREND = 0.2  # a yearly growth of this size would be no surprise


@dataclass(frozen=True)
class Development:
    """The known claims, and the days seen and to come, by month of onset up to the closing.

    `delay_variance` is the variance of the sum of `to_come`, from estimating the delays.
    """

    months: pd.PeriodIndex
    known: Array
    seen: Array
    to_come: Array
    delay_variance: float = 0.0

    def chain_ladder(self) -> Array:
        """The claims to come. It is NaN for a month of which none could be known yet."""
        return divide(self.known * self.to_come, self.seen)

    def by_credibility(self) -> tuple[Array, float]:
        """The claims to come by month, and the variance of their sum beyond a Poisson count's."""
        share = divide(self.seen, self.seen + self.to_come, 0.0)
        is_used = np.arange(len(share)) >= len(share) - _MOST_MONTHS
        months, claims = (is_used & (share > _MOSTLY_KNOWN)).sum(), self.known[is_used].sum()
        if months < LEAST_MONTHS or claims < _LEAST_CLAIMS:
            needed = {"least": LEAST_MONTHS, "claims": _LEAST_CLAIMS}
            raise refusal("history-too-short", months=months, count=claims, **needed)
        # The part of a month that is seen may be unlike the rest, the more so the smaller it is.
        unlike = _UNLIKE**2 * divide(self.to_come.clip(0), self.seen, 0.0)
        known, seen = (np.array([self.known, self.seen]) / (1 + self.known * unlike))[:, is_used]
        priors = [self._prior(is_used, season, shock) for season in _SEASONS for shock in _SHOCKS]
        fits = [_posterior(known, seen, prior) for prior in priors]
        places = np.flatnonzero(share[is_used] > _MOSTLY_KNOWN)[_STEP_MONTHS : 1 - _STEP_MONTHS]
        evidence = np.array([own[0] for own in fits])
        usual = self._prior(is_used, _SEASONS[2], _SHOCKS[2])
        if (step := _likeliest_step(known, seen, usual, places)) is not None:
            stepped = [_posterior(known, seen, prior + step) for prior in priors]
            odds = np.log(_STEP_CHANCE / (1 - _STEP_CHANCE) / len(places))
            evidence = np.append(evidence, [own[0] + odds for own in stepped])
            fits += stepped
        weights = np.exp(evidence - evidence.max())
        weights /= weights.sum()
        to_come = np.array([levels * self.to_come[is_used] for _, levels, _ in fits])
        within = [own @ np.expm1(fit[2]) @ own for own, fit in zip(to_come, fits, strict=True)]
        counts, totals = np.nan_to_num(self.chain_ladder()), to_come.sum(axis=1)
        counts[is_used] = weights @ to_come
        variance = weights @ (within + (totals - weights @ totals) ** 2)
        level = divide(counts.sum(), self.to_come.sum(), 0.0)
        return counts, float(variance + level**2 * self.delay_variance)

    def last_months(self, count: int) -> tuple[float, float, float]:
        """The claims known in the last `count` months, and what the other months predict.

        Months of which next to nothing can be known yet are skipped. The third result is the
        standard deviation of the difference.
        """
        is_last = np.isin(np.arange(len(self.seen)), np.flatnonzero(self.seen > 1)[-count:])
        known, seen = self.known * ~is_last, self.seen * ~is_last
        others = replace(self, known=known, seen=seen, to_come=self.seen - seen, delay_variance=0.0)
        expected, variance = others.by_credibility()
        return self.known[is_last].sum(), expected.sum(), np.sqrt(expected.sum() + variance)

    def _prior(self, is_used: Array, season: float, shock: float) -> Array:
        """The covariance of the log levels: a mean, a trend, the months of the year, and shocks."""
        years, of_year = np.arange(is_used.sum()) / 12, self.months.month.to_numpy()[is_used]
        years -= years.mean()
        trend = 4 + _TREND**2 * np.outer(years, years)
        seasons = season**2 * (of_year[:, None] == of_year)
        return np.asarray(trend + seasons + shock**2 * np.eye(len(years)))


def _likeliest_step(known: Array, seen: Array, prior: Array, places: Array) -> Array | None:
    """The covariance that a step adds to the log levels, where the counts best support one.

    It is None if that step is small. Reports that slow down look just like a small step down.
    """
    sides = np.arange(len(seen)) >= places[:, None]
    steps = [_STEP**2 * np.outer(later, later) for later in sides]
    fits = [_posterior(known, seen, prior + step) for step in steps]
    best = int(np.argmax([fit[0] for fit in fits]))
    logs = np.log(fits[best][1] * seen.sum() / known.sum())
    size = _STEP**2 * sides[best] @ np.linalg.solve(prior + steps[best], logs)
    return steps[best] if abs(size) > np.log(_LEAST_STEP) else None


def _posterior(known: Array, seen: Array, prior: Array) -> tuple[float, Array, Array]:
    """By Laplace's method: the log evidence, the mean levels, and their logs' covariance."""
    mean, precision = known.sum() / seen.sum(), np.linalg.inv(prior)
    logs = np.log((known + 1) / (mean * seen + 1))
    for _ in range(50):
        expected = mean * seen * np.exp(logs)
        information = precision + np.diag(expected)
        step = np.linalg.solve(information, known - expected - precision @ logs)
        logs += np.clip(step, -1, 1)
        if np.abs(step).max() < 1e-9:
            break
    fit = known @ logs - expected.sum() - logs @ precision @ logs / 2
    evidence = fit - (np.linalg.slogdet(prior)[1] + np.linalg.slogdet(information)[1]) / 2
    return float(evidence), mean * np.exp(logs), np.linalg.inv(information)
