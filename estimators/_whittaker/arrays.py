"""Whittaker-Henderson smoothing of arrays."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from survlaws._base import plots
from survlaws._base.arrays import divide
from survlaws._base.errors import check_choice, check_number, check_whole, refusal
from survlaws._base.language import Language
from survlaws._base.messages import compose
from survlaws._base.result import Result
from survlaws._base.types import Array
from survlaws._files.limits import TABLE_CELLS, check_limit
from survlaws.estimators._whittaker import likelihood
from survlaws.estimators._whittaker.banded import Factor, Penalty, one_thread
from survlaws.estimators._whittaker.likelihood import Data

_HIGHEST_ORDER = 8
_BAND_CELLS = 100_000_000


@dataclass(frozen=True, repr=False, eq=False)
class Smoothing(Result):
    """The result of `smooth_counts` or `smooth_values`.

    Attributes
    ----------
    fitted : ndarray
        The smooth values or, for counts, the log rate.
    std : ndarray
        Their standard errors (posterior, given the penalty).
    penalty : float or (float, float)
        λ, for each axis.
    edf : float
        Effective degrees of freedom.
    """

    fitted: Array
    std: Array
    penalty: Any
    edf: float
    _crude: Array = field(default_factory=lambda: np.empty(0))

    def to_frame(self) -> pd.DataFrame:
        """A row per cell: crude value, fitted value, standard error."""
        index = pd.MultiIndex.from_product([range(size) for size in self.fitted.shape])
        columns = {"crude": self._crude, "fitted": self.fitted, "std": self.std}
        return pd.DataFrame({name: v.ravel() for name, v in columns.items()}, index=index)

    def plot(self, *, ax: Any = None, lang: str = "en") -> Any:
        """Crude points and fitted lines, for up to five rows."""
        ax, say = plots.axes(ax), Language(lang)
        crude, fitted = np.atleast_2d(self._crude), np.atleast_2d(self.fitted)
        rows = np.unique(np.linspace(0, len(fitted) - 1, 5).round().astype(int))
        for color, row in zip(plots.PALETTE, rows, strict=False):
            ax.plot(crude[row], ".", color=color, alpha=0.5)
        return plots.curves(
            ax, {say("Row {r}", "Ligne {r}", r=r): pd.Series(fitted[r]) for r in rows}, say
        )

    def _headline(self) -> str:
        penalty = ", ".join(f"{value:.4g}" for value in np.atleast_1d(self.penalty))
        return f"Whittaker-Henderson: penalty {penalty}, {self.edf:.1f} degrees of freedom"


def smooth_counts(events: Any, exposure: Any, order: Any = 2, penalty: Any = "reml") -> Smoothing:
    """Smooth a log rate θ by Poisson likelihood: minimise ``deviance + Σ λ (Δᶻθ)²``.

    Parameters
    ----------
    events, exposure : array, 1D or 2D
        Counts and central exposure. A cell without exposure, or with NaN, is empty, and gets
        the value that its neighbours imply.
    order : int or (int, int)
        The order z of the differences, for each axis.
    penalty : {"reml", "gcv"}, float or (float, float)
        λ for each axis, or how to choose it.

    See Also
    --------
    smooth_values : The same by weighted least squares.

    References
    ----------
    Biessy, G. R package WH, version 2.0.0, after *Revisiting Whittaker-Henderson Smoothing*
    (doi:10.48550/arXiv.2306.06932).

    Examples
    --------
    >>> import numpy as np
    >>> from survlaws.estimators import smooth_counts
    >>> fit = smooth_counts([40, 20, 0, 5], [100, 100, 0, 100], penalty=10)
    >>> np.exp(fit.fitted).round(3).tolist()
    [0.4, 0.2, 0.1, 0.05]
    """
    events, exposure = _cells(events=events, exposure=exposure)
    if (events < 0).any() or (events[exposure == 0] > 0).any():
        raise refusal("bad-events")
    if not events.any():
        raise refusal("no-events")
    crude = np.log(np.where(events > 0, divide(events, exposure), np.nan))
    return _result(Data("poisson", events, exposure, np.zeros_like(events)), order, penalty, crude)


def smooth_values(
    values: Any,
    weights: Any = None,
    order: Any = 2,
    penalty: Any = "reml",
    *,
    scale: float | None = None,
) -> Smoothing:
    """Smooth values y by least squares: minimise ``Σ w (y − θ)² + Σ λ (Δᶻθ)²``.

    Parameters
    ----------
    values, weights : array, 1D or 2D
        Weights are 1 by default. A cell of weight 0, or with NaN, is empty.
    order, penalty
        As for `smooth_counts`.
    scale : float, optional
        The variance of a value of weight 1: give 1 if the weights are inverse variances. By
        default it is estimated. It bears on REML and on `std`.

    See Also
    --------
    smooth_counts : The same for counts and exposures.

    References
    ----------
    Biessy, G. R package WH, version 2.0.0, after *Revisiting Whittaker-Henderson Smoothing*
    (doi:10.48550/arXiv.2306.06932).

    Examples
    --------
    >>> from survlaws.estimators import smooth_values
    >>> smooth_values([0, 3, 0], order=1, penalty=1).fitted.round(2).tolist()
    [0.75, 1.5, 0.75]
    """
    weights = np.ones(np.shape(values)) if weights is None else weights
    values, weights = _cells(values=values, weights=weights)
    scale = None if scale is None else check_number("scale", scale, 1e-300)
    data = Data("gaussian", values, weights, np.zeros_like(values), scale)
    return _result(data, order, penalty, np.where(weights > 0, values, np.nan))


@dataclass(frozen=True)
class Surface:
    """A smoothed 2D grid, in the caller's orientation. `theta` leaves out the offset."""

    theta: Array
    variances: Array
    strengths: Array
    edf: float
    weights: Array
    orders: tuple[int, int]
    scale: float
    is_fitted: Array

    def cumulative_variances(self, slopes: Array) -> Array:
        """``Var(Σ_{j ≤ k} slopes[a, j] θ[a, j])`` along each row."""
        with one_thread():
            return self.scale * self.factor().cumulative_variances(slopes.T).T

    def widened(self, rows: tuple[int, int]) -> "Surface":
        """With more rows before and after, whose differences across rows are 0, give or take
        the noise that the penalty allows. The fitted rows keep their values and their errors.
        """  # noqa: D205
        order, theta = self.orders[0], self.theta
        if not self.strengths[0] or len(theta) <= order:
            raise refusal("not-smoothed-by-age")
        for count in reversed(rows):
            for _ in range(count):
                theta = np.vstack([theta, -np.diff(theta[-order:], order, 0, append=0)])
            theta = theta[::-1]
        weights, is_fitted = np.pad(self.weights, (rows, (0, 0))), np.pad(self.is_fitted, rows)
        wide = replace(self, theta=theta, weights=weights, is_fitted=is_fitted)
        with one_thread():
            return replace(wide, variances=self.scale * wide.factor().variances.T)

    def factor(self) -> Factor:
        penalty = Penalty(self.theta.shape[::-1], self.orders[::-1])
        try:
            return penalty.factor(self.weights.T, self.strengths[[1, 0, 2]], self.is_fitted)
        except np.linalg.LinAlgError as error:
            raise likelihood.undetermined() from error


def smooth_surface(
    data: Data, orders: tuple[int, int], penalty: Any, *, shrink: bool = False
) -> Surface:
    """The one solver. With `shrink`, θ also falls back to 0 where the data are thin."""
    rows, columns = data.seen.shape
    is_flipped = orders[1] * rows * (columns > orders[1]) < orders[0] * columns * (rows > orders[0])
    if min(rows, columns) == 1:
        is_flipped = rows == 1
    swap = [1, 0, 2] if is_flipped else [0, 1, 2]
    data = data.T if is_flipped else data
    system = Penalty(data.seen.shape, orders[::-1] if is_flipped else orders)
    check_limit(system.width * rows * columns, _BAND_CELLS, "system-too-large")
    chosen = isinstance(penalty, str)
    strengths = np.array([0.0, 0.0, 0.0] if chosen else [*penalty, 0.0])[swap]
    free = np.array([chosen and system.is_active[0], chosen and system.is_active[1], shrink])
    if not system.is_determined(data.size > 0, free | (strengths > 0)):
        raise likelihood.undetermined()
    try:
        with one_thread():
            if free.any():
                search = likelihood.Search(data, system, strengths, free)
                fit = search.by_gcv() if chosen and penalty == "gcv" else search.by_reml()
            else:
                fit = likelihood.maximise(data, system, strengths)
            scale = likelihood.residual_scale(data, fit)
            grids = (fit.theta, scale * fit.factor.variances, fit.weights)
    except np.linalg.LinAlgError as error:
        raise likelihood.undetermined() from error
    theta, variances, weights = (grid.T if is_flipped else grid for grid in grids)
    return Surface(
        theta, variances, fit.strengths[swap], fit.edf, weights, orders, scale, np.ones(rows)
    )


def check_orders(order: Any, axes: int = 2) -> tuple[int, int]:
    first, second = (
        check_whole("order", z, 1, _HIGHEST_ORDER) for z in _per_axis("order", order, axes)
    )
    return first, second


def check_penalty(penalty: Any, axes: int = 2) -> Any:
    if isinstance(penalty, str):
        subject = compose(
            "<<penalty>>, unless it is a number,", "<<penalty>>, à défaut d'un nombre,"
        )
        return check_choice(subject, penalty, ("reml", "gcv"))
    return tuple(check_number("penalty", value, 0) for value in _per_axis("penalty", penalty, axes))


def _per_axis(name: str, value: Any, axes: int) -> tuple[Any, Any]:
    values = list(value) if isinstance(value, tuple | list) or np.ndim(value) else [value] * axes
    if len(values) != axes:
        raise refusal("not-one-per-axis", name=name, axes=axes, value=value)
    return values[0], values[-1]


def _cells(**arrays: Any) -> tuple[Array, Array]:
    """Two arrays of one shape, with zeros in empty cells. The second is a weight."""
    names = list(arrays)
    try:
        seen, size = (np.array(values, dtype=float) for values in arrays.values())
    except (TypeError, ValueError) as error:
        raise refusal("arrays-not-numbers", first=names[0], second=names[1]) from error
    if seen.shape != size.shape or seen.ndim not in (1, 2):
        raise refusal(
            "shapes-differ", first=names[0], second=names[1], one=seen.shape, other=size.shape
        )
    check_limit(seen.size, TABLE_CELLS, "grid-too-large")
    is_empty = np.isnan(seen) | np.isnan(size)
    seen[is_empty] = size[is_empty] = 0
    if (size < 0).any() or not size.any() or not np.isfinite([seen, size]).all():
        raise refusal("bad-cell-weights", name=names[1])
    return seen, size


def _result(data: Data, order: Any, penalty: Any, crude: Array) -> Smoothing:
    shape = crude.shape
    seen, size, offset = (np.atleast_2d(v) for v in (data.seen, data.size, data.offset))
    orders, penalty = check_orders(order, len(shape)), check_penalty(penalty, len(shape))
    fit = smooth_surface(Data(data.family, seen, size, offset, data.scale), orders, penalty)
    chosen = tuple(fit.strengths[:2].tolist()) if len(shape) == 2 else float(fit.strengths[1])
    return Smoothing(
        fit.theta.reshape(shape), np.sqrt(fit.variances).reshape(shape), chosen, fit.edf, crude
    )
