"""The formula of a present value, for a benefit that is paid while a claim stays in its state.

With c the discounted payments in order, and P the chance of still being there for each::

    E[PV]  = Σ c_j P_j
    E[PV²] = Σ c_j (2 Σ_{i<j} c_i + c_j) P_j

The second holds because a claim that receives a payment has received all the earlier ones.
"""

from survlaws._base.types import Array


def instalments(due: Array, advance: float, factors: tuple[Array, Array]) -> tuple[Array, Array]:
    """The present values of a period's two instalments, at its start and at its end.

    The share `advance` of what is `due` is paid at the start, and the rest at the end. `factors`
    are the discount factors of those two times.
    """
    return due * advance * factors[0], due * (1 - advance) * factors[1]


def squared(first: Array, second: Array, earlier: Array) -> tuple[Array, Array]:
    """What a period's two instalments add to ``PV²``. `earlier` is the value paid before them."""
    return first * (2 * earlier + first), second * (2 * (earlier + first) + second)
