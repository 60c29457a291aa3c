"""Parametric laws, fitted by lifelines."""

import warnings
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.special import log_ndtr

from survlaws._base.errors import check_choice, refusal
from survlaws._base.time import RADIX, Grid
from survlaws._base.types import Array
from survlaws._laws.build import continuance_from_rates
from survlaws._laws.daily import can_have_shape, shape_of
from survlaws._spells.arrays import Spells, as_spells
from survlaws._spells.counts import Counts
from survlaws._tables.public import wrap
from survlaws.estimators._shared.base import LawEstimator
from survlaws.estimators._shared.layout import Layout, left_out_notes, nothing_to_fit

# lifelines' fitter, and log S as a function of u = log t − location and of its second parameter.
_FAMILIES: dict[str, tuple[str, Any]] = {
    "weibull": ("WeibullAFTFitter", lambda u, b: -np.exp(np.minimum(u * np.exp(b), 50))),
    "log-normal": ("LogNormalAFTFitter", lambda u, b: log_ndtr(-u / np.exp(b))),
    "log-logistic": ("LogLogisticAFTFitter", lambda u, b: -np.logaddexp(0, u * np.exp(b))),
}
_NEAR_ZERO, _NEVER = 1e-9, 1e12


class ParametricLaw(LawEstimator):
    """An accelerated failure time law whose log scale is linear in entry age, with delayed entry.

    An exit on day t counts as the interval ``(t − 1, t]``, and `stop_max` is honoured. No such
    law has the shock of month 35.

    Parameters
    ----------
    family : {"weibull", "log-normal", "log-logistic"}
        The family of distributions.
    step, horizon, ages, retirement_age
        As for `KaplanMeierLaw`.

    Attributes
    ----------
    table_ : ContinuanceTable
        The fitted table, with standard errors by the delta method.
    parameters_ : Series
        The log scale in days (`location` at the mean age, and its slope `age`), and `log_shape`:
        lifelines' log ρ, log σ or log β.
    aic_ : float
        Akaike's criterion; lower is better.

    See Also
    --------
    WhittakerHendersonSmoother : A smooth law that follows no formula.

    References
    ----------
    lifelines, `WeibullAFTFitter`, `LogNormalAFTFitter` and `LogLogisticAFTFitter`.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> from survlaws.estimators import ParametricLaw
    >>> days = np.ceil(30 * np.random.default_rng(1).weibull(0.7, 5000))
    >>> model = ParametricLaw("weibull").fit(pd.DataFrame({"age": 40, "stop": days, "event": 1}))
    >>> round(float(np.exp(model.parameters_["log_shape"])), 1)
    0.7
    """

    def __init__(
        self,
        family: str = "weibull",
        *,
        step: str = "month",
        horizon: int | None = None,
        ages: tuple[int, int] | None = None,
        retirement_age: int | None = None,
    ) -> None:
        self.family = family
        self.step = step
        self.horizon = horizon
        self.ages = ages
        self.retirement_age = retirement_age

    def _fit(self, frame: pd.DataFrame, sample_weight: Any) -> None:
        check_choice("family", self.family, _FAMILIES)
        layout = Layout.of(self.step, self.horizon, self.ages, None, self.retirement_age)
        spells, left_out = layout.select(as_spells(frame, sample_weight, intervals=True))
        if not len(spells):
            raise nothing_to_fit()
        bands = layout.bands(spells.age.min(), spells.age.max())
        grid = layout.grid(spells.age.min(), spells.stop.max())
        spells = spells.until(grid.days).merged()
        if not spells.exits().any():
            raise refusal("no-exit-to-fit")
        if len(spells) == 1:  # a law of two parameters cannot be fitted on one point
            raise refusal("family-not-converged", family=self.family)
        mean_age = np.average(spells.age, weights=spells.weight)
        covariance = self._maximise(spells, mean_age)
        parameters = self.parameters_.to_numpy()
        log_alive, *nudged = (
            self._log_survival(parameters + nudge, bands[:, :1] - mean_age, grid)
            for nudge in (0, *1e-6 * np.eye(len(parameters)))
        )
        slopes = (np.stack(nudged, axis=-1) - log_alive[..., None]) / 1e-6
        errors = [
            np.sqrt(np.abs(((s @ covariance) * s).sum(-1)))
            for s in (slopes, np.diff(slopes, axis=1))
        ]
        rates = -np.expm1(np.diff(log_alive))
        layers = {
            "std_error": RADIX * np.exp(log_alive) * errors[0],
            "rate_std_error": (1 - rates) * errors[1],
        }
        if spells.stop_max is None:
            counts = Counts.of(spells, spells.age - bands[0, 0], len(bands), grid.days)
            layers |= dict(
                zip(("central_exposure", "exposure"), counts.exposures(grid), strict=True)
            )
            layers["exits"] = grid.total(counts.exits())
        law = continuance_from_rates(
            bands,
            grid,
            rates,
            layers,
            retirement_age=self.retirement_age,
            name=self.family.capitalize(),
            provenance=self._provenance(frame, spells.weight.sum())
            | {"edf": float(len(parameters))},
            notes=tuple(left_out_notes(left_out)),
            shape=self._shape(grid),
        )
        self.table_ = wrap(law)

    def _shape(self, grid: Grid) -> Array | None:
        """The daily shape of exits inside each period, from the fitted formula at the mean age."""
        if not can_have_shape(grid, self.retirement_age):
            return None
        days = Grid("day", grid.days)
        log_alive = self._log_survival(self.parameters_.to_numpy(), np.zeros((1, 1)), days)
        return shape_of(-np.expm1(np.diff(log_alive[0])), grid)

    def _maximise(self, spells: Spells, mean_age: float) -> Array:
        """Set `parameters_` and `aic_`, and return the parameters' covariance."""
        import lifelines

        high = spells.latest
        low = spells.stop - (spells.exits() & (high == spells.stop))
        rows = pd.DataFrame(
            {
                "entry": np.maximum(spells.start, _NEAR_ZERO),
                "low": np.maximum(low, _NEAR_ZERO) + _NEAR_ZERO,
                "high": np.where(spells.exits(), high, _NEVER),
                "weight": spells.weight / spells.weight.mean(),
                "age": spells.age - mean_age,
            }
        ).sort_values(["age", "entry", "low", "high"], ignore_index=True)
        names = ["age", "location", "log_shape"][int(np.ptp(spells.age) == 0) :]
        fitter = getattr(lifelines, _FAMILIES[self.family][0])()
        try:
            with warnings.catch_warnings():
                warnings.simplefilter(
                    "ignore"
                )  # advice on sampling weights, and overflow on the way
                fitter.fit_interval_censoring(
                    rows if "age" in names else rows.drop(columns="age"),
                    "low",
                    "high",
                    entry_col="entry",
                    weights_col="weight",
                    initial_point=_near_maximum(rows, _FAMILIES[self.family][1])[-len(names) :],
                    fit_options={"ftol": 1e-13, "maxiter": 500},
                )
        except lifelines.exceptions.ConvergenceError as error:
            raise refusal("family-not-converged", family=self.family) from error
        self.parameters_ = pd.Series(fitter.params_.to_numpy(), index=names)
        self.aic_ = float(2 * len(names) - 2 * fitter.log_likelihood_ * spells.weight.mean())
        return np.asarray(fitter.variance_matrix_.to_numpy() / spells.weight.mean())

    def _log_survival(self, parameters: Array, ages: Array, grid: Grid) -> Array:
        location = parameters[-2] + ages * (parameters[0] if len(parameters) == 3 else 0.0)
        log_alive = _FAMILIES[self.family][1](np.log(grid.knots[1:]) - location, parameters[-1])
        return np.pad(log_alive, ((0, 0), (1, 0)))


def _near_maximum(rows: pd.DataFrame, log_alive: Any) -> Array:
    """Rough values of the age slope, the location and the log shape, for lifelines to start from.

    Its own start ignores delayed entry, and its search then often diverges.
    """
    age, weight = rows["age"].to_numpy() / 10, rows["weight"].to_numpy()
    logs = np.log(rows[["entry", "low", "high"]].to_numpy().T)

    def loss(point: Array) -> float:
        entry, low, high = log_alive(logs - point[0] * age - point[1], point[2])
        leaving = np.log(np.maximum(-np.expm1(high - low), 1e-300))
        return float(-np.average(low + leaving - entry, weights=weight))

    start = [0.0, np.log1p(np.average(rows["low"], weights=weight)), 0.0]
    found = minimize(loss, start, method="L-BFGS-B", bounds=[(-5, 5), (-10, 20), (-4, 4)])
    return np.asarray(found.x / [10, 1, 1])
