"""The best pairing of rows and columns, by the Hungarian method.

scipy has it too, but importing `scipy.optimize` takes as long as a whole small valuation.
"""

import numpy as np

from survlaws._base.types import Array


def best_pairs(worth: Array) -> list[tuple[int, int]]:
    """Pairs of a row and a column, each used once at most, with the highest total worth."""
    if worth.shape[0] > worth.shape[1]:
        return sorted((row, column) for column, row in best_pairs(worth.T))
    owner = np.full(worth.shape[1], -1)
    row_prices, column_prices = worth.max(axis=1, initial=0.0), np.zeros(worth.shape[1])
    for row in range(len(worth)):
        _add_row(row, worth, owner, row_prices, column_prices)
    return sorted((int(row), column) for column, row in enumerate(owner) if row >= 0)


def _add_row(start: int, worth: Array, owner: Array, row_prices: Array, prices: Array) -> None:
    """Give a row a column, along the cheapest chain of swaps that ends on a free column.

    A row's price plus a column's is never below their pair's worth, and equals it where they are
    paired. So the excess is a distance, and the chain is found as a shortest path.
    """
    distance, before = np.full(len(owner), np.inf), np.full(len(owner), -1)
    is_reached = np.zeros(len(owner), dtype=bool)
    row, column, so_far = start, -1, 0.0
    while row >= 0:
        through = so_far + row_prices[row] + prices - worth[row]
        is_shorter = ~is_reached & (through < distance)
        distance[is_shorter], before[is_shorter] = through[is_shorter], column
        column = int(np.lexsort((owner >= 0, distance, is_reached))[0])  # on a tie, a free one
        is_reached[column], so_far, row = True, distance[column], owner[column]
    is_taken = is_reached & (owner >= 0)
    row_prices[start] -= so_far
    row_prices[owner[is_taken]] -= so_far - distance[is_taken]
    prices[is_taken] += so_far - distance[is_taken]
    while column >= 0:
        owner[column] = start if before[column] < 0 else owner[before[column]]
        column = before[column]
