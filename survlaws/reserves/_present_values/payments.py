"""The formula of a present value, for a benefit that is paid while a claim stays in its state.

With c the discounted payments in order, and P the chance of still being there for each::

    E[PV]  = Σ c_j P_j
    E[PV²] = Σ c_j (2 Σ_{i<j} c_i + c_j) P_j

The second holds because a claim that is paid once was paid every time before.
"""

from survlaws._base.types import Array


def instalments(due: Array, advance: float, factors: tuple[Array, Array]) -> tuple[Array, Array]:
    """A period's two c: the share `advance` of what is `due` at its start, the rest at its end.

    `factors` discount from each of those two times.
    """
    return due * advance * factors[0], due * (1 - advance) * factors[1]


def squared(first: Array, second: Array, earlier: Array) -> tuple[Array, Array]:
    """What a period's two instalments add to ``PV²``, after `earlier` was paid before it."""
    return first * (2 * earlier + first), second * (2 * (earlier + first) + second)
