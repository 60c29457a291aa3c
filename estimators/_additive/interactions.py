"""Pairs of covariates whose effects do not add up."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.special import chdtrc

from survlaws._base.arrays import divide
from survlaws._base.types import Array
from survlaws.estimators._shared.covariates import Covariate

_MOST_PAIRS, _MOST_COMBINATIONS = 2, 24
_LEAST_VARIANCE = 10.0
_BY_CHANCE = 1e-4


@dataclass(frozen=True, eq=False)
class Interaction:
    """The commonest combinations of two covariates' levels, treated as one covariate.

    `codes` gives the level of every combination. The rare ones share a last level.
    """

    pair: tuple[int, int]
    covariate: Covariate
    codes: Array
    basis: Array

    def levels(self, levels: Array) -> Array:
        return np.asarray(self.codes[levels[:, self.pair[0]], levels[:, self.pair[1]]])


def interactions(
    covariates: Sequence[Covariate],
    levels: Array,
    is_first: Array,
    residuals: Array,
    variances: Array,
) -> tuple[Interaction, ...]:
    """The pairs of covariates that the model fits worst, where the misfit is beyond chance.

    The first period and the later ones are tested as separate cells.
    """
    found = []
    for pair in combinations(range(len(covariates)), 2):
        first, second = (covariates[place] for place in pair)
        shape = len(first.labels) + 1, len(second.labels) + 1, 2
        cell = np.ravel_multi_index((*levels[:, pair].T, is_first), shape)
        gap, size = (
            np.bincount(cell, v, np.prod(shape)).reshape(-1, 2) for v in (residuals, variances)
        )
        totals = size.sum(axis=1)
        kept = np.argsort(-totals, kind="stable")[:_MOST_COMBINATIONS]
        kept = kept[totals[kept] > _LEAST_VARIANCE]
        is_large = size[kept] > _LEAST_VARIANCE
        misfit = divide(gap[kept] ** 2, size[kept], 0.0)[is_large].sum()
        if len(kept) > 2 and chdtrc(is_large.sum(), misfit) < _BY_CHANCE:
            found.append((misfit - is_large.sum(), _of(pair, first, second, kept, totals[kept])))
    best = (item for _, item in sorted(found, key=lambda item: -item[0]) if item.basis.size)
    return tuple(best)[:_MOST_PAIRS]


def _of(
    pair: tuple[int, int], first: Covariate, second: Covariate, kept: Array, sizes: Array
) -> Interaction:
    codes, shares = (
        np.full((len(first.labels) + 1, len(second.labels) + 1), len(kept)),
        sizes / sizes.sum(),
    )
    codes.flat[kept] = np.arange(len(kept))
    rows, columns = np.unravel_index(kept, codes.shape)
    labels = tuple(
        f"{first.labels[i]} × {second.labels[j]}" for i, j in zip(rows, columns, strict=True)
    )
    # Remove from the basis whatever the two covariates' own terms can already fit.
    alone, root = (
        np.hstack([np.eye(len(codes))[rows], np.eye(codes.shape[1])[columns]]),
        np.sqrt(shares),
    )
    left = np.eye(len(kept)) - alone @ (np.linalg.pinv(alone * root[:, None]) * root)
    vectors, lengths = np.linalg.svd(left)[:2]
    basis = np.pad(vectors[:, lengths > 1e-6], ((0, 1), (0, 0)))
    return Interaction(
        pair, Covariate(f"{first.name} × {second.name}", labels, shares), codes, basis
    )
