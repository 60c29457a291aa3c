"""Banded algebra for difference penalties on a grid. Nothing here is ever built dense.

A grid of shape ``(slow, fast)`` is flattened row by row, so the band is ``order × fast`` wide.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, cached_property, partial
from math import comb
from typing import Any

import numpy as np
from scipy.linalg import blas, cho_solve_banded, cholesky_banded, eigvals_banded, lapack
from threadpoolctl import ThreadpoolController

from survlaws._base.types import Array

_SMALLEST_BLOCK = 32


@cache
def _threads() -> Any:
    return ThreadpoolController()


@contextmanager
def one_thread() -> Iterator[None]:
    """On many small matrices, BLAS threads cost more than they bring."""
    with _threads().limit(limits=1, user_api="blas"):
        yield


def _difference_band(size: int, order: int) -> Array:
    """``D'D`` for differences of that order: row k holds its k-th diagonal."""
    band = np.zeros((order + 1, size))
    signs = [(-1) ** i * comb(order, i) for i in range(order + 1)]
    if size > order:
        for k in range(order + 1):
            products = [signs[i] * signs[i + k] for i in range(order + 1 - k)]
            band[k, : size - k] = np.convolve(np.ones(size - order), products)
    return band


@cache
def _difference_eigenvalues(size: int, order: int) -> Array:
    """The eigenvalues of ``D'D``, from those of ``DD'``, so that its zeros are exact."""
    if size <= order:
        return np.zeros(size)
    diagonals = [
        (-1) ** k * comb(2 * order, order + k) for k in range(min(order + 1, size - order))
    ]
    values = eigvals_banded(np.outer(diagonals, np.ones(size - order)), lower=True)
    # Rounding can reach the smallest ones on a long axis; these are their known lower bounds.
    floor = (2 * np.sin(np.pi * np.arange(1, size - order + 1) / (2 * size))) ** (2 * order)
    return np.concatenate([np.zeros(order), np.maximum(values, floor)])


class Penalty:
    """``λ₀ Σ (Δθ along slow)² + λ₁ Σ (Δθ along fast)² + λ₂ Σ θ²``."""

    def __init__(self, shape: tuple[int, int], orders: tuple[int, int]) -> None:
        self.shape, self.orders = shape, orders
        self.is_active = [size > order for size, order in zip(shape, orders, strict=True)]
        self.bands = [
            _difference_band(size, order) for size, order in zip(shape, orders, strict=True)
        ]
        self.width = max(self.is_active[0] * orders[0] * shape[1], self.is_active[1] * orders[1])

    @cached_property
    def _eigenvalues(self) -> Array:
        """Each term's eigenvalues. The terms are Kronecker products with shared eigenvectors."""
        slow, fast = (
            _difference_eigenvalues(*axis) for axis in zip(self.shape, self.orders, strict=True)
        )
        return np.stack(np.broadcast_arrays(slow[:, None], fast, 1.0)).reshape(3, -1)

    def log_determinant(self, strengths: Array) -> tuple[float, Array]:
        """The log of the product of the non-zero eigenvalues, and each term's share of the rank."""
        terms = strengths[:, None] * self._eigenvalues
        total = terms.sum(axis=0)
        return float(np.log(total[total > 0]).sum()), terms[:, total > 0] @ (1 / total[total > 0])

    def is_determined(self, has_data: Array, is_penalised: Array) -> bool:
        """Whether the cells with data fix every surface that the penalty leaves free.

        Those surfaces are the products of two polynomials, of degrees under the orders. At order
        2, one full row and one full column do not fix the product of the two slopes. The system
        is then singular, though rounding may let its Cholesky factorisation succeed.
        """
        if is_penalised[2]:
            return True
        slow, fast = np.where(is_penalised[:2], np.minimum(self.orders, self.shape), self.shape)
        if np.count_nonzero(has_data.sum(axis=1) >= fast) >= slow:
            return True
        if np.count_nonzero(has_data.sum(axis=0) >= slow) >= fast:
            return True
        if slow == self.shape[0] or fast == self.shape[1] or has_data.sum() < slow * fast:
            return False
        x, y = (2 * (at - at.min()) / max(np.ptp(at), 1) - 1 for at in np.nonzero(has_data))
        products = np.polynomial.legendre.legvander2d(x, y, [slow - 1, fast - 1])
        return bool(np.linalg.matrix_rank(products) == slow * fast)

    def slopes(self, theta: Array) -> Array:
        """Each term's matrix times θ, by differences, which lose nothing to a large λ."""
        slopes = np.zeros((3, *self.shape))
        for axis, order in enumerate(self.orders):
            if self.is_active[axis]:
                along = np.diff(theta.T if axis else theta, order, axis=0)
                padded = np.zeros((len(along) + 2 * order, along.shape[1]))
                padded[order:-order] = along
                values = (-1) ** order * np.diff(padded, order, axis=0)
                slopes[axis] = values.T if axis else values
        slopes[2] = theta
        return slopes

    def values(self, theta: Array) -> Array:
        squares = [
            np.square(np.diff(theta, order, axis)).sum() if self.is_active[axis] else 0.0
            for axis, order in enumerate(self.orders)
        ]
        return np.array([*squares, np.square(theta).sum()])

    def factor(self, weights: Array, strengths: Array, lines: Array | None = None) -> "Factor":
        """The Cholesky factor of ``diag(weights) + penalty``.

        With `lines`, the fast indices that it does not mark bear the fast penalty alone.
        """
        lines = np.ones(self.shape[1]) if lines is None else lines
        band = np.zeros((*self.shape, self.width + 1))
        band[..., 0] = weights + strengths[2] * lines
        if self.is_active[0]:
            band[..., :: self.shape[1]] += (
                strengths[0] * self.bands[0].T[:, None, :] * lines[:, None]
            )
        if self.is_active[1]:
            band[..., : self.orders[1] + 1] += strengths[1] * self.bands[1].T
        lower = band.reshape(weights.size, -1).T
        return Factor(
            cholesky_banded(lower, overwrite_ab=True, lower=True, check_finite=False), self
        )


class Factor:
    """A factorised system: solutions, determinant, and its inverse near the diagonal."""

    def __init__(self, lower: Array, penalty: Penalty) -> None:
        self.lower, self.penalty = lower, penalty

    def solve(self, right: Array) -> Array:
        """Solve for one grid, or for a stack of them."""
        columns = right.reshape(-1, self.lower.shape[1]).T
        solved = cho_solve_banded((self.lower, True), columns, check_finite=False)
        return np.asarray(solved.T.reshape(right.shape))

    @property
    def log_determinant(self) -> float:
        return float(2 * np.log(self.lower[0]).sum())

    def _block_rows(self, *, backwards: bool) -> Iterator[tuple[int, Array, Array]]:
        """The factor by square blocks: each index, ``Lᵢ⁻¹`` and the triangle ``Bᵢ`` under Lᵢ."""
        rows, size = self.lower.shape
        side, count = self._side, -(-size // self._side)
        # Rows one longer than they are read back shift the band into two square blocks.
        skewed = np.zeros((side, 2 * side + 1))
        upper = skewed.reshape(-1)[: 2 * side * side].reshape(side, 2 * side)
        for index in range(count)[:: -1 if backwards else 1]:
            own = self.lower.T[index * side : (index + 1) * side]
            skewed[: len(own), :rows] = own
            skewed[len(own) :, 0], skewed[len(own) :, 1:] = 1, 0
            root = lapack.dtrtri(upper[:, :side].T, lower=True)[0]
            yield index, root, np.asfortranarray(upper[:, side:].T)

    @property
    def _side(self) -> int:
        fast = self.penalty.shape[1]
        return int(fast * -(-max(len(self.lower) - 1, _SMALLEST_BLOCK) // fast))

    @cached_property
    def _blocks(self) -> Array:
        """The diagonal blocks of the inverse. Takahashi: ``Σᵢ = Lᵢ⁻ᵀ (I + Bᵢᵀ Σᵢ₊₁ Bᵢ) Lᵢ⁻¹``."""
        side = self._side
        inverses = np.empty((-(-self.lower.shape[1] // side), side, side))
        block, diagonal = np.zeros((side, side), order="F"), np.arange(side)
        times = partial(blas.dtrmm, 1.0, overwrite_b=True)
        for index, root, below in self._block_rows(backwards=True):
            block = times(below, times(below, block, side=1), trans_a=True)
            block[diagonal, diagonal] += 1
            block = times(root, times(root, block, side=1, lower=True), lower=True, trans_a=True)
            inverses[index] = block.T
        return inverses

    def _diagonal(self, offset: int) -> Array:
        """``Σ[j, j + offset]`` on the grid; right wherever both cells share a slow index."""
        inverses = self._blocks
        values = np.zeros((len(inverses), len(inverses[0])))
        values[:, : len(values[0]) - offset] = np.diagonal(inverses, offset, 1, 2)
        return values.ravel()[: self.lower.shape[1]].reshape(self.penalty.shape)

    @cached_property
    def variances(self) -> Array:
        return np.maximum(self._diagonal(0), 0)

    def traces(self, weights: Array, strengths: Array) -> Array:
        """``tr(Σ λⱼ Pⱼ)`` for each term. With the degrees of freedom they add up to the size."""
        fast = 0.0
        if self.penalty.is_active[1]:
            for offset, diagonal in enumerate(self.penalty.bands[1]):
                fast += (
                    (1 + (offset > 0)) * strengths[1] * (self._diagonal(offset) @ diagonal).sum()
                )
        ridge = strengths[2] * self.variances.sum()
        return np.array(
            [weights.size - (weights * self.variances).sum() - fast - ridge, fast, ridge]
        )

    def cumulative_variances(self, slopes: Array) -> Array:
        """``Var(Σ_{j ≤ k} slopes[j, a] θ[j, a])`` for each slow index k and fast index a."""
        inverses = self._blocks
        slow, fast = slopes.shape
        count, side = inverses.shape[:2]
        depth, each = side // fast, np.arange(fast)
        padded = np.pad(slopes, ((0, count * depth - slow), (0, 0))).reshape(count, depth, fast)
        twice_earlier = np.eye(depth) + 2 * np.tri(depth, k=-1)
        added = np.empty(padded.shape)
        carried = np.zeros((fast, side))  # the sums so far, regressed on the current block
        for index, root, below in self._block_rows(backwards=False):
            own, inverse = padded[index], inverses[index]
            with_past = (carried @ inverse).reshape(fast, depth, fast)[each, :, each].T
            within = inverse.reshape(depth, fast, depth, fast)[:, each, :, each] * twice_earlier
            added[index] = own * (2 * with_past + np.einsum("ajk,ka->ja", within, own))
            carried.reshape(fast, depth, fast)[each, :, each] += own.T
            carried = -carried @ root.T @ below.T
        return np.asarray(np.maximum(np.cumsum(added.reshape(-1, fast)[:slow], axis=0), 0))
