"""Whether the entry date can be taken for a truncation date."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn.exceptions import ConvergenceWarning

from survlaws._base import plots
from survlaws._base.arrays import group_rows
from survlaws._base.errors import SurvlawsError, check_number
from survlaws._base.language import Language
from survlaws._base.notes import Note, note, quiet
from survlaws._base.result import Result
from survlaws._base.time import INCAPACITY_DAYS, MONTH
from survlaws._spells.arrays import as_spells
from survlaws.estimators import CoxHeterogeneity

_SIGNIFICANCE, _LARGE = 0.001, 1.05


@dataclass(frozen=True, repr=False, eq=False)
class EntryDependence(Result):
    """The result of `entry_dependence`.

    Attributes
    ----------
    hazard_ratio : float
        The factor by which the exit hazard is multiplied when entry is one month later. It is NaN
        if spells that are at risk together always entered at the same duration.
    interval : (float, float)
        Its 95% limits.
    p_value : float
        The p-value of the test that the hazard ratio is 1.
    dependent : bool
        Whether the effect is both large and beyond chance.
    """

    hazard_ratio: float
    interval: tuple[float, float]
    p_value: float
    dependent: bool

    @property
    def notes(self) -> tuple[Note, ...]:
        """The warning ``dependent-entry``, if it applies."""
        return (note("dependent-entry", ratio=self.hazard_ratio),) if self.dependent else ()

    def to_frame(self) -> pd.DataFrame:
        """The figures of the test, as one row."""
        row = [self.hazard_ratio, *self.interval, self.p_value, self.dependent]
        return pd.DataFrame(
            [row], columns=["hazard_ratio", "lower", "upper", "p_value", "dependent"]
        )

    def plot(self, *, ax: Any = None, lang: str = "en") -> Any:
        """The hazard ratio and its interval."""
        say = Language(lang)
        label = say("Entry one month later", "Entrée en observation un mois plus tard")
        return plots.forest(
            plots.axes(ax, say("Hazard ratio", "Rapport de risque")),
            [label],
            [self.hazard_ratio],
            *self.interval,
        )

    def _headline(self) -> str:
        return (
            "Entry depends on the exit"
            if self.dependent
            else "No sign that entry depends on the exit"
        )


def entry_dependence(spells: Any, *, threshold: float = _LARGE) -> EntryDependence:
    """Check that, at a given duration, the time of entry says nothing about the exit.

    Left truncation assumes this. The assumption fails if the entry date is really the start of the
    last payment period, and the table then has far too few survivors. The check fits Cox's model on
    entry time and age. The verdict rests on the size of the effect, since on many claims any effect
    is significant.

    Parameters
    ----------
    spells : DataFrame
        As from `SpellBuilder`.
    threshold : float
        Entry is dependent if the monthly hazard ratio is above this or below its inverse, with
        p < 0.001.

    Examples
    --------
    >>> from survlaws import SpellBuilder, load_reference, simulate_claims
    >>> from survlaws.validation import entry_dependence
    >>> laws = load_reference("bcac2010")
    >>> claims = simulate_claims(laws, 20_000, deductibles=[0, 30, 90], seed=1)
    >>> entry_dependence(SpellBuilder(("2019-01-01", "2023-12-31")).transform(claims)).dependent
    False
    """
    return entry_within_groups(spells, [], threshold)


def entry_within_groups(
    spells: Any, names: list[str], threshold: float = _LARGE
) -> EntryDependence:
    """The same check, comparing only spells that have the same labels in the columns `names`."""
    limit = np.log(check_number("threshold", threshold, 1))
    usable, groups = as_spells(spells), {}
    if names:
        labels = [pd.factorize(spells[name])[0][usable.row] for name in names]
        groups = {"group": group_rows(labels)[0]}
    else:
        usable = usable.merged()
    frame = usable.to_frame().assign(entry=usable.start / MONTH, **groups)
    is_long = len(usable) and np.average(usable.stop > INCAPACITY_DAYS, weights=usable.weight) > 0.2
    for covariates in (["entry", "age"], ["entry"]):
        try:
            with quiet(), warnings.catch_warnings():
                warnings.simplefilter("ignore", ConvergenceWarning)  # the interval is then wide
                step = "year" if is_long else "month"
                model = CoxHeterogeneity(covariates, strata=list(groups), step=step).fit(frame)
        except SurvlawsError:
            continue  # one age only, no exit, or no contrast between entry times
        row = model.summary_.loc["entry"]
        dependent = bool(abs(row["coef"]) > limit and row["p_value"] < _SIGNIFICANCE)
        interval = float(row["lower"]), float(row["upper"])
        return EntryDependence(
            float(row["hazard_ratio"]), interval, float(row["p_value"]), dependent
        )
    return EntryDependence(np.nan, (np.nan, np.nan), np.nan, False)
