"""Linear interpolation in a grid, for many claims at once, and its transpose."""

from dataclasses import dataclass

import numpy as np

from survlaws._base.types import Array


@dataclass(frozen=True)
class Interpolation:
    """Each claim's `first` cell in a flat grid, and its weight at each corner's offset from it."""

    first: Array
    corners: list[tuple[int, Array]]
    size: int

    @classmethod
    def of(
        cls, first: Array, axes: list[tuple[int, Array]], weight: Array, size: int
    ) -> "Interpolation":
        """Each axis is a stride, and each claim's share of that stride."""
        offsets, weights = [0], [weight]
        for stride, share in (axis for axis in axes if axis[1].any()):
            upper = [own * share for own in weights]
            weights = [own - up for own, up in zip(weights, upper, strict=True)] + upper
            offsets += [own + stride for own in offsets]
        return cls(first.astype(np.intp), list(zip(offsets, weights, strict=True)), size)

    def read(self, grid: Array) -> Array:
        """Each claim's weighted value."""
        flat = grid.ravel()
        return np.asarray(sum(flat[offset:].take(self.first) * own for offset, own in self.corners))

    def spread(self, amounts: Array) -> Array:
        """The flat grid that takes each claim's amount at that claim's corners."""
        grid = np.zeros(self.size)
        for offset, own in self.corners:
            np.add.at(grid[offset:], self.first, own * amounts)
        return grid
