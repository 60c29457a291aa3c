"""Limits for exit rates that hold on thin data, and where the true rates are not smooth."""

import numpy as np
from scipy import stats
from scipy.special import expit, logit, ndtr

from survlaws._base.arrays import divide
from survlaws._base.types import Array
from survlaws._laws.records import Continuance, fitted

# Roughness is measured in each third of the durations, then raised by 1.5 standard errors.
_PARTS, _CAUTION = 3, 1.5
# A typical variance of the roughness, on the logit scale. It keeps the largest cells from
# dominating the estimate.
_USUAL = 0.02
# Where claims are too few to tell, the truth is taken to be no rougher than the end of BCAC 2010.
_ROUGHEST = 0.16
# Before this day, deductibles make the initial exposure a poor measure of a cell's expected exits.
_FIRST_DAY = 91
_SIDES = np.array([-1, 1])[:, None, None]


def rate_limits(table: Continuance, error: Array, z: Array, *, is_band: bool) -> Array:
    """The lower and the upper limits, `z` standard errors away."""
    rates = table.rates
    if table.provenance.get("independent_rates"):
        trials = fitted(table.trials)
        return _exact(rates, trials, z) if is_band else _wilson(rates, error, trials, z)
    error = divide(error, rates * (1 - rates), 0.0)
    if table.exits is None or table.exposure is None:
        return np.asarray(expit(logit(rates) + _SIDES * z * error))
    low, high = expit(logit(rates) + _SIDES * z * np.sqrt(error**2 + _roughness(table, error)))
    if is_band:  # one bump that the fit smoothed away breaks a band, unless its cell has a say
        own = _exact(np.minimum(divide(table.exits, table.exposure), 1), table.exposure, z)
        low, high = np.fmin(low, own[0]), np.fmax(high, own[1])
    return np.array([low, high])


def _wilson(rates: Array, error: Array, trials: Array, z: Array) -> Array:
    pull = divide(z**2, trials)
    half = z * np.sqrt(error**2 + divide(pull, 4 * trials))
    return np.asarray((rates + pull / 2 + _SIDES * half) / (1 + pull))


def _exact(rates: Array, trials: Array, z: Array) -> Array:
    """Clopper and Pearson's limits. Far in the tails, Wilson's are too narrow on a few exits."""
    exits, stays, tail = rates * trials, (1 - rates) * trials, ndtr(-z)
    low = np.where(exits <= 0, 0.0, stats.beta.ppf(tail, exits, stays + 1))
    return np.array([low, np.where(stays <= 0, 1.0, stats.beta.isf(tail, exits + 1, stays))])


def _roughness(table: Continuance, error: Array) -> Array:
    """By period, a high estimate of the variance of the true logits around the fitted ones.

    A cell with the information w has a squared Pearson residual of mean ``1 − h + w τ²``, where h
    is its own weight in the fit. τ² follows by the method of moments.
    """
    rates, exposure = table.rates, fitted(table.exposure)
    information = np.nan_to_num(exposure * rates * (1 - rates))
    is_used = information > 1e-9
    if (is_late := table.grid.knots[:-1] >= _FIRST_DAY).sum() > 2 * table.grid.periods / 3:
        is_used &= is_late
    part = np.arange(table.grid.periods) * _PARTS // table.grid.periods
    variances = np.zeros(_PARTS)
    for index in np.unique(part[is_used.any(axis=0)]):
        cells = is_used & (part == index)
        w = information[cells]
        squares = (fitted(table.exits) - exposure * rates)[cells] ** 2 / w
        excess = squares - 1 + np.minimum(w * np.nan_to_num(error[cells]) ** 2, 1)
        noise = 2 + 1 / w  # the variance of a squared residual
        weights = w / (1 + w * _USUAL) ** 2 / noise
        high = weights @ excess + _CAUTION * np.sqrt(weights**2 @ noise)
        variances[index] = np.clip(high / (weights @ w), 0, _ROUGHEST)
    return np.asarray(variances[part])
