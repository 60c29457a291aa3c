"""Linear interpolation in a grid, for many claims at once, and its transpose."""

from dataclasses import dataclass

import numpy as np

from survlaws._base.types import Array


@dataclass(frozen=True)
class Interpolation:
    """Where each claim lies in a flattened grid.

    `first` is each claim's lowest cell. `corners` lists the cells around it, each as an offset from
    `first` and the weight of each claim there.
    """

    first: Array
    corners: list[tuple[int, Array]]
    size: int

    @classmethod
    def of(
        cls, first: Array, axes: list[tuple[int, Array]], weight: Array, size: int
    ) -> "Interpolation":
        """Build the corners around each claim.

        Each axis gives its stride, and each claim's fraction of the way to the next cell.
        """
        offsets, weights = [0], [weight]
        for stride, share in (axis for axis in axes if axis[1].any()):
            upper = [own * share for own in weights]
            weights = [own - up for own, up in zip(weights, upper, strict=True)] + upper
            offsets += [own + stride for own in offsets]
        return cls(first.astype(np.intp), list(zip(offsets, weights, strict=True)), size)

    def read(self, grid: Array) -> Array:
        """The value of `grid` interpolated at each claim, times the claim's weight."""
        flat = grid.ravel()
        return np.asarray(sum(flat[offset:].take(self.first) * own for offset, own in self.corners))

    def spread(self, amounts: Array) -> Array:
        """Spread each claim's amount over its corners, in a flat grid.

        This is the transpose of `read`.
        """
        grid = np.zeros(self.size)
        for offset, own in self.corners:
            np.add.at(grid[offset:], self.first, own * amounts)
        return grid
