"""Experience positioned on a reference table, for portfolios too small to stand alone."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import expit

from survlaws._base.arrays import divide, running_sum, survival
from survlaws._base.errors import check_choice, refusal
from survlaws._base.notes import warn
from survlaws._base.time import RADIX
from survlaws._base.types import Array
from survlaws._laws.build import continuance_from_rates, single_ages, transition_from_rates
from survlaws._laws.records import Continuance, Laws, Transition, fitted
from survlaws._spells.arrays import Spells, as_spells
from survlaws._spells.expected import ExpectedExits, expected_cells
from survlaws._spells.signs import pooled_counts
from survlaws._tables.public import wrap
from survlaws._tables.unwrap import resolve_laws
from survlaws.estimators._shared.base import LawEstimator
from survlaws.estimators._shared.layout import Layout, left_out_notes, nothing_to_fit
from survlaws.estimators._shared.within import Within, spell_notes
from survlaws.estimators._whittaker.arrays import smooth_surface
from survlaws.estimators._whittaker.rate_surface import binomial, safe_logit


@dataclass(frozen=True)
class _Position:
    rates: Array
    std: Array
    log_variance: Array
    edf: float
    coefficients: dict[str, float] = field(default_factory=dict)


class PositionedLaw(LawEstimator):
    """Keep a reference table's shape, and move it to the experience.

    Parameters
    ----------
    reference : str, path, LawSet or ContinuanceTable
        The table to position on. Of a set of laws, its incapacity law is taken. Cells where it has
        no exits take its lowest rate.
    method : {"smooth", "ratio", "regression"}
        ``ratio``: the reference's hazard times one ratio r, ``q = 1 − (1 − q_ref)^r``, such that
        expected exits equal those observed.
        ``regression``: ``logit q = a + b · logit q_ref + c · age``, a binomial GLM by statsmodels.
        ``smooth``: ``logit q = logit q_ref + f(age, duration)``, where f is smooth and falls back
        to 0 where the data are thin, by penalties that REML chooses.
    ages : (int, int), optional
        The entry ages of the table. By default, those of the reference and of the spells.
    cause : "invalidity", optional
        Also position invalidity's share of exits, by the same method; `table_` is then a
        `TransitionTable`. The reference must be a set with transitions.
    shape : bool
        Give the table the spells' own daily shape, and count their exposure by it. Otherwise
        exits are taken to be spread evenly inside each period.
    half_life : float, optional
        As for `KaplanMeierLaw`.

    Attributes
    ----------
    table_ : ContinuanceTable or TransitionTable
        The positioned table, on the reference's durations.
    ratio_ : float
        Observed exits over those the reference expects.
    coefficients_ : dict
        The hazard ratio r, or the regression's coefficients.

    See Also
    --------
    AdditiveLaw : Also falls back on a reference, and takes covariates.
    survlaws.validation.actual_vs_expected : Shows where the claims depart from a reference.

    References
    ----------
    statsmodels, `GLM` with the `Binomial` family, which fits the regression.

    Examples
    --------
    >>> from survlaws import SpellBuilder, load_reference, simulate_claims
    >>> from survlaws.estimators import PositionedLaw
    >>> slower = load_reference("bcac2010").incapacity.with_margin(0.2)
    >>> claims = simulate_claims(slower, 2000, seed=1)
    >>> spells = SpellBuilder(("2019-01-01", "2023-12-31")).transform(claims)
    >>> round(PositionedLaw("bcac2010", "ratio").fit(spells).ratio_, 1)
    0.8
    """

    def __init__(
        self,
        reference: Any = "bcac2010",
        method: str = "smooth",
        *,
        ages: tuple[int, int] | None = None,
        cause: str | None = None,
        shape: bool = True,
        half_life: float | None = None,
    ) -> None:
        self.reference = reference
        self.method = method
        self.ages = ages
        self.cause = cause
        self.shape = shape
        self.half_life = half_life

    def _fit(self, frame: pd.DataFrame, sample_weight: Any) -> None:
        position = _METHODS[check_choice("method", self.method, _METHODS)]
        laws = resolve_laws(self.reference)
        reference = laws.staying("incapacity" if laws.incapacity is not None else "invalidity")
        layout = Layout.of(reference.grid.step, None, self.ages, None, reference.retirement_age)
        spells, left_out = layout.select(as_spells(frame, sample_weight))
        if not len(spells):
            raise nothing_to_fit()
        ages = np.concatenate([reference.ages, [spells.age.min(), spells.age.max()]])
        ages = layout.bands(ages.min(), ages.max())[:, 0]
        base = _positive(reference.rates_by_age(ages))
        # Exposure is counted with the reference's rates, so that deductibles cause no bias.
        grid, retirement = reference.grid, reference.retirement_age
        within = Within.of(pooled_counts(spells, grid.days), grid, retirement)
        shape = within.shape(reference.first_day, is_borrowed=True) if self.shape else None
        doubts = [*reference.doubts, *spell_notes(frame, spells, grid, retirement)]
        doubts += within.notes((reference.name or "?") if self.shape else None)
        floored = continuance_from_rates(single_ages(ages), grid, base, shape=shape)
        cells = expected_cells(spells, floored, exact=True)
        exits, expected = _on(ages, cells, cells.observed), _on(ages, cells, cells.expected)
        if not exits.any():
            raise refusal("no-exit-to-position")
        found = position(exits, divide(expected, base, 0.0), np.nan_to_num(base), ages)
        rates = np.where(np.isnan(base), np.nan, found.rates)
        layers = {
            "std_error": RADIX * survival(rates) * np.sqrt(found.log_variance),
            "rate_std_error": found.std,
            "exits": exits,
            "exposure": _on(ages, cells, cells.exposure),
        }
        self.ratio_ = float(exits.sum() / expected.sum())
        self.coefficients_ = found.coefficients
        total = continuance_from_rates(
            single_ages(ages),
            reference.grid,
            rates,
            layers,
            retirement_age=reference.retirement_age,
            name=f"Positioned on {reference.name or 'a reference'}",
            provenance=self._provenance(frame, spells.weight.sum()) | {"edf": found.edf},
            notes=(*left_out_notes(left_out), *cells.notes, *doubts),
            shape=shape,
            first_day=reference.first_day,
        )
        law = total if self.cause is None else self._transitions(spells, laws, total, base)
        self.table_ = wrap(law)
        warn(doubts)

    def _transitions(
        self, spells: Spells, laws: Laws, total: Continuance, base: Array
    ) -> Transition:
        cause, ages = check_choice("cause", self.cause, ("invalidity",)), total.ages
        share = np.minimum(_positive(laws.passing().rates_by_age(ages)) / base, 0.99)
        cells = expected_cells(
            spells, transition_from_rates(total, cause, total.rates), exact=False
        )
        events = _on(ages, cells, cells.observed)
        found = _METHODS[self.method](events, fitted(total.exits), np.nan_to_num(share), ages)
        std = np.hypot(fitted(total.rate_std_error) * found.rates, total.rates * found.std)
        return transition_from_rates(
            total, cause, total.rates * found.rates, exits=events, rate_std_error=std, edf=found.edf
        )


def _positive(rates: Array) -> Array:
    if not (rates > 0).any():
        raise refusal("reference-without-exits")
    return np.asarray(np.maximum(rates, rates[rates > 0].min()))


def _on(ages: Array, cells: ExpectedExits, values: Array) -> Array:
    return np.pad(values, ((cells.ages[0] - ages[0], ages[-1] - cells.ages[-1]), (0, 0)))


def _by_ratio(events: Array, trials: Array, base: Array, ages: Array) -> _Position:
    force = -np.log1p(-np.minimum(base, 1 - 1e-9))
    observed = min(events.sum(), (1 - 1e-6) * trials.sum())
    ratio = brentq(
        lambda r: -(trials * np.expm1(-r * force)).sum() - observed, 0, 1e9, xtol=1e-14, maxiter=500
    )
    rates = -np.expm1(-ratio * force)
    slopes = force * (1 - rates)
    error = np.sqrt((trials * rates * (1 - rates)).sum()) / (trials * slopes).sum()
    return _Position(
        rates, error * slopes, (error * running_sum(force)) ** 2, 1.0, {"ratio": float(ratio)}
    )


def _by_regression(events: Array, trials: Array, base: Array, ages: Array) -> _Position:
    from statsmodels.genmod.families import Binomial
    from statsmodels.genmod.generalized_linear_model import GLM

    terms: dict[str, Any] = {"intercept": 1.0, "reference": safe_logit(base)}
    if trials.any(axis=1).sum() > 1:
        terms["age"] = ages[:, None]
    design = np.stack(np.broadcast_arrays(*terms.values()), axis=-1)
    data, seen = binomial(events, trials, np.zeros(base.shape)), trials > 0
    shares = data.seen[seen] / data.size[seen]
    fit = GLM(shares, design[seen], Binomial(), var_weights=data.size[seen]).fit()
    rates, covariance = expit(design @ fit.params), fit.cov_params()
    slopes = np.moveaxis(running_sum(np.moveaxis(rates[..., None] * design, 1, -1)), -1, 1)
    variance, log_variance = (np.abs(((v @ covariance) * v).sum(axis=-1)) for v in (design, slopes))
    coefficients = dict(zip(terms, fit.params.tolist(), strict=True))
    return _Position(
        rates, rates * (1 - rates) * np.sqrt(variance), log_variance, len(terms), coefficients
    )


def _by_smoothing(events: Array, trials: Array, base: Array, ages: Array) -> _Position:
    offset = safe_logit(base)
    fit = smooth_surface(
        binomial(events, np.maximum(trials, events), offset), (1, 1), "reml", shrink=True
    )
    rates = expit(offset + fit.theta)
    log_variance = np.pad(fit.cumulative_variances(rates), ((0, 0), (1, 0)))
    return _Position(rates, rates * (1 - rates) * np.sqrt(fit.variances), log_variance, fit.edf)


_METHODS = {"smooth": _by_smoothing, "ratio": _by_ratio, "regression": _by_regression}
