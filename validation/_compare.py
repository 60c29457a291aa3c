"""The comparison of a table, or of a set of laws, with a reference."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from survlaws._base import plots
from survlaws._base.arrays import append, divide, tail_sum
from survlaws._base.errors import check_ages, refusal
from survlaws._base.language import Language
from survlaws._base.notes import VOID, warn
from survlaws._base.result import Result
from survlaws._base.time import Grid
from survlaws._base.types import Array
from survlaws._laws.build import continuance_from_rates, single_ages
from survlaws._laws.names import law_title
from survlaws._laws.operations import by_single_age, cut, expectancy, to_monthly
from survlaws._laws.records import LAWS, Continuance, Law, Laws, Transition
from survlaws._laws.sets import combined, replaced, retiring
from survlaws._laws.words import LAW_OF
from survlaws._spells.arrays import as_spells
from survlaws._spells.expected import expected_cells
from survlaws._tables.base import record_of
from survlaws._tables.unwrap import continuance_of, laws_of
from survlaws.reserves._present_values.annuity import Annuity
from survlaws.reserves._present_values.discount import Discount
from survlaws.reserves._present_values.pending import Pending

Pair = tuple[Array, Array]


@dataclass(frozen=True, repr=False, eq=False)
class TableComparison(Result):
    """The result of `compare_tables`. Each figure is a mean, over cells, of table over reference.

    Attributes
    ----------
    ratios : DataFrame
        By law, the ratios of `rates`, `expectancies` and, with a discount rate, `reserves`. Each
        has a `_weighted` form, by exposure where there is any. For transitions, the reserve is that
        of pending invalidity.
    cells : dict of DataFrame
        By law, the ratio of expectancies (for transitions, of rates) by entry age and duration.
    invalidity_share : DataFrame or None
        For two full sets: invalidity's share of the time still to be spent off work, by duration
        in incapacity, as a mean over ages.
    """

    ratios: pd.DataFrame
    cells: dict[str, pd.DataFrame]
    invalidity_share: pd.DataFrame | None

    def to_frame(self) -> pd.DataFrame:
        """The ratios."""
        return self.ratios.copy()

    def plot(self, *, ax: Any = None, lang: str = "en") -> Any:
        """A heat map of the first law's ratios."""
        from matplotlib.colors import Normalize

        say, (law, cells) = Language(lang), next(iter(self.cells.items()))
        reach = max(0.05, min(1.0, float((cells - 1).abs().stack().quantile(0.98))))
        ax = plots.axes(
            ax, say("Duration", "Ancienneté"), plots.age_label(say), law_title(law, say)
        )
        return plots.heat_map(
            ax,
            cells,
            say,
            label=say("Table / reference", "Table / référence"),
            norm=Normalize(1 - reach, 1 + reach),
        )

    def _headline(self) -> str:
        return "Mean ratios of the table to the reference"


def compare_tables(
    table: Any,
    reference: Any,
    *,
    ages: tuple[int, int] | None = None,
    spells: Any = None,
    rate: Any = None,
) -> TableComparison:
    """Ratios of exit rates, of "advance" expectancies and of reserve factors.

    Tables are brought to one step, horizon and retirement age. The combined law is weighted by
    the exposure in incapacity. Cells where the reference is 0 are left out. For the effect on a
    portfolio's reserve, see `survlaws.reserves.compare_bases`.

    Parameters
    ----------
    table, reference : ContinuanceTable, TransitionTable or LawSet
        Both of one kind. Two sets are compared on the laws they share, and on the combined law.
    ages : (int, int), optional
        The entry ages to compare. By default, those of `table`.
    spells : DataFrame, optional
        Spells of the first law's state, whose exposure weights the means. By default, the
        exposure that either table was fitted on.
    rate : float or mapping, optional
        The discount rate, to compare reserve factors.

    Examples
    --------
    >>> from survlaws import load_reference
    >>> from survlaws.validation import compare_tables
    >>> bcac = load_reference("bcac2010").invalidity
    >>> ratios = compare_tables(bcac.with_margin(0.1), bcac).ratios
    >>> round(float(ratios.loc["invalidity", "rates"]), 3)
    0.9
    """
    pairs = _pairs(table, reference)
    laws = [law for role, pair in pairs.items() for law in pair if role != "combined"]
    warn(item for law in laws for item in law.doubts if item.severity == VOID)
    discount = None if rate is None else Discount(rate)
    rows, cells, share = {}, {}, None
    first_state = "invalidity" if next(iter(pairs)) == "invalidity" else "incapacity"
    for law, pair in pairs.items():
        own = pair[0].ages
        if ages is not None:
            own = np.intersect1d(own, np.arange(check_ages(ages)[0], ages[1] + 1))
        if not len(own):
            raise refusal("no-age-to-compare", law=LAW_OF[law], ages=ages)
        if isinstance(pair[0], Transition) and isinstance(pair[1], Transition):
            measures, own, grid = _transitions((pair[0], pair[1]), own)
        else:
            measures, own, grid = _continuances([each.all_exits for each in pair], own, discount)
        if law == "transition" and discount and "combined" in pairs:
            first, second = _at_one_retirement(laws_of(table), laws_of(reference))
            measures["reserves"] = (
                _pending(first, own, grid, discount),
                _pending(second, own, grid, discount),
            )
        sources = pairs["incapacity"] if law == "combined" else pair
        if law == "combined":
            monthly = [to_monthly(each.all_exits) for each in sources]
            grid, share = monthly[0].grid, _invalidity_share(measures["expectancies"], monthly, own)
        is_weighed = spells is not None and (law == "invalidity") == (first_state == "invalidity")
        weights = _exposure(sources, own, grid, spells if is_weighed else None)
        ratios = {name: divide(*values) for name, values in measures.items()}
        rows[law] = {name: _mean(r, np.ones(r.shape)) for name, r in ratios.items()}
        width = measures["rates"][0].shape[1]
        weights = np.pad(weights, ((0, 0), (0, max(0, width - weights.shape[1]))))[:, :width]
        rows[law] |= {f"{name}_weighted": _mean(r, weights) for name, r in ratios.items()}
        cells[law] = pd.DataFrame(
            ratios.get("expectancies", ratios["rates"]), index=pd.Index(own, name="entry_age")
        )
    names = [
        name + end
        for name in ("rates", "expectancies", "reserves")[: 3 if discount else 2]
        for end in ("", "_weighted")
    ]
    return TableComparison(
        pd.DataFrame.from_dict(rows, orient="index").reindex(columns=names), cells, share
    )


def _pairs(table: object, reference: object) -> dict[str, tuple[Law, Law]]:
    own, other = record_of(table), record_of(reference)
    if isinstance(own, Transition) and isinstance(other, Transition):
        return {"transition": (own, other)}
    if not (isinstance(own, Laws) and isinstance(other, Laws)):
        pair = continuance_of(table), continuance_of(reference, "reference")
        return {"invalidity" if pair[0].is_invalidity else "incapacity": pair}
    pairs = {law: (own.need(law), other.need(law)) for law in own.present if law in other.present}
    if not pairs:
        raise refusal("no-common-law")
    if len(pairs) == len(LAWS):
        first, second = map(combined, _at_one_retirement(own, other))
        pairs["combined"] = first, second
    return pairs


def _at_one_retirement(*bases: Laws) -> list[Laws]:
    age = min(retiring(laws)[1] for laws in bases)
    return [replaced(laws, {"invalidity": cut(laws.staying("invalidity"), age)}) for laws in bases]


def _continuances(
    pair: list[Continuance], ages: Array, discount: Discount | None
) -> tuple[dict[str, Pair], Array, Grid]:
    if pair[0].grid.step != pair[1].grid.step:
        pair = [to_monthly(table) for table in pair]
    if retirements := [age for table in pair if (age := table.retirement_age)]:
        pair, ages = (
            [cut(by_single_age(t), min(retirements)) for t in pair],
            ages[ages < min(retirements)],
        )
    grid = Grid(pair[0].grid.step, min(table.grid.periods for table in pair))
    alive = np.array([table.survivors[table.rows(ages), : grid.periods + 1] for table in pair])
    alive[:, np.isnan(alive).any(axis=0)] = np.nan
    # A triangular table is compared up to retirement included, as the published ratios are.
    is_compared = ~np.isnan(alive[0])
    is_compared[:, -1] &= bool(retirements)

    def both(measure: Callable[[int], Array]) -> Pair:
        first, second = (np.where(is_compared, measure(i), np.nan) for i in (0, 1))
        return first, second

    measures = {
        "rates": both(lambda i: append(pair[i].rates[pair[i].rows(ages), : grid.periods], np.nan)),
        "expectancies": both(lambda i: divide(tail_sum(np.nan_to_num(alive[i])), alive[i])),
    }
    if discount:
        alike = [
            Continuance(bands=single_ages(ages), grid=grid, survivors=values) for values in alive
        ]
        measures["reserves"] = both(
            lambda i: Annuity(alike[i], ages, discount, "trapezoid").moments(
                np.arange(grid.periods + 1.0)
            )[0]
        )
    return measures, ages, grid


def _transitions(pair: tuple[Transition, ...], ages: Array) -> tuple[dict[str, Pair], Array, Grid]:
    ages = ages[ages <= pair[1].ages[-1]]
    grid = min((table.grid for table in pair), key=lambda grid: grid.periods)
    first, second = (
        divide(table.counts_on(grid, ages), table.all_exits.alive_on(grid, ages)) for table in pair
    )
    return {"rates": (first, second)}, ages, grid


def _pending(laws: Laws, ages: Array, grid: Grid, discount: Discount) -> Array:
    positions = laws.staying("incapacity").grid.position(grid.knots[:-1])
    return Pending(laws, ages, discount, "trapezoid").moments(positions)[0]


def _exposure(pair: tuple[Law, Law], ages: Array, grid: Grid, spells: Any) -> Array:
    """The initial exposure by age and period, from the spells or a table; NaN if there is none."""
    if spells is not None:
        flat = continuance_from_rates(single_ages(ages), grid, np.zeros((len(ages), grid.periods)))
        found = expected_cells(as_spells(spells), flat, exact=False)
        return np.asarray(pd.DataFrame(found.exposure, found.ages).reindex(ages, fill_value=0.0))
    for table in pair:
        if (
            table.exposure is not None
            and table.grid.step == grid.step
            and table.grid.periods >= grid.periods
        ):
            rows = table.rows(ages)
            width = np.diff(table.bands)[rows] + 1
            return np.asarray(
                np.nan_to_num(table.exposure[rows, : grid.periods])
                / width
                * ~table.outside(ages)[:, None]
            )
    return np.full((len(ages), grid.periods), np.nan)


def _mean(ratios: Array, weights: Array) -> float:
    is_known = ~np.isnan(ratios)
    return float(divide(ratios[is_known] @ weights[is_known], weights[is_known].sum()))


def _invalidity_share(totals: Pair, incapacities: list[Continuance], ages: Array) -> pd.DataFrame:
    shares = {}
    for name, whole, monthly in zip(("table", "reference"), totals, incapacities, strict=True):
        width = min(monthly.grid.periods, whole.shape[1])
        own = expectancy(monthly, "advance")[monthly.rows(ages), :width]
        total = whole[:, :width]
        is_whole = ~np.isnan(total).any(axis=1)  # ages that cannot reach the switch would blur it
        shares[name] = pd.DataFrame(1 - own / total)[is_whole].mean()
    return pd.DataFrame(shares).rename_axis("duration")
