"""A claim's predicted curve, in the form that scikit-survival's metrics and plots take."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from survlaws._base.errors import refusal
from survlaws._base.types import Array


@dataclass(frozen=True, eq=False, repr=False)
class StepFunction:
    """A function of days since onset that changes only at the end of each day.

    Attributes
    ----------
    x, y : array
        The days from 1 to the table's last, and the value at the end of each.
    domain : (float, float)
        The times that it may be called on.
    """

    # scikit-survival's step functions stand for ``a * y + b``.
    a: ClassVar[float] = 1.0
    b: ClassVar[float] = 0.0

    _from_day_zero: Array

    @property
    def x(self) -> Array:
        return np.arange(1.0, len(self._from_day_zero))

    @property
    def y(self) -> Array:
        return self._from_day_zero[1:]

    @property
    def domain(self) -> tuple[float, float]:
        return 0.0, len(self._from_day_zero) - 1.0

    def __call__(self, days: Any) -> Any:
        times, last = np.asarray(days, dtype=float), self.domain[1]
        if (is_outside := ~((times >= 0) & (times <= last))).any():
            raise refusal("time-outside-table", value=times[is_outside].flat[0], last=last)
        return self._from_day_zero[times.astype(np.int64)]

    def __repr__(self) -> str:
        first, last = self._from_day_zero[[0, -1]]
        return f"StepFunction({first:.4g} on day 0, to {last:.4g} on day {self.domain[1]:.0f})"


def as_functions(curves: Array, places: Array) -> Array:
    """A function for each of `places`, which are rows of `curves`. Like claims share one."""
    curves.flags.writeable = False
    functions = np.empty(len(curves), dtype=object)
    functions[:] = [StepFunction(curve) for curve in curves]
    return np.asarray(functions[places])
