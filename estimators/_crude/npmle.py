"""The nonparametric maximum likelihood under left truncation and interval censoring.

Mass can only lie on a few *atoms*: spans of days, each with a cause. In order of time, every
factor of the likelihood is then the mass of a range of atoms, so prefix sums give it all::

    log L = Σ exits w · log P(its cause, its interval) + Σ censorings w · log P(later)
            − Σ entries w · log P(later)

Each iteration is an EM step on the hazards, then a Newton step on the atoms that hold mass or
should. The search stops on the Karush-Kuhn-Tucker conditions.
"""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from survlaws._base.arrays import append, divide, running_sum, survival, tail_sum
from survlaws._base.types import Array

ENDLESS = 10**6


@dataclass(frozen=True)
class Observations:
    """Spells seen from `start`, that left in ``(low, high]`` or, if `kind` is -1, after `low`."""

    start: Array
    low: Array
    high: Array
    kind: Array
    weight: Array

    def take(self, keep: Array) -> "Observations":
        return Observations(
            *(v[keep] for v in (self.start, self.low, self.high, self.kind, self.weight))
        )


@dataclass(frozen=True)
class Solution:
    """Atoms ``(low, high]`` that hold mass, their expected exits and the masses' covariance."""

    low: Array
    high: Array
    kind: Array
    mass: Array
    exits: Array
    covariance: Array
    iterations: int
    converged: bool


def independent_parts(seen: Observations) -> list[Observations]:
    """Split at each entry day that no earlier spell is known to outlast.

    The likelihood is highest if all earlier spells are gone by then: the two sides share nothing.
    """
    size = int(seen.low.max()) + 2
    outlasting = np.cumsum(
        np.bincount(seen.start, minlength=size) - np.bincount(seen.low, minlength=size)
    )
    days = np.unique(seen.start)[1:]
    cuts = np.concatenate([[0], days[outlasting[days - 1] == 0], [ENDLESS]])
    parts = []
    for first, end in itertools.pairwise(cuts):
        part = seen.take((seen.start >= first) & (seen.start < end))
        parts.append(
            Observations(part.start, part.low, np.minimum(part.high, end), part.kind, part.weight)
        )
    return parts


def solve(seen: Observations, tol: float, max_iter: int) -> Solution:
    problem = _Problem(seen)
    mass, converged, iteration = problem.first_guess(), False, 0
    while iteration < max_iter and not converged:
        iteration += 1
        mass = problem.em_step(mass)
        gradient = problem.gradient(mass)
        excess = problem.relative(gradient, mass)
        converged = bool(np.where(mass > 0, np.abs(excess), excess).max() <= tol)
        if not converged:
            mass = problem.newton_step(mass, gradient, excess)
    held = np.flatnonzero(mass > 0)
    exits = mass * problem.pull(mass)
    atoms = (v[held] for v in (problem.low, problem.high, problem.kind, mass, exits))
    low, high, kind, held_mass, exits = atoms
    return Solution(
        low, high, kind, held_mass, exits, problem.covariance(mass, held), iteration, converged
    )


def _innermost(lefts: Array, rights: Array) -> tuple[Array, Array]:
    """Spans from a left end to the next right end, with no other end between."""
    lefts, rights = np.unique(lefts), np.unique(rights)
    after = np.searchsorted(rights, lefts, side="right")
    is_last = (after < len(rights)) & (after != np.append(after[1:], -1))
    return lefts[is_last], rights[after[is_last]]


class _Problem:
    def __init__(self, seen: Observations) -> None:
        censored, exits = seen.take(seen.kind < 0), seen.take(seen.kind >= 0)
        self.low, self.high, self.kind = self._atoms(seen, censored, exits)
        self.size = size = len(self.low)
        self.kinds = np.arange(max(int(self.kind.max()), 0) + 1)[:, None] == self.kind
        first = np.searchsorted(self.low, exits.low)
        end = np.searchsorted(self.low, exits.high)
        # Equal sets of atoms are merged. Each kind of exit has its own stretch of prefix sums.
        offset = exits.kind * (size + 1)
        pairs, index = np.unique((offset + first) * 3 * ENDLESS + offset + end, return_inverse=True)
        self.first, self.end = np.divmod(pairs, 3 * ENDLESS)
        self.weight = np.bincount(index, exits.weight, len(pairs))
        self.entering = np.bincount(np.searchsorted(self.low, seen.start), seen.weight, size + 1)[
            :size
        ]
        self.censored = np.bincount(np.searchsorted(self.low, censored.low), censored.weight, size)
        # With the first entrants' term made linear, the best masses add up to 1 by themselves.
        self.scale = self.entering[0]
        self.tails = self.censored - np.append(0, self.entering[1:])

    @staticmethod
    def _atoms(
        seen: Observations, censored: Observations, exits: Observations
    ) -> tuple[Array, ...]:
        found = []
        for kind in np.unique(exits.kind):
            own = exits.take(exits.kind == kind)
            low, high = _innermost(
                np.append(own.low, censored.low), np.append(own.high, seen.start)
            )
            opened, closed = np.sort(own.low), np.sort(own.high)
            covering = np.searchsorted(opened, low, "right") - np.searchsorted(closed, low, "right")
            found.append(np.column_stack([low, high, np.full(len(low), kind)])[covering > 0])
        atoms = np.concatenate([np.empty((0, 3), dtype=np.int64), *found])
        latest = max(censored.low.max(initial=-1), seen.start.max())
        if latest > atoms[:, 0].max(initial=-1):  # someone outlasts every exit
            atoms = np.vstack([atoms, [ENDLESS, ENDLESS + 1, -1]])
        return tuple(atoms[np.argsort(atoms[:, 0], kind="stable")].T)

    def sets(self, mass: Array) -> Array:
        """The mass of each exit's set. Sums run from the end, where masses are smallest."""
        later = append(tail_sum(self.kinds * mass), 0).ravel()
        return np.asarray(later[self.first] - later[self.end])

    def _over_sets(self, values: Array) -> Array:
        """For each atom, the sum of `values` over the sets that hold it."""
        length = len(self.kinds) * (self.size + 1)
        steps = np.bincount(self.first, values, length) - np.bincount(self.end, values, length)
        return np.asarray(
            (np.cumsum(steps.reshape(len(self.kinds), -1), 1)[:, :-1] * self.kinds).sum(0)
        )

    def pull(self, mass: Array) -> Array:
        return np.maximum(self._over_sets(self.weight / self.sets(mass)), 0)

    def value(self, mass: Array) -> float:
        sets, later = self.sets(mass), tail_sum(mass)[self.tails != 0]
        if min(sets.min(initial=1), later.min(initial=1)) <= 0:
            return -np.inf
        logs = self.weight @ np.log(sets) + self.tails[self.tails != 0] @ np.log(later)
        return float(logs - self.scale * mass.sum())

    def gradient(self, mass: Array) -> Array:
        return np.asarray(
            self.pull(mass) + np.cumsum(divide(self.tails, tail_sum(mass), 0.0)) - self.scale
        )

    def relative(self, gradient: Array, mass: Array) -> Array:
        """The gradient, relative: at the maximum, 0 where there is mass and at most 0 elsewhere."""
        return divide(gradient, np.cumsum(divide(self.entering, tail_sum(mass), 0.0)))

    def first_guess(self) -> Array:
        """The fewest atoms that leave no spell impossible, with the mass of a few EM steps."""
        mass = self.em_step(self.em_step(np.full(self.size, 1 / self.size)))
        held = np.zeros(self.size, dtype=bool)
        held[-1] = True
        # Walking through the sets by their last atom, keep that atom if the set has none yet.
        places = np.flatnonzero(append(self.kinds, 0).ravel())
        last = places[np.searchsorted(places, self.end) - 1]
        latest_first = np.full(len(self.kinds) * (self.size + 1), -1)
        np.maximum.at(latest_first, last, self.first)
        kept = -1
        for place, first in zip(places.tolist(), latest_first[places].tolist(), strict=True):
            if first > kept:
                kept = place
                held[place % (self.size + 1)] = True
        gathered = np.zeros(self.size)
        gathered[held] = np.diff(np.cumsum(mass)[held], prepend=0)
        return self.em_step(np.where(held, np.maximum(gathered, 1e-12), 0))

    def em_step(self, mass: Array) -> Array:
        """Share each exit among its atoms, then take the product-limit of those expected exits."""
        exits = mass * self.pull(mass)
        at_risk = np.cumsum(self.entering - self.censored) - running_sum(exits)[:-1]
        hazard = np.minimum(divide(exits, at_risk, 0.0), 1 - 1e-13)
        hazard[-1] = 1.0 if mass[-1] > 0 else 0.0
        return np.asarray(survival(hazard)[:-1] * hazard)

    def information(self, mass: Array, atoms: Array, truncation: float = 1.0) -> Array:
        """Minus the Hessian on `atoms`, upper triangle, with the entries' part scaled."""
        count = len(atoms)
        tails = self.censored - truncation * np.append(0, self.entering[1:])
        shared = np.cumsum(divide(tails, tail_sum(mass) ** 2, 0.0))[atoms]
        matrix = np.broadcast_to(shared[:, None], (count, count))
        curvature = self.weight / self.sets(mass) ** 2
        rank = np.searchsorted(atoms, np.arange(self.size + 1))
        kind, first = np.divmod(self.first, self.size + 1)
        cell = rank[first] * (count + 1) + rank[self.end % (self.size + 1)]
        for index, is_kind in enumerate(self.kinds[:, atoms]):
            own = kind == index
            ranges = np.bincount(cell[own], curvature[own], (count + 1) ** 2).reshape(count + 1, -1)
            holding_both = tail_sum(np.cumsum(ranges[:-1, 1:], axis=0))
            both = holding_both if is_kind.all() else holding_both * np.outer(is_kind, is_kind)
            matrix = matrix + both
        return matrix

    def _factor(self, mass: Array, atoms: Array) -> Array:
        """The information's Cholesky factor. Far from the maximum, it is first made definite."""
        for truncation, ridge in ((1.0, 1e-10), (0.9, 1e-10), (0.0, 1e-8), (0.0, 1e-2)):
            matrix = self.information(mass, atoms, truncation)
            matrix.flat[:: len(atoms) + 1] += ridge * (np.abs(matrix.diagonal()) + 1)
            factor, failed = lapack.dpotrf(matrix.T, lower=True, overwrite_a=True)
            if not failed:
                break
        return np.asarray(factor)

    def newton_step(self, mass: Array, gradient: Array, excess: Array) -> Array:
        """A step on the atoms that hold mass and, in each gap between them, the most wanted one."""
        wanted = np.flatnonzero((mass == 0) & (excess > 0))
        gap = np.cumsum(mass > 0)[wanted] * 3 + self.kind[wanted]
        order = np.lexsort((-excess[wanted], gap))
        best = wanted[order][np.diff(gap[order], prepend=-9) != 0]
        atoms = np.union1d(np.flatnonzero(mass > 0), best)
        factor = self._factor(mass, atoms)
        target = np.zeros(self.size)
        target[atoms] = _nonnegative_target(factor, gradient[atoms], mass[atoms])
        before = self.value(mass)
        for share in (1.0, 0.5, 0.1, 0.01, 1e-4):
            trial = mass + share * (target - mass)
            if self.value(trial) >= before - 1e-13 * abs(before):
                return np.asarray(trial / trial.sum())
        # No gain along the Newton direction: a little mass on the wanted atoms lets EM go on.
        mass = mass.copy()
        mass[best] = 1e-3 * tail_sum(mass)[best] / len(atoms)
        return mass

    def covariance(self, mass: Array, held: Array) -> Array:
        """The inverse of the observed information, for masses that add up to 1."""
        inverse = np.tril(lapack.dpotri(self._factor(mass, held), lower=True)[0])
        return np.asarray(
            inverse + np.tril(inverse, -1).T - np.outer(mass[held], mass[held]) / self.scale
        )


def _nonnegative_target(factor: Array, gradient: Array, mass: Array) -> Array:
    """Maximise the quadratic model over masses ≥ 0, by block principal pivoting.

    One factorisation serves throughout: atoms are held at 0 through their multipliers.
    """
    size = len(mass)
    free_target = mass + lapack.dpotrs(factor, gradient, lower=True)[0]
    target, multipliers = free_target, np.zeros(size)
    is_zero, is_solved = np.zeros((2, size), dtype=bool)
    inverse = np.empty((size, size))  # only the rows that come to be needed are filled
    for _ in range(30):
        is_wrong = np.where(is_zero, multipliers < 0, target < 0)
        if not is_wrong.any():
            break
        is_zero ^= is_wrong
        if len(new := np.flatnonzero(is_zero & ~is_solved)):
            inverse[new] = lapack.dpotrs(factor, np.arange(size)[:, None] == new, lower=True)[0].T
            is_solved[new] = True
        rows, multipliers = inverse[is_zero], np.zeros(size)
        if len(rows):
            multipliers[is_zero] = lapack.dposv(rows[:, is_zero], -free_target[is_zero])[1]
        target = np.where(is_zero, 0.0, free_target + multipliers[is_zero] @ rows)
    return np.asarray(np.maximum(target, 0))
