"""An additive logit model on cells, with its penalties chosen by REML.

A term is a tensor product: a basis on its levels, one on entry ages and one on periods. Its
coefficients come in *parts*, each with a ridge penalty ``‖β‖² / variance``. Cross-products are
summed by level, age and period first, so the design matrix is never built.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations_with_replacement

import numpy as np
from scipy.linalg import cholesky, lapack, solve_triangular
from scipy.special import expit

from survlaws._base.arrays import group_rows
from survlaws._base.errors import refusal
from survlaws._base.types import Array

_MOST_STEPS = 200
_LARGEST = 100.0  # a variance, on the logit
_PRIOR = 3.0
LOGIT_LIMIT = 20.0


@dataclass(frozen=True)
class Term:
    """``Σ β[r, i, j] · levels[l, r] · ages[a, i] · periods[k, j]``, over the `pairs` (i, j).

    `parts` names the part of each pair, and `usual` gives each part's usual standard deviation.
    With one row, `ages` serves every age.
    """

    name: str
    levels: Array
    ages: Array
    periods: Array
    pairs: Array
    parts: tuple[str, ...]
    usual: Mapping[str, float]

    @property
    def size(self) -> int:
        return int(self.levels.shape[1] * len(self.pairs))

    @property
    def names(self) -> list[str]:
        """The name of the part that each coefficient belongs to."""
        return list(self.parts) * int(self.levels.shape[1])

    @cached_property
    def basis(self) -> Array:
        """The products of the age and period functions, by age, period and pair."""
        return np.asarray(self.ages[:, None, self.pairs[:, 0]] * self.periods[:, self.pairs[:, 1]])

    def effects(self, coefficients: Array) -> Array:
        """The term's effect on the logit, by level, age and period."""
        by_level = self.levels @ coefficients.reshape(-1, len(self.pairs))
        return np.asarray(np.tensordot(by_level, self.basis, (1, 2)))

    def rows(self, mix: Array, ages: Array) -> Array:
        """The design at some rows of ages, for a mix of levels given by level, age and period."""
        by_cell = np.tensordot(mix, self.levels, (0, 0))
        design = by_cell[..., None] * self.basis[ages * (len(self.ages) > 1), :, None]
        return np.asarray(design.reshape(*design.shape[:2], -1))


class Design:
    """The design matrix of some terms on cells. `levels[t]` gives each cell's level in term t."""

    def __init__(
        self, terms: Sequence[Term], levels: Sequence[Array], age: Array, period: Array
    ) -> None:
        self.terms, self.ends = terms, np.cumsum([0, *(term.size for term in terms)])
        periods = len(terms[0].periods)

        def places(first: Array, ages: int) -> Array:
            return np.asarray((first * ages + age * (ages > 1)) * periods + period)

        self.places = [places(own, len(t.ages)) for t, own in zip(terms, levels, strict=True)]
        self.crossed = {}
        for s, t in combinations_with_replacement(range(len(terms)), 2):
            pair, member = group_rows([levels[s], levels[t]])
            ages = max(len(terms[s].ages), len(terms[t].ages))
            self.crossed[s, t] = places(pair, ages), levels[s][member], levels[t][member], ages

    def times(self, coefficients: Array) -> Array:
        """``Xβ``."""
        split = np.split(coefficients, self.ends[1:-1])
        own = zip(self.terms, split, self.places, strict=True)
        return np.asarray(sum(term.effects(beta).ravel()[places] for term, beta, places in own))

    def transposed(self, values: Array) -> Array:
        """``X'v``."""
        parts = []
        for term, places in zip(self.terms, self.places, strict=True):
            basis = term.basis.reshape(-1, len(term.pairs))
            sums = np.bincount(places, values, len(term.levels) * len(basis))
            parts.append((term.levels.T @ sums.reshape(len(term.levels), -1) @ basis).ravel())
        return np.concatenate(parts)

    def information(self, weights: Array) -> Array:
        """``X'WX``."""
        whole = np.empty((self.ends[-1], self.ends[-1]))
        for (s, t), (places, of_first, of_second, ages) in self.crossed.items():
            first, second = self.terms[s], self.terms[t]
            sums = np.bincount(places, weights, len(of_first) * ages * len(first.periods))
            sums = sums.reshape(-1, len(first.periods)) @ _outer(first.periods, second.periods)
            sums = _outer(first.ages, second.ages).T @ sums.reshape(len(of_first), ages, -1)
            (i, j), (m, n) = first.pairs.T[:, :, None], second.pairs.T
            block = np.zeros((len(first.levels), len(second.levels), len(i), len(m)))
            block[of_first, of_second] = sums[
                :, i * second.ages.shape[1] + m, j * second.periods.shape[1] + n
            ]
            block = np.tensordot(np.tensordot(first.levels, block, (0, 0)), second.levels, (1, 0))
            own = slice(*self.ends[s : s + 2]), slice(*self.ends[t : t + 2])
            whole[own] = block.transpose(0, 1, 3, 2).reshape(first.size, second.size)
            whole[own[::-1]] = whole[own].T
        return whole


def _outer(first: Array, second: Array) -> Array:
    """Row by row, every product of a column of each."""
    product = first[:, :, None] * second[:, None, :]
    return np.asarray(product.reshape(len(product), -1))


@dataclass(frozen=True)
class Fit:
    """A fitted model. `variances` and `edf` are by part, and are 0 for a dropped part.

    `root` is R such that ``RR'`` is the coefficients' posterior covariance. `evidence` is, for each
    term, the log of the ratio of the marginal likelihoods with and without it. It is not computed
    for the first term, nor in a rough fit.
    """

    terms: Sequence[Term]
    coefficients: Array
    root: Array
    variances: dict[str, float]
    edf: dict[str, float]
    evidence: list[float]
    logits: Array
    converged: bool

    @cached_property
    def places(self) -> list[slice]:
        ends = np.cumsum([0, *(term.size for term in self.terms)])
        return list(map(slice, ends, ends[1:]))

    @cached_property
    def effects(self) -> list[Array]:
        own = zip(self.terms, self.places, strict=True)
        return [term.effects(self.coefficients[place]) for term, place in own]


def fit_cells(
    design: Design,
    events: Array,
    others: Callable[[Array], Array],
    offset: Array,
    *,
    fixed: Mapping[str, float],
    start: Fit | None = None,
    tolerance: float = 0.02,
) -> Fit:
    """Maximise the penalised binomial likelihood. `others(logits)` weighs the non-events.

    Each Newton step also moves every variance that is not `fixed` towards REML's condition on the
    working model, ``variance = (‖β‖² + 3 usual²) / (edf + 3)``. The part's usual size counts there
    as three more observations, which steadies small samples. It stops when neither move would
    gain `tolerance` in log-likelihood. `start` is a fit of some of the terms.
    """
    usual = {name: size**2 for term in design.terms for name, size in term.usual.items()}
    names, part = np.unique([n for term in design.terms for n in term.names], return_inverse=True)
    given = {**usual, **(start.variances if start else {}), **fixed}
    variance, prior = (np.array([own[name] for name in names]) for own in (given, usual))
    is_free, beta = np.array([name not in fixed for name in names]), np.zeros(len(part))
    if start is not None:
        earlier = {
            t.name: start.coefficients[at] for t, at in zip(start.terms, start.places, strict=True)
        }
        for term, first in zip(design.terms, design.ends, strict=False):
            own = earlier.get(term.name, beta[:0])
            beta[first : first + len(own)] = own
    kept = np.flatnonzero(variance[part])
    beta[variance[part] == 0] = 0
    logits, moved, stride, last = (
        offset + design.times(beta),
        np.inf,
        np.ones(len(names)),
        0 * prior,
    )
    for _ in range(_MOST_STEPS):
        staying, rates = others(logits), expit(logits)
        weights, scale = (events + staying) * rates * (1 - rates), np.sqrt(variance)[part[kept]]
        if moved > tolerance:  # otherwise it has hardly changed
            information, moved = design.information(weights), 0.0
            information = information if len(kept) == len(beta) else information[np.ix_(kept, kept)]
        root = _inverse_root(information, scale, is_rough=True)
        score = design.transposed(events * (1 - rates) - staying * rates)[kept]
        slope = (scale * score - beta[kept] / scale).astype(root.dtype)
        units = beta[kept] / scale + root.T @ (root @ slope)
        step = np.zeros(len(beta))
        step[kept] = scale * units - beta[kept]
        change = design.times(step)
        length = _safe_length(logits, change, events, staying, beta[kept] / scale, units)
        beta, logits = beta + length * step, logits + length * change
        moved += length * np.sqrt(np.mean(change**2))
        edf = np.bincount(part[kept], 1 - np.einsum("ij,ij->j", root, root), len(names))
        size = np.bincount(part[kept], units**2, len(names)) + _PRIOR * prior / np.where(
            is_free, variance, 1
        )
        wanted = np.log(size / (edf + _PRIOR)) * is_free
        wanted[(wanted > 0) & (variance >= _LARGEST)] = 0
        gain = max(weights @ change**2 / 10, ((edf + _PRIOR) * wanted**2).max() / 2)
        if converged := bool(gain < tolerance and length == 1):
            break
        if length == 1:  # a variance that keeps its direction takes longer strides
            stride, last = np.where(wanted * last > 0, np.minimum(stride * 1.4, 2.5), 1.0), wanted
            variance = variance * np.exp(np.clip(stride * wanted, -3, 3))
    if root.dtype != float and tolerance < 1:  # a final fit gives errors
        root = _inverse_root(information, scale, is_rough=False)
    whole = np.zeros((len(beta), len(kept)))
    whole[kept] = (root * scale).T
    owner = np.searchsorted(design.ends, kept, side="right") - 1
    return Fit(
        design.terms,
        beta,
        whole,
        dict(zip(names.tolist(), variance.tolist(), strict=True)),
        dict(zip(names.tolist(), edf.tolist(), strict=True)),
        [
            _evidence(root[:, owner == t], units[owner == t]) if t and tolerance < 1 else np.inf
            for t in range(len(design.terms))
        ],
        logits,
        converged,
    )


def _inverse_root(information: Array, scale: Array, *, is_rough: bool) -> Array:
    """``L⁻¹``, where ``LL' = S H S + I``.

    Newton's steps correct each other, so for a large, well-conditioned system they can do with
    single precision, which is twice as fast.
    """
    is_single = is_rough and len(scale) > 500 and (np.diag(information) * scale**2).max() < 1e5
    system = information.astype(np.float32 if is_single else float)
    system *= scale.astype(system.dtype)
    system *= scale[:, None].astype(system.dtype)
    system.flat[:: len(scale) + 1] += 1
    try:
        lower = cholesky(system.T, lower=True, overwrite_a=True, check_finite=False)
    except np.linalg.LinAlgError as error:
        if is_single:
            return _inverse_root(information, scale, is_rough=False)
        raise refusal("penalty-lost-in-rounding") from error
    invert = lapack.strtri if is_single else lapack.dtrtri
    return np.asarray(invert(lower, lower=True, overwrite_c=True)[0])


def _evidence(root: Array, units: Array) -> float:
    """The Savage-Dickey ratio: the prior's density at 0 over the posterior's."""
    try:
        lower = np.linalg.cholesky((root.T @ root).astype(float))
    except np.linalg.LinAlgError as error:
        raise refusal("penalty-lost-in-rounding") from error
    scaled = solve_triangular(lower, units, lower=True) if len(units) else units
    return float(scaled @ scaled / 2 + np.log(np.diag(lower)).sum())


def _safe_length(
    logits: Array, change: Array, events: Array, staying: Array, before: Array, after: Array
) -> float:
    """The share of a Newton step, by halving, that does not lower the penalised likelihood."""
    if np.abs(change).max() < 0.5:
        return 1.0

    def value(length: float) -> float:
        at, units = logits + length * change, before + length * (after - before)
        return float(events @ at - (events + staying) @ np.logaddexp(0, at) - units @ units / 2)

    least = value(0) - 1.0
    return next((0.5**k for k in range(30) if value(0.5**k) >= least), 0.0)
