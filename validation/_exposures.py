"""Kaplan-Meier beside Hoem, as a check of the exposures."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from survlaws._base import plots
from survlaws._base.arrays import divide
from survlaws._base.language import Language
from survlaws._base.notes import quiet
from survlaws._base.result import Result
from survlaws._laws.records import fitted
from survlaws._tables.unwrap import law_of
from survlaws.estimators import HoemExposure, KaplanMeierLaw


@dataclass(frozen=True, repr=False, eq=False)
class ExposureCheck(Result):
    """The result of `check_exposures`.

    Attributes
    ----------
    rates : DataFrame
        By duration: `exposure`, and the mean rates `kaplan_meier` and `hoem`, weighted by it.
    gap : float
        The mean distance between the two estimates by cell, relative to the mean rate.
    """

    rates: pd.DataFrame
    gap: float
    _step: str

    def to_frame(self) -> pd.DataFrame:
        """The rates by duration."""
        return self.rates.copy()

    def plot(self, *, ax: Any = None, lang: str = "en") -> Any:
        """Plot the Kaplan-Meier and the Hoem rates, by duration."""
        say = Language(lang)
        ax = plots.axes(
            ax, plots.duration_label(say, self._step), say("Exit rate", "Taux de sortie")
        )
        ax.plot(self.rates["hoem"], "o", color=plots.ORANGE, markersize=3, label="Hoem")
        return plots.curves(ax, {"Kaplan-Meier": self.rates["kaplan_meier"]}, say, log=True)

    def _headline(self) -> str:
        return f"Kaplan-Meier and Hoem differ by {self.gap:.2%} of the exit rate, on average"


def check_exposures(spells: Any, **layout: Any) -> ExposureCheck:
    """Compare Kaplan-Meier's rates, which use no exposure, with Hoem's, which rest on it.

    They are close unless many spells start or are censored inside a period of steep hazard.
    `layout` takes the parameters of `KaplanMeierLaw`.

    Examples
    --------
    >>> from survlaws import SpellBuilder, load_reference, simulate_claims
    >>> from survlaws.validation import check_exposures
    >>> claims = simulate_claims(load_reference("bcac2010"), 20_000, seed=1)
    >>> check_exposures(SpellBuilder(("2019-01-01", "2023-12-31")).transform(claims)).gap < 0.02
    True
    """
    with quiet():
        tables = [
            law_of(kind(**layout).fit(spells).table_) for kind in (KaplanMeierLaw, HoemExposure)
        ]
    exposure = np.where(np.isnan(tables[0].rates), 0, fitted(tables[0].exposure))
    first, second = (np.nan_to_num(table.rates) * exposure for table in tables)
    total = exposure.sum(axis=0)
    columns = {
        "exposure": total,
        "kaplan_meier": divide(first.sum(axis=0), total),
        "hoem": divide(second.sum(axis=0), total),
    }
    gap = float(divide(np.abs(first - second).sum(), first.sum()))
    return ExposureCheck(pd.DataFrame(columns).rename_axis("duration"), gap, tables[0].grid.step)
