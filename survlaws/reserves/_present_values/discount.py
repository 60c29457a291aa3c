"""Discounting at a flat rate or on a yield curve, and the legal ceiling on the rate."""

from collections.abc import Mapping
from copy import copy
from typing import Any

import numpy as np
import pandas as pd

from survlaws._base.errors import check_number, refusal
from survlaws._base.messages import compose
from survlaws._base.notes import Note, note, warn
from survlaws._base.types import Array

HIGHEST_LEGAL_RATE = 0.045
SHARE_OF_TME = 0.75
_TME_MONTHS = 24
# Beyond this a rate is taken for a percentage typed as a number: 2 for 2%, or 0.5 for 0.5%.
_LARGEST_RATE = 0.15


def as_rate(name: str, value: Any) -> float:
    rate = check_number(name, value)
    if abs(rate) > _LARGEST_RATE:
        raise refusal(
            "rate-as-percentage",
            name=name,
            rate=rate,
            percent=rate * 100,
            fraction=f"{rate / 100:g}",
        )
    return rate


class Discount:
    """``D(t) = ((1 + g) / (1 + i(t)))^t`` for t in years, with g the benefits' indexation.

    A curve gives yearly zero-coupon rates by maturity. Forward rates are constant between
    maturities, and the last zero rate runs on.
    """

    def __init__(self, rate: Any, indexation: float = 0.0, shift: float = 0.0) -> None:
        curve = pd.Series(
            rate if isinstance(rate, Mapping | pd.Series) else {1: rate}, dtype=object
        )
        if curve.empty or not curve.index.is_unique:
            raise refusal("bad-curve")
        each = compose("A maturity of the yield curve", "Une maturité de la courbe des taux")
        maturities = np.array([check_number(each, years, 1e-9) for years in curve.index])
        self.maturities = np.sort(maturities)
        self.rates = np.array([as_rate("rate", value) for value in curve])[np.argsort(maturities)]
        self.rates += shift
        self.growth = float(np.log1p(as_rate("indexation", indexation)))

    def __call__(self, years: Array) -> Array:
        forces = np.log1p(self.rates)
        exponent = forces[-1] * years
        if len(forces) > 1:
            within = np.interp(years, [0, *self.maturities], [0, *(forces * self.maturities)])
            exponent = np.where(years < self.maturities[-1], within, exponent)
        return np.asarray(np.exp(self.growth * years - exponent))

    def level(self) -> "Discount":
        """The same discounting, for amounts that are not indexed."""
        level = copy(self)
        level.growth = 0.0
        return level

    def forward(self, years: float) -> dict[float, float]:
        """The forward curve that this curve implies, `years` from now."""
        if len(self.rates) == 1:
            return self.curve
        ahead, level = np.union1d(self.maturities - years, np.arange(1, 101)), self.level()
        ahead = ahead[ahead > 1e-6]
        rates = (level(np.array(years)) / level(ahead + years)) ** (1 / ahead) - 1
        return dict(zip(ahead.tolist(), rates.tolist(), strict=True))

    @property
    def curve(self) -> dict[float, float]:
        return dict(zip(self.maturities.tolist(), self.rates.tolist(), strict=True))

    def indexed(self, years: Array) -> Array:
        return np.asarray(np.exp(self.growth * years))

    def notes(self, tme: Any = None) -> list[Note]:
        rate, limit = float(self.rates.max()), ceiling(tme)
        return (
            [note("rate-above-ceiling", rate=rate, ceiling=limit)] if rate > limit + 1e-12 else []
        )


def ceiling(tme: Any) -> float:
    if tme is None:
        return HIGHEST_LEGAL_RATE
    months = [as_rate("tme", value) for value in np.atleast_1d(tme).tolist()]
    if 1 < len(months) < _TME_MONTHS or not months:
        raise refusal("tme-months", count=len(months))
    return min(SHARE_OF_TME * float(np.mean(months[-_TME_MONTHS:])), HIGHEST_LEGAL_RATE)


def check_rate(rate: Any, tme: Any = None) -> bool:
    """Whether a technical rate is within the legal ceiling; if not, also warn.

    The ceiling is the lower of 4.5% and 75% of the mean TME (the French government bond yield) over
    24 months.

    Parameters
    ----------
    rate : float or mapping
        A yearly rate, or a curve, whose highest rate is checked.
    tme : float or sequence, optional
        The 24-month mean, or monthly values of which the last 24 count. Without it, only the
        4.5% is checked.

    Examples
    --------
    >>> from survlaws.reserves import check_rate
    >>> check_rate(0.02, tme=0.03)
    True
    """
    notes = Discount(rate).notes(tme)
    warn(notes)
    return not notes
