"""Tests of a table's fit, on cells pooled until each is large enough."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc, ndtr, xlogy

from survlaws._base import plots
from survlaws._base.errors import SurvlawsError, check_number, refusal
from survlaws._base.language import Language
from survlaws._base.result import Result
from survlaws._base.types import Array
from survlaws._laws.records import Law
from survlaws._spells.arrays import as_spells
from survlaws._spells.expected import ExpectedExits, expected_cells
from survlaws._tables.public import Table
from survlaws._tables.unwrap import law_of
from survlaws.validation._limits import equivalent_trials
from survlaws.validation._pooling import Pool, pooled


@dataclass(frozen=True, repr=False, eq=False)
class FitTest(Result):
    """A test of fit. On many claims every test rejects: read `gap` beside `p_value`.

    Attributes
    ----------
    name : str
        The name of the test.
    statistic, p_value : float
        For signs and runs, the statistic is a standard normal score.
    df : float
        Degrees of freedom, for χ² and deviance; else NaN.
    gap : float
        The typical relative error of the table's rates, beyond chance:
        ``√(Σ [(O − E)² − V] / E  /  Σ E)``.
    ratio : float
        Observed over expected exits, in all.
    groups : DataFrame
        The pooled cells, each labelled by the entry age and the duration of its first cell.
    """

    name: str
    statistic: float
    df: float
    p_value: float
    gap: float
    ratio: float
    groups: pd.DataFrame

    def to_frame(self) -> pd.DataFrame:
        """One row."""
        names = ("statistic", "df", "p_value", "gap", "ratio")
        return pd.DataFrame({name: [getattr(self, name)] for name in names}, index=[self.name])

    def plot(self, *, ax: Any = None, lang: str = "en") -> Any:
        """The pooled residuals, beside the normal law that they follow if the table is true."""
        say = Language(lang)
        ax = plots.axes(
            ax, say("Standardised residual", "Résidu réduit"), say("Density", "Densité")
        )
        ax.hist(self.groups["residual"], bins=30, density=True, color=plots.BLUE, alpha=0.6)
        z = np.linspace(-4, 4, 200)
        ax.plot(z, np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi), color=plots.ORANGE)
        return ax

    def _headline(self) -> str:
        return (
            f"{self.name.capitalize()} test on {len(self.groups):,} pooled cells: "
            f"p = {self.p_value:.3g}, gap {self.gap:.1%}"
        )


def chi_square_test(
    spells: Any, table: Table, *, edf: float | None = None, min_variance: float = 5.0
) -> FitTest:
    """Pearson's test: ``Σ (O − E)² / V`` over pooled cells, with exact expected exits.

    Parameters
    ----------
    spells : DataFrame
        As from `SpellBuilder`.
    table : ContinuanceTable or TransitionTable
        The table to test.
    edf : float, optional
        The degrees of freedom that fitting used. By default, the table's own if it was fitted on
        these very spells, and 0 otherwise.
    min_variance : float
        Cells are pooled along durations, then ages, until their variance reaches this.

    Examples
    --------
    >>> from survlaws import SpellBuilder, load_reference, simulate_claims
    >>> from survlaws.validation import chi_square_test
    >>> table = load_reference("bcac2010").incapacity
    >>> claims = simulate_claims(table, 20_000, seed=1)
    >>> spells = SpellBuilder(("2019-01-01", "2023-12-31")).transform(claims)
    >>> chi_square_test(spells, table).p_value > 0.05
    True
    >>> chi_square_test(spells, table.with_margin(0.1)).p_value < 0.001
    True
    """
    return _pearson(_pool_of(spells, table, min_variance), edf)


def deviance_test(
    spells: Any, table: Table, *, edf: float | None = None, min_variance: float = 5.0
) -> FitTest:
    """The binomial deviance over pooled cells, with Williams' correction for small ones.

    The parameters are those of `chi_square_test`.

    Examples
    --------
    >>> from survlaws import SpellBuilder, load_reference, simulate_claims
    >>> from survlaws.validation import deviance_test
    >>> table = load_reference("bcac2010").incapacity
    >>> claims = simulate_claims(table, 20_000, seed=1)
    >>> spells = SpellBuilder(("2019-01-01", "2023-12-31")).transform(claims)
    >>> deviance_test(spells, table).p_value > 0.05
    True
    """
    return _deviance(_pool_of(spells, table, min_variance), edf)


def signs_test(spells: Any, table: Table, *, min_variance: float = 5.0) -> FitTest:
    """Whether as many pooled cells lie above their median as below: a test of bias.

    Examples
    --------
    >>> from survlaws import SpellBuilder, load_reference, simulate_claims
    >>> from survlaws.validation import signs_test
    >>> table = load_reference("bcac2010").incapacity
    >>> claims = simulate_claims(table, 20_000, seed=1)
    >>> spells = SpellBuilder(("2019-01-01", "2023-12-31")).transform(claims)
    >>> signs_test(spells, table.with_margin(0.2)).p_value < 0.001
    True
    """
    return _signs(_pool_of(spells, table, min_variance))


def runs_test(spells: Any, table: Table, *, min_variance: float = 5.0) -> FitTest:
    """Whether the signs of pooled cells cluster along durations: a test of shape, by statsmodels.

    It does not see a table that is off by the same amount everywhere.

    Examples
    --------
    >>> from survlaws import SpellBuilder, load_reference, simulate_claims
    >>> from survlaws.validation import runs_test
    >>> table = load_reference("bcac2010").incapacity
    >>> claims = simulate_claims(table, 20_000, seed=1)
    >>> spells = SpellBuilder(("2019-01-01", "2023-12-31")).transform(claims)
    >>> runs_test(spells, table).p_value > 0.05
    True
    """
    return _runs(_pool_of(spells, table, min_variance))


def every_test(cells: ExpectedExits, law: Law) -> list[FitTest]:
    """Run each of the four tests of fit for which there are enough exits."""
    found = []
    with suppress(SurvlawsError):
        pool = pooled(cells, law)
        found += [_signs(pool), _runs(pool)]
        found[:0] = [_pearson(pool, None), _deviance(pool, None)]
    return found


def _pool_of(spells: Any, table: Table, min_variance: float) -> Pool:
    usable, law = as_spells(spells), law_of(table)
    return pooled(expected_cells(usable, law, exact=True), law, min_variance)


def _pearson(pool: Pool, edf: float | None) -> FitTest:
    statistic = float((pool.groups["residual"] ** 2).sum())
    return _chi_square("chi-square", statistic, pool.groups, pool.edf if edf is None else edf)


def _deviance(pool: Pool, edf: float | None) -> FitTest:
    groups, used = pool
    observed, expected, variance = (
        groups[name].to_numpy() for name in ("observed", "expected", "variance")
    )
    trials = np.maximum(equivalent_trials(expected, variance), observed)
    staying = trials - observed
    deviance = 2 * (
        xlogy(observed, observed / expected) + xlogy(staying, staying / (trials - expected))
    )
    correction = 1 + (1 / variance - 1 / trials) / 6
    return _chi_square(
        "deviance", float((deviance / correction).sum()), groups, used if edf is None else edf
    )


def _signs(pool: Pool) -> FitTest:
    size = len(pool.groups)
    return _normal("signs", (2 * _is_above(pool.groups).sum() - size) / np.sqrt(size), pool.groups)


def _runs(pool: Pool) -> FitTest:
    """Wald and Wolfowitz's runs test, written here because statsmodels is slow to import."""
    above = _is_above(pool.groups)
    size, pairs = len(above), 2.0 * above.sum() * (~above).sum()
    if min(above.sum(), (~above).sum()) < 2:
        return _normal("runs", np.nan, pool.groups)
    changes, variance = (
        np.count_nonzero(np.diff(above)),
        pairs * (pairs - size) / size**2 / (size - 1),
    )
    return _normal("runs", (changes - pairs / size) / np.sqrt(variance), pool.groups)


def _is_above(groups: pd.DataFrame) -> Array:
    """Whether each count is above its median, which lies ``(1 − 2q) / 6`` under its mean."""
    rate = 1 - groups["variance"] / groups["expected"]
    return np.asarray(groups["observed"] > groups["expected"] - (1 - 2 * rate) / 6)


def _chi_square(name: str, statistic: float, groups: pd.DataFrame, edf: float) -> FitTest:
    freedom = len(groups) - check_number("edf", edf, 0)
    if freedom < 1:
        raise refusal("no-freedom-left", edf=edf, groups=len(groups))
    return _result(name, statistic, freedom, chdtrc(freedom, statistic), groups)


def _normal(name: str, score: float, groups: pd.DataFrame) -> FitTest:
    return _result(name, score, np.nan, 2 * ndtr(-abs(score)), groups)


def _result(
    name: str, statistic: float, freedom: float, p_value: float, groups: pd.DataFrame
) -> FitTest:
    observed, expected = groups["observed"], groups["expected"]
    excess = (((observed - expected) ** 2 - groups["variance"]) / expected).sum() / expected.sum()
    gap, ratio = float(np.sqrt(max(excess, 0))), float(observed.sum() / expected.sum())
    return FitTest(name, float(statistic), float(freedom), float(p_value), gap, ratio, groups)
