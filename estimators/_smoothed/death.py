"""Death while in incapacity or invalidity, after the BCAC's note of 27 June 2002."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from survlaws._base.arrays import divide, running_sum, survival
from survlaws._base.errors import check_ages, check_choice, refusal
from survlaws._base.messages import compose
from survlaws._base.notes import note, quiet, warn
from survlaws._base.time import RADIX, Grid
from survlaws._base.types import Array
from survlaws._laws.build import continuance_from_rates, single_ages
from survlaws._laws.deaths import BASES, COHORT, dying_in
from survlaws._laws.records import Law, Life, Transition, fitted
from survlaws._spells.arrays import as_spells
from survlaws._tables.public import wrap
from survlaws._tables.unwrap import law_of, resolve_life, survivors_of
from survlaws.estimators._crude.turnbull import TurnbullEM
from survlaws.estimators._shared.base import LawEstimator
from survlaws.estimators._shared.layout import Layout, band_of
from survlaws.estimators._whittaker.rate_surface import Part, RateSurface, Settings

_DURATION_BANDS = {"incapacity": ((0, 0), (1, 1), (2, 2)), "invalidity": ((0, 3), (4, 9), (10, 20))}


class DeathLaw(LawEstimator):
    """The law of death in a state: by age band, as loadings on a life table, and at every age.

    Turnbull's estimator gives the deaths of each period, and `basis` chooses the denominator of
    their rates. `table_` records the basis, so `death_factors` gives the same cover on either, if
    the continuance law comes from the same claims. With another continuance law, the conditional
    basis keeps its death rates, and the cohort basis keeps its deaths per entrant.

    Parameters
    ----------
    step : {"month", "day", "year"}
        By month for incapacity, by year for invalidity.
    horizon, retirement_age
        As for `KaplanMeierLaw`.
    ages : (int, int), optional
        The entry ages of `table_`. By default, those of the bands.
    age_bands : list of (int, int)
        The bands on which the law is estimated. Each is placed at its claims' mean age, rounded.
    life_table : str, path or LifeTable
        The base of the loadings and of the proportional extension.
    duration_bands : list of (int, int), optional
        The years since entry that share a loading. By default 0, 1 and 2; by year, 0-3, 4-9 and
        10-20.
    extension : "proportional" or "quadratic", optional
        ``proportional`` (the default, except by year): each band's rates are smoothed; ages
        between bands are interpolated, and those outside scale with the life table.
        ``quadratic``: rates are quadratic in duration, with coefficients quadratic in age, fitted
        on the cells of each single age.
    basis : {"conditional", "cohort"}
        ``conditional``: a period's deaths are divided by the claims still in the state. ``cohort``:
        survivors are 10,000 less the deaths so far, and other exits are ignored. The BCAC's note
        appears to count in this way: only this basis gives loadings and tables that compare with
        those it prints.

    Attributes
    ----------
    table_ : ContinuanceTable
        Survivors from death alone, at every age.
    crude_ : TransitionTable
        Deaths per original 10,000, by band.
    loadings_ : DataFrame
        By band of age and of duration, the multiple of the life table's rates that best fits
        survivors from death alone, by least squares: at each period or, by cohort, at each whole
        year, as the note does.

    See Also
    --------
    TurnbullEM : Gives the crude deaths.
    survlaws.reserves.death_factors : Values death cover on these tables.

    References
    ----------
    BCAC (2002). Note of 27 June 2002 on the mortality of claimants in *arrêt de travail*.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> from survlaws.estimators import DeathLaw
    >>> random = np.random.default_rng(1)
    >>> spells = pd.DataFrame(random.integers([20, 1], [61, 1200], (9000, 2)))
    >>> spells.columns = ["age", "stop"]
    >>> spells["cause"] = random.choice(["recovery", "death"], 9000, p=[0.95, 0.05])
    >>> model = DeathLaw().fit(spells)
    >>> model.loadings_.shape, model.table_.survivors.shape
    ((3, 3), (41, 37))
    """

    def __init__(
        self,
        step: str = "month",
        horizon: int | None = None,
        ages: tuple[int, int] | None = None,
        *,
        age_bands: Any = ((20, 40), (41, 50), (51, 60)),
        retirement_age: int | None = None,
        life_table: Any = "td88-90",
        duration_bands: Any = None,
        extension: str | None = None,
        basis: str = "conditional",
    ) -> None:
        self.step = step
        self.horizon = horizon
        self.ages = ages
        self.age_bands = age_bands
        self.retirement_age = retirement_age
        self.life_table = life_table
        self.duration_bands = duration_bands
        self.extension = extension
        self.basis = basis

    def _fit(self, frame: pd.DataFrame, sample_weight: Any) -> None:
        life = resolve_life(self.life_table)
        check_choice("basis", self.basis, BASES)
        default = "quadratic" if self.step == "year" else "proportional"
        extension = check_choice(
            "extension", self.extension or default, ("proportional", "quadratic")
        )
        by_band = TurnbullEM(
            self.step,
            self.horizon,
            cause="death",
            age_bands=self.age_bands,
            retirement_age=self.retirement_age,
        )
        with quiet():
            self.crude_ = by_band.fit(frame, sample_weight=sample_weight).table_
        crude = law_of(self.crude_)
        bands, grid, (rates, trials) = crude.bands, crude.grid, self._rates(crude)
        if not (np.nansum(fitted(crude.exits), axis=1) > 0).all():
            raise refusal("band-without-death")
        layout = Layout.of(self.step, self.horizon, None, self.age_bands, self.retirement_age)
        spells = layout.select(as_spells(frame, sample_weight, intervals=True))[0]
        band = band_of(bands, spells.age)
        centres = np.rint(
            np.bincount(band, spells.weight * spells.age) / np.bincount(band, spells.weight)
        ).astype(int)
        self.loadings_ = self._loadings(rates, centres, grid, life)
        first, last = (bands[0, 0], bands[-1, 1]) if self.ages is None else check_ages(self.ages)
        ages = np.arange(
            first, last + 1 if self.retirement_age is None else min(last + 1, self.retirement_age)
        )
        if extension == "quadratic":
            # By single age: three bands' centres would leave long durations to extrapolation.
            by_age = by_band.set_params(age_bands=None, ages=(bands[0, 0], bands[-1, 1]))
            with quiet():
                single = law_of(by_age.fit(frame, sample_weight=sample_weight).table_)
            extended = _quadratic(single, *self._rates(single), ages)
        else:
            extended = _proportional(rates, trials, centres, ages, grid, life)
        self._finish(frame, spells.weight.sum(), ages, extended)

    def _rates(self, crude: Law) -> tuple[Array, Array]:
        """The death rates on the chosen `basis`, and the number of trials behind each."""
        rates = crude.rates
        trials = np.where(np.isnan(rates), 0.0, fitted(crude.all_exits.trials))
        if self.basis != COHORT:
            return rates, trials
        living = RADIX - running_sum(np.nan_to_num(crude.figures))[:, :-1]
        in_state = divide(crude.all_exits.survivors[:, :-1], living, 0.0)
        return rates * in_state, np.nan_to_num(divide(trials, in_state, 0.0))

    def _finish(self, X: Any, claims: float, ages: Array, rates: Array) -> None:
        law = continuance_from_rates(
            single_ages(ages),
            law_of(self.crude_).grid,
            np.clip(rates, 0, 1),
            retirement_age=self.retirement_age,
            name="Death alone",
            provenance=self._provenance(X, claims)
            | {
                "decrement": "death",
                "death_basis": self.basis,
                "cohort_day": law_of(self.crude_).first_day,
            },
        )
        if negative := ((rates < 0) & ~np.isnan(law.rates)).sum():
            law = replace(law, notes=(note("negative-rates", count=negative),))
        self.table_ = wrap(law)
        warn(law.notes)

    def _law(self) -> Law:
        """The fitted death rates, as one cause among all the exits of each age band."""
        deaths = survivors_of(self.table_)
        total, rates = law_of(self.crude_).all_exits, deaths.rates
        if self.basis == COHORT:
            rates = np.where(
                np.isnan(rates), np.nan, dying_in(total, deaths, deaths.ages)[:, : rates.shape[1]]
            )
        return Transition(
            bands=deaths.bands,
            grid=deaths.grid,
            counts=rates,
            stated_rates=rates,
            cause="death",
            total=total,
        )

    def _loadings(self, rates: Array, centres: Array, grid: Grid, life: Life) -> pd.DataFrame:
        spans = (
            self.duration_bands
            or _DURATION_BANDS["invalidity" if self.step == "year" else "incapacity"]
        )
        each = compose("each band of <<duration_bands>>", "chaque classe de <<duration_bands>>")
        spans = [check_ages(span, each) for span in spans]
        years = _years(grid)
        member = np.array([(years >= first) & (years <= last) for first, last in spans])
        if (member.sum(axis=0) > 1).any():
            raise refusal("duration-bands-overlap", value=self.duration_bands)
        loadings = np.full((len(centres), len(spans)), np.nan)
        for row, (crude, centre) in enumerate(zip(rates, centres, strict=True)):
            own = member & ~np.isnan(crude)
            if (seen := own.any(axis=1)).any():
                base = life.rates_at(centre + years)
                loadings[row, seen] = _fit_loadings(
                    crude, base, own[seen], grid.per_year, is_yearly=self.basis == COHORT
                )
        index = pd.Index([f"{a}-{b}" for a, b in self.crude_.age_bands], name="entry_ages")
        columns = pd.Index([str(a) if a == b else f"{a}-{b}" for a, b in spans], name="years")
        return pd.DataFrame(loadings, index=index, columns=columns)


def _years(grid: Grid) -> Array:
    """Whole years since entry, at the start of each period."""
    return np.asarray(np.arange(grid.periods) // grid.per_year, dtype=np.int64)


def _fit_loadings(
    crude: Array, base: Array, member: Array, per_year: float, *, is_yearly: bool
) -> Array:
    """Minimise ``Σ (l(t) − l*(t))²``, where l* chains the life table's rates times the loadings.

    t is each period or, as in the note, each whole year and the last period.
    """
    used = member.any(axis=0)
    target, ends = survival(crude[used]), np.flatnonzero(used) + 1
    counts = np.append(False, (ends % round(per_year) == 0) | (ends == ends[-1]) | (not is_yearly))

    def misfit(loadings: Array) -> Array:
        yearly = np.minimum((loadings @ member * base)[used], 1 - 1e-9)
        return np.asarray((survival(1 - (1 - yearly) ** (1 / per_year)) - target)[counts])

    found = least_squares(misfit, np.ones(len(member)), bounds=(0, np.inf), gtol=1e-14, xtol=1e-12)
    return np.asarray(found.x)


def _proportional(
    rates: Array, trials: Array, centres: Array, ages: Array, grid: Grid, life: Life
) -> Array:
    every = np.ones(grid.periods, dtype=bool)
    smooth = []
    for row in range(len(rates)):
        surface = RateSurface(rates[[row]], trials[[row]], Settings((2, 2), "reml"))
        surface.add(Part(np.arange(grid.periods), every, every), "reml")
        smooth.append(surface.fitted[0])
    between = np.column_stack([np.interp(ages, centres, period) for period in np.transpose(smooth)])
    nearest = np.clip(ages, centres[0], centres[-1])
    own, anchor = (life.rates_at(age[:, None] + _years(grid)) for age in (ages, nearest))
    return np.asarray(between * divide(own, anchor, 1.0))


def _quadratic(crude: Law, rates: Array, weights: Array, ages: Array) -> Array:
    """Weighted least squares on the rates of each age and period."""
    age_terms, duration_terms = (min(3, weights.any(axis=axis).sum()) for axis in (1, 0))

    def terms(entry_ages: Array) -> Array:
        by_age = np.vander((entry_ages - crude.ages.mean()) / 10, age_terms)
        return np.kron(
            by_age, np.vander(np.arange(crude.grid.periods) / crude.grid.periods, duration_terms)
        )

    root, rates = np.sqrt(weights).ravel(), np.nan_to_num(rates).ravel()
    coefficients = np.linalg.lstsq(terms(crude.ages) * root[:, None], rates * root)[0]
    return np.asarray((terms(ages) @ coefficients).reshape(len(ages), -1))
