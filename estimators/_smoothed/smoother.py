"""The estimator that smooths another's crude table."""

from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.utils.metaestimators import available_if
from sklearn.utils.validation import check_is_fitted

from survlaws._base.arrays import divide, survival
from survlaws._base.errors import check_ages, check_choice, refusal
from survlaws._base.messages import compose
from survlaws._base.notes import note, quiet, warn
from survlaws._base.time import INCAPACITY_DAYS, RADIX
from survlaws._base.types import Array
from survlaws._laws.build import (
    blank_after,
    continuance_from_rates,
    single_ages,
    transition_from_rates,
)
from survlaws._laws.records import Law, Laws, fitted
from survlaws._laws.sets import completed
from survlaws._tables.public import Table, wrap
from survlaws._tables.references import bcac2010
from survlaws._tables.unwrap import law_of, resolve_laws
from survlaws.estimators._crude.base import CountingLaw, CrudeLaw, within_of
from survlaws.estimators._crude.kaplan_meier import KaplanMeierLaw
from survlaws.estimators._shared.base import LawEstimator
from survlaws.estimators._shared.switch import SPREAD, borrow_switch
from survlaws.estimators._whittaker.arrays import check_orders, check_penalty
from survlaws.estimators._whittaker.rate_surface import (
    RateSurface,
    Settings,
    extrapolated,
    smooth_rates,
)

_OBSERVED = ("exits", "exposure", "central_exposure")
_SMOOTHED_AWAY = ("empty-cells", "empty-ages", "risk-set-emptied", "switch-unseen")


class WhittakerHendersonSmoother(LawEstimator):
    """Whittaker-Henderson smoothing of a crude estimator's table, across ages and durations.

    It smooths that estimator's own exit rates q, each weighted by the information that it rests on.
    The month of the statutory switch (35), and a first period cut by a deductible, are smoothed
    across ages only. With a cause, it smooths all exits and then that cause's share of them, so
    transitions never exceed exits. A table of one row is smoothed across durations only.

    Parameters
    ----------
    estimator : KaplanMeierLaw, TurnbullEM or HoemExposure, optional
        By default ``KaplanMeierLaw()``.
    order : int or (int, int)
        The order of the differences, as (age, duration).
    penalty : {"reml", "gcv"}, float or (float, float)
        λ as (age, duration), or how to choose it.
    method : {"likelihood", "least-squares"}
        Binomial likelihood on the logit of q, or weighted least squares on q.
    weekly : bool
        For daily tables: fit a smooth base, and a smooth excess on every seventh day that fades
        where the data no longer show it.
    borrow_switch : bool
        Where fewer than 50 claims were followed through the switch at three years, blend it with
        that of `reference`, by credibility.
    reference : str, path or LawSet
        The laws from which the switch is borrowed. BCAC 2010 supplies any law that they lack.

    Attributes
    ----------
    table_, crude_ : ContinuanceTable or TransitionTable
        The smoothed table, and the crude one.
    estimator_ : estimator
        The fitted crude estimator.
    penalty_ : (float, float)
        λ as (age, duration).
    edf_ : float
        Effective degrees of freedom.

    See Also
    --------
    AdditiveLaw : Steadier on few claims, and takes covariates.
    smooth_counts, smooth_values : The same smoothing, of your own arrays.

    References
    ----------
    Biessy, G. R package WH, version 2.0.0, after *Revisiting Whittaker-Henderson Smoothing*
    (doi:10.48550/arXiv.2306.06932).

    Roussel, J.-B. and Zaouï, R. (2014). *Loi expérimentale de maintien en incapacité temporaire
    avec un pas quotidien*. It gives the least-squares form.

    Examples
    --------
    >>> from survlaws import SpellBuilder, load_reference, simulate_claims
    >>> from survlaws.estimators import KaplanMeierLaw, WhittakerHendersonSmoother
    >>> claims = simulate_claims(load_reference("bcac2010"), 20_000, seed=1)
    >>> spells = SpellBuilder(("2019-01-01", "2023-12-31")).transform(claims)
    >>> model = WhittakerHendersonSmoother(KaplanMeierLaw(ages=(25, 60))).fit(spells)
    >>> model.table_.survivors.shape, bool(model.edf_ < 300)
    ((36, 37), True)
    """

    def __init__(
        self,
        estimator: CrudeLaw | None = None,
        order: Any = 2,
        penalty: Any = "reml",
        *,
        method: str = "likelihood",
        weekly: bool = False,
        borrow_switch: bool = True,
        reference: Any = "bcac2010",
    ) -> None:
        self.estimator = estimator
        self.order = order
        self.penalty = penalty
        self.method = method
        self.weekly = weekly
        self.borrow_switch = borrow_switch
        self.reference = reference

    def _fit(self, frame: pd.DataFrame, sample_weight: Any) -> None:
        self._settings()
        with quiet():
            self.estimator_: CrudeLaw = clone(self._inner()).fit(frame, sample_weight=sample_weight)
        self._smooth(frame)

    @available_if(lambda self: self.estimator is None or hasattr(self.estimator, "partial_fit"))  # type: ignore[untyped-decorator]
    def partial_fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        """Add a chunk of spells to those seen so far, and smooth again."""
        self._settings()
        frame = self._training_frame(X, y)
        if not hasattr(self, "estimator_"):
            self.estimator_ = clone(self._inner())
        assert isinstance(self.estimator_, CountingLaw)
        with quiet():
            self.estimator_.partial_fit(frame, sample_weight=sample_weight)
        self._remember_features(X)
        return self._smooth(frame) if hasattr(self.estimator_, "table_") else self

    def extrapolate(self, ages: tuple[int, int]) -> Table:
        """The table on a wider range of entry ages. Errors widen away from the data.

        The fitted rows are unchanged; new ones continue them, in a straight line on the logit
        for the default order.
        """
        check_is_fitted(self)
        first, last = check_ages(ages)
        crude = law_of(self.crude_).all_exits
        if self.estimator_.retirement_age is not None:
            last = min(last, self.estimator_.retirement_age - 1)
        if len(crude.ages) != len(crude.bands) or first > crude.ages[0] or last < crude.ages[-1]:
            raise refusal(
                "cannot-extrapolate", first=crude.ages[0], last=crude.ages[-1], value=ages
            )
        if (
            first < crude.ages[0]
            and crude.retirement_age is not None
            and self.estimator_.horizon is None
        ):
            raise refusal("extrapolation-too-young", first=first, last=last)
        rows = (int(crude.ages[0] - first), int(last - crude.ages[-1]))
        return self._table(single_ages(np.arange(first, last + 1)), rows)

    def _inner(self) -> CrudeLaw:
        if not isinstance(self.estimator, CrudeLaw | None):
            raise refusal("not-a-crude-estimator", got=type(self.estimator).__name__)
        return KaplanMeierLaw() if self.estimator is None else self.estimator

    def _lender(self) -> Laws:
        """The laws that lend the switch: the reference if it has three years of incapacity.

        Otherwise they are BCAC 2010.
        """
        laws = resolve_laws(self.reference)
        is_whole = laws.incapacity is not None and laws.incapacity.grid.days == INCAPACITY_DAYS
        return completed(laws, bcac2010())[0] if is_whole else bcac2010()

    def _settings(self) -> Settings:
        least_squares = (
            check_choice("method", self.method, ("likelihood", "least-squares")) != "likelihood"
        )
        if self.weekly and (least_squares or self._inner().step != "day"):
            raise refusal("weekly-needs-days")
        return Settings(
            check_orders(self.order), check_penalty(self.penalty), least_squares, bool(self.weekly)
        )

    def _smooth(self, X: Any) -> Self:
        self.crude_: Table = self.estimator_.table_
        own = law_of(self.crude_)
        crude, cause = own.all_exits, own.cause
        if not np.nansum(fitted(own.exits)):
            by = compose(" by {cause}", " de cause {cause:@outcomes}", cause=cause)
            raise refusal("no-exit-to-smooth", by=by if cause else "")
        settings, trials = self._settings(), fitted(crude.trials)
        switch = within_of(self.estimator_).switch
        if self.borrow_switch and switch is not None and crude.grid.step == "month":
            # If no claim of a row was followed to the switch, the row's last rate covers only the
            # days before it, so that rate is given no weight.
            trials = np.column_stack([trials[:, :-1], trials[:, -1] * switch.is_seen_by_row])
        where = crude.grid, crude.first_day
        self._surfaces = [smooth_rates(crude.rates, trials, *where, settings)]
        if cause is not None:
            shares = divide(own.rates, crude.rates)
            settings = replace(settings, least_squares=False)
            self._surfaces.append(smooth_rates(shares, trials * crude.rates, *where, settings))
        self.penalty_ = tuple(self._surfaces[0].parts[0][0].strengths[:2].tolist())
        self.edf_ = self._surfaces[-1].edf
        self._about = self._provenance(X, crude.provenance["spells"]) | {
            "penalty": list(self.penalty_)
        }
        self.table_ = self._table(crude.bands, (0, 0))
        warn(self.table_.notes)
        return self

    def _table(self, bands: Array, rows: tuple[int, int]) -> Table:
        """The smoothed table, with `rows` more before and after those that were fitted."""
        own = law_of(self.crude_)
        crude, cause = own.all_exits, own.cause
        retirement, exits = self.estimator_.retirement_age, self._surfaces[0]

        def observed(law: Law) -> dict[str, Array]:
            return {name: np.pad(law.layers[name], (rows, (0, 0))) for name in _OBSERVED}

        rates, std, log_variance = _widened(exits, rows)
        shares, share_std = _widened(self._surfaces[1], rows)[:2] if cause else (0 * rates, 0 * std)
        within, lender = within_of(self.estimator_), None
        if self.borrow_switch and within.switch and (z := within.switch.credibility) < 1:
            lender = self._lender()
            rates, shares = borrow_switch(rates, shares, crude.grid, bands.mean(axis=1), lender, z)
            std[:, -1] = np.hypot(z * std[:, -1], (1 - z) * SPREAD)
            added = (std[:, -1] / np.maximum(1 - rates[:, -1], SPREAD)) ** 2
            log_variance[:, -1] = log_variance[:, -2] + added
        layers = {
            "std_error": RADIX * survival(rates) * np.sqrt(log_variance),
            "rate_std_error": std,
        }
        notes = [item for item in crude.notes if item.code not in _SMOOTHED_AWAY]
        notes += extrapolated(~np.isnan(crude.rates), crude.bands, crude.grid, sum(rows))
        notes += within.notes(None if lender is None else lender.name or "?")
        notes += [note("order-lowered")] if any(s.is_lowered for s in self._surfaces) else []
        total = continuance_from_rates(
            bands,
            crude.grid,
            rates,
            layers | observed(crude),
            retirement_age=retirement,
            name=f"{crude.name} + Whittaker-Henderson",
            provenance=self._about | {"edf": exits.edf},
            notes=tuple(notes),
            first_day=crude.first_day,
            shape=within.shape(crude.first_day, is_borrowed=lender is not None),
        )
        if cause is None:
            return wrap(total)
        layers = {
            "rate_std_error": np.hypot(std * shares, rates * share_std),
            "exits": observed(own)["exits"],
        }
        if retirement is not None:
            layers = blank_after(layers, bands, crude.grid, retirement)
        return wrap(
            transition_from_rates(total, cause, total.rates * shares, **layers, edf=self.edf_)
        )


def _widened(surface: RateSurface, rows: tuple[int, int]) -> list[Array]:
    """Rates, their errors and the variance of log S, with some rows added."""
    wide = surface.widened(rows) if any(rows) else surface
    return [wide.fitted, wide.std, wide.log_survival_variances()]
