"""The terms of the additive law.

Each smooth basis holds the leading eigenvectors of a Matérn kernel, scaled so that a ridge penalty
is that kernel's smoothness penalty. Unlike a spline's, it has no free straight line: away from the
data, every term fades.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from survlaws._base.types import Array
from survlaws.estimators._additive.reml import Term
from survlaws.estimators._profiled.periods import Periods
from survlaws.estimators._shared.covariates import Covariate

BASE = "all claims"
_AGE_REACH, _DURATION_REACH = 40.0, 0.5  # in years; in the root of a share of the horizon
_FEW_LEVELS = 6  # with more, a covariate's effect varies less freely with age
_MOST_DIRECTIONS = 60


def smooth_basis(points: Array, reach: float, weights: Array, count: int) -> Array:
    """Up to `count` functions of weighted mean 0, the broadest first. `reach` is a distance."""
    distance = np.abs(points[:, None] - points) * np.sqrt(3) / reach
    centre = np.eye(len(points)) - weights / weights.sum()
    kernel = (1 + distance) * np.exp(-distance)
    sizes, vectors = np.linalg.eigh(centre @ kernel @ centre.T)
    order = np.flatnonzero(sizes > 1e-9)[::-1][:count]
    return np.asarray(vectors[:, order] * np.sqrt(sizes[order]))


def _unit(basis: Array) -> Array:
    """Scaled so that coefficients of variance 1 give a function whose mean square is 1."""
    return np.asarray(basis / np.sqrt(max((basis**2).sum(), 1e-12) / len(basis)))


@dataclass(frozen=True)
class Axis:
    """Functions of age, or of duration, in named groups."""

    groups: Mapping[str, Array]

    def take(self, counts: Mapping[str, int]) -> tuple[Array, dict[str, range]]:
        """The first functions of some groups, and where each group then lies."""
        blocks = {name: self.groups[name][:, :count] for name, count in counts.items()}
        ends = np.cumsum([0, *(block.shape[1] for block in blocks.values())])
        return np.hstack(list(blocks.values())), dict(
            zip(blocks, map(range, ends, ends[1:]), strict=True)
        )


class Part(NamedTuple):
    """Products of functions of age and of duration: how many from each group.

    `usual` is the effect's usual standard deviation, on the logit.
    """

    ages: Mapping[str, int]
    periods: Mapping[str, int]
    usual: float


_FLAT, _FIRST, _SWITCH = {"flat": 1}, {"first": 1}, {"switch": 1}
_AGES, _DURATIONS = {"broad": 2}, {"broad": 5}
_OF_BASE = {
    "level": Part(_FLAT, _FLAT, 0.15),
    "duration": Part(_FLAT, _DURATIONS, 0.15),
    "duration, finer": Part(_FLAT, {"fine": 10}, 0.04),
    "single periods": Part(_FLAT, {"each": 36}, 0.02),
    "age": Part(_AGES, _FLAT, 0.15),
    "age, finer": Part({"fine": 16}, _FLAT, 0.04),
    "age by duration": Part(_AGES, _DURATIONS, 0.1),
    "age by duration, finer": Part(_AGES | {"fine": 12}, _DURATIONS | {"fine": 7}, 0.04),
    "first period": Part(_FLAT, _FIRST, 0.3),
    "first period by age": Part(_AGES | {"fine": 12}, _FIRST, 0.1),
    "switch": Part(_FLAT, _SWITCH, 0.7),
    "switch by age": Part(_AGES | {"fine": 6}, _SWITCH, 0.3),
}
_OF_COVARIATE = {
    "level": Part(_FLAT, _FLAT, 0.08),
    "duration": Part(_FLAT, _DURATIONS | {"fine": 3}, 0.08),
    "age": Part(_AGES, _FLAT, 0.08),
    "age by duration": Part(_AGES, {"broad": 3}, 0.07),
    "first period": Part(_FLAT, _FIRST, 0.3),
    "switch": Part(_FLAT, _SWITCH, 0.5),
}
_OF_FEW_LEVELS = {
    "age, finer": Part({"fine": 5}, _FLAT, 0.03),
    "age by duration, finer": Part(_AGES | {"fine": 4}, _DURATIONS | {"fine": 2}, 0.03),
    "first period by age": Part(_AGES | {"fine": 4}, _FIRST, 0.07),
}
_OF_PAIR = {
    "level": Part(_FLAT, _FLAT, 0.08),
    "duration": Part(_FLAT, {"broad": 3}, 0.08),
    "first period": Part(_FLAT, _FIRST, 0.3),
}
_OF_RIDGE = {
    "level": Part(_FLAT, _FLAT | _SWITCH, 0.5),
    "duration": Part(_FLAT, {"broad": 2} | _FIRST, 0.5),
}
# What is kept of a reference: its broad features, and not its own sampling noise.
_OF_REFERENCE = {
    "duration": Part(_FLAT, _FLAT | _DURATIONS | _FIRST | _SWITCH, 3.0),
    "age": Part(_AGES, _FLAT, 3.0),
    "age by duration": Part(_AGES, _DURATIONS, 0.03),
    "finer": Part(_FLAT, {"fine": 10}, 0.1),
}


@dataclass(frozen=True)
class Bases:
    """The bases of the terms, by age and by duration.

    `weights` are the claims' exits by row and period. Each effect averages to 0 over them.
    """

    ages: Array
    periods: Periods
    weights: Array

    @cached_property
    def by_age(self) -> Axis:
        smooth = smooth_basis(self.ages, _AGE_REACH, self.weights.sum(axis=1) + 1e-9, 30)
        return Axis({"flat": np.ones((len(self.ages), 1)), **_split(smooth, _AGES["broad"])})

    @cached_property
    def by_duration(self) -> Axis:
        """Functions of the square root of the duration. All are 0 at the switch, except its own."""
        periods, each = self.periods, np.eye(len(self.periods))
        is_usual, root = ~periods.is_switch, np.sqrt(periods.columns / max(periods.columns[-1], 1))
        weights = self.weights.sum(axis=0) * is_usual + 1e-9
        smooth = smooth_basis(root, _DURATION_REACH, weights, 30) * is_usual[:, None]
        apart = {"first": each[:, :1] * is_usual[0], "switch": each[:, periods.is_switch]}
        groups = {"flat": is_usual[:, None] * 1.0, "each": each[:, is_usual], **apart}
        return Axis(groups | _split(smooth, _DURATIONS["broad"]))

    def base(self, doubt: float) -> Term:
        """The term of all claims. `doubt` multiplies its usual distance from the offset."""
        parts = {name: part._replace(usual=part.usual * doubt) for name, part in _OF_BASE.items()}
        return self._term(BASE, np.ones((1, 1)), parts)

    def of_covariate(self, covariate: Covariate) -> Term:
        levels = _level_basis(covariate)
        more = _OF_FEW_LEVELS if levels.shape[1] < _FEW_LEVELS else {}
        return self._term(covariate.name, levels, _OF_COVARIATE | more)

    def of_pair(self, name: str, levels: Array) -> Term:
        return self._term(name, levels, _OF_PAIR)

    def of_ridge(self, name: str, levels: Array) -> Term:
        return self._term(name, levels, _OF_RIDGE)

    def smoothed(self, logits: Array, trials: Array) -> Array:
        """Smooth a reference's logits by least squares, weighted as for 100,000 claims.

        `trials` is the number of trials that one claim gives in each cell.
        """
        term, by_age = self._term("", np.ones((1, 1)), _OF_REFERENCE), self.weights.sum(axis=1)
        design = term.basis[np.arange(len(logits)) % len(term.ages)].reshape(logits.size, -1)
        design = design * [term.usual[part] for part in term.parts]
        sizes = 1e5 * (0.5 * by_age / by_age.sum() + 0.5 / len(by_age))[:, None] * trials
        weights = (sizes * expit(logits) * expit(-logits)).ravel()
        system = (design.T * weights) @ design + np.eye(design.shape[1])
        fitted = design @ np.linalg.solve(system, design.T @ (weights * logits.ravel()))
        return np.asarray(fitted).reshape(logits.shape)

    def _term(self, name: str, levels: Array, parts: Mapping[str, Part]) -> Term:
        """Build a term. A product of two functions goes to the first part that lists it."""
        ages, in_ages = self.by_age.take(_largest([part.ages for part in parts.values()]))
        periods, in_periods = self.by_duration.take(_largest([p.periods for p in parts.values()]))
        owners: dict[tuple[int, int], str] = {}
        for label, part in parts.items():
            first = [i for group, count in part.ages.items() for i in in_ages[group][:count]]
            second = [j for group, count in part.periods.items() for j in in_periods[group][:count]]
            owners = dict.fromkeys(product(first, second), f"{name}: {label}") | owners
        usual = {f"{name}: {label}": part.usual for label, part in parts.items()}
        ages = ages if ages.shape[1] > 1 else ages[:1]
        return Term(
            name, levels, ages, periods, np.array(list(owners)), tuple(owners.values()), usual
        )


def _split(smooth: Array, broad: int) -> dict[str, Array]:
    return {"broad": _unit(smooth[:, :broad]), "fine": _unit(smooth[:, broad:])}


def _largest(counts: Sequence[Mapping[str, int]]) -> dict[str, int]:
    return {name: max(own.get(name, 0) for own in counts) for each in counts for name in each}


def _level_basis(covariate: Covariate) -> Array:
    """Effects that average to 0 over the claims. The last row, all 0, is for unseen levels."""
    shares, size = covariate.shares, len(covariate.shares)
    if covariate.values is not None:
        known = len(covariate.values)
        ranks = np.cumsum(shares[:known]) - shares[:known] / 2
        basis = np.pad(
            _unit(smooth_basis(ranks, 0.5, shares[:known], 8)), ((0, size - known), (0, 0))
        )
        basis = np.hstack([basis, np.eye(size)[:, known:]])
    elif size > _MOST_DIRECTIONS:  # the rarest levels go together
        basis = np.eye(size)[:, np.argsort(-shares, kind="stable")[:_MOST_DIRECTIONS]]
    else:
        basis = np.linalg.eigh(np.eye(size) - 1 / size)[1][:, 1:]
    return np.pad(basis - shares @ basis, ((0, 1), (0, 0)))
