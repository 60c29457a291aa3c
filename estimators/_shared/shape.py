"""The daily hazard of all ages together, from which a fitted table takes its shape."""

import numpy as np

from survlaws._base.arrays import divide
from survlaws._base.time import INCAPACITY_DAYS, SWITCH_DAY, SWITCH_MONTH, Grid
from survlaws._base.types import Array
from survlaws._spells.counts import Counts
from survlaws.estimators._whittaker.banded import Penalty
from survlaws.estimators._whittaker.likelihood import Data, maximise

# The curve is smooth in log(day + this), where a hazard that falls as a power of time is straight.
_ORIGIN = 10.0
_BIN = 0.1
_PENALTY = 400.0  # a second difference of the log hazard is of the order of 5%
_PRIOR_EXITS = 0.02


def pooled_hazards(counts: Counts, grid: Grid) -> Array:
    """The probability of an exit on each day from 1. Days that no one reached follow the curve.

    A smooth curve, then each day's own count as far as its period shows more than chance: so a
    large portfolio keeps its weekly peaks, and a small one none of its noise.
    """
    exits, at_risk = counts.exits().sum(axis=0), counts.at_risk.sum(axis=0)
    day, period = np.arange(1, grid.days + 1), grid.period_of_day
    is_switch = (day == SWITCH_DAY) | (day == INCAPACITY_DAYS)
    is_usual = (day <= SWITCH_MONTH) | (day > INCAPACITY_DAYS)
    curve = _curve(exits * is_usual, at_risk * is_usual)
    seen, expected = exits * ~is_switch, curve * at_risk * ~is_switch
    level = ((grid.total(seen) + 2) / (grid.total(expected) + 2))[period]
    curve, expected = curve * level, expected * level
    # By the method of moments, less two standard errors: the variance of a day's true multiple.
    days = grid.total((expected > 0).astype(float))
    excess = grid.total(divide((seen - expected) ** 2, expected, 0.0)) - days - np.sqrt(8 * days)
    spread = divide(np.maximum(excess, 0), grid.total(expected), 0.0)[period]
    hazards = curve * (1 + spread * seen) / (1 + spread * expected)
    hazards = np.where(is_switch, (exits + hazards) / (at_risk + 1), hazards)
    return np.asarray(np.minimum(hazards, 1))


def _curve(exits: Array, at_risk: Array) -> Array:
    place = np.log1p(np.arange(len(exits)) / (_ORIGIN + 1)) / _BIN
    bins = np.rint(place).astype(np.int64)
    mean = (exits.sum() + _PRIOR_EXITS) / (at_risk.sum() + 1)
    seen = np.bincount(bins, exits)[None] + _PRIOR_EXITS
    size = np.bincount(bins, at_risk)[None] + _PRIOR_EXITS / mean
    data, strengths = Data("poisson", seen.T, size.T, np.zeros(seen.T.shape)), [_PENALTY, 0.0, 0.0]
    fit = maximise(data, Penalty(data.seen.shape, (2, 1)), np.array(strengths), tol=1e-6)
    return np.asarray(np.exp(np.interp(place, np.arange(seen.size), fit.theta[:, 0])))
