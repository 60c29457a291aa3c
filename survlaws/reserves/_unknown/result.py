"""The public result for the claims not yet known, and their estimate from a triangle."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from survlaws._base import plots
from survlaws._base.chance import critical
from survlaws._base.errors import check_choice
from survlaws._base.language import Language
from survlaws._base.notes import warn
from survlaws._base.result import Result
from survlaws.reserves._unknown.triangle import as_triangle, development_of, without_slips

_MONTHS_DRAWN = 24


@dataclass(frozen=True, repr=False, eq=False)
class UnknownClaims(Result):
    """The claims that had begun by a closing, and are not in the file.

    Attributes
    ----------
    claims : float
        Their expected number.
    claims_range : (float, float)
        The 95% range of their true number. It is missing with the chain ladder.
    reserve, reserve_range : float and (float, float)
        Their expected cost, and its 95% range. Both are missing unless they come from a valuation.
    arrears : float
        The part of `reserve` for claims that the file holds, but that became known after the
        closing: what they cost beyond their reserve as open claims.
    by_month : DataFrame
        By month of onset: the claims `known`, those `unknown`, and after a valuation their
        `reserve`.
    triangle : DataFrame
        The known claims, cumulated by month of onset and months of delay.
    delays : Series
        The share of claims that is known after each delay from onset, in days or in months.
    """

    claims: float
    claims_range: tuple[float, float]
    by_month: pd.DataFrame
    triangle: pd.DataFrame
    delays: pd.Series
    reserve: float = np.nan
    reserve_range: tuple[float, float] = (np.nan, np.nan)
    arrears: float = 0.0

    def to_frame(self) -> pd.DataFrame:
        """A row for each month of onset."""
        return self.by_month.copy()

    def plot(self, kind: str = "months", *, ax: Any = None, lang: str = "en") -> Any:
        """The known and unknown claims of the last ``months``, or the ``delays``."""
        say = Language(lang)
        if check_choice("kind", kind, ("months", "delays")) == "months":
            names = {"known": say("Known", "Connus"), "unknown": say("Not yet known", "Tardifs")}
            counts = self.by_month[list(names)].tail(_MONTHS_DRAWN).rename(index=str, columns=names)
            ax = plots.axes(
                ax, say("Month of onset", "Mois de survenance"), say("Claims", "Sinistres")
            )
            plots.bars(ax, counts, say, every=6)
            ax.set_ylim(0, 1.3 * ax.get_ylim()[1])  # room for the legend
            return ax
        unit = say.steps(str(self.delays.index.name).removesuffix("s"))
        label = say("Delay from onset ({u})", "Délai depuis la survenance ({u})", u=unit)
        ax = plots.axes(ax, label, say("Share of claims known", "Part des sinistres connus"))
        shown = self.delays[: int(1.2 * (self.delays < 0.99).sum()) + 2]
        end = int(1.2 * len(shown)) if shown.iloc[-1] >= 1 else len(shown)
        ax.step([*shown.index, end], [*shown, shown.iloc[-1]], where="post", color=plots.BLUE)
        ax.set_ylim(0, 1.05)
        plots.plain_ticks(ax.yaxis, say, ".0%")
        plots.whole_ticks(ax.xaxis)
        return ax

    def _headline(self) -> str:
        low, high = self.claims_range
        text = f"{self.claims:,.1f} claims not yet known"
        text += f" ({low:,.0f} to {high:,.0f})" if high == high else ""
        return text + (f", for a reserve of {self.reserve:,.0f}" if self.reserve >= 0 else "")

    def _preview(self) -> pd.DataFrame:
        return self.by_month.tail(8)


def range_of(mean: float, variance: float) -> tuple[float, float]:
    """A 95% range for a positive amount, by Wilson and Hilferty's form of the gamma law."""
    if not mean > 0:
        return 0.0, 0.0
    skew = variance / (9 * mean**2)
    low, high = (
        mean * np.maximum(1 - skew + critical(0.95) * np.array([-1, 1]) * np.sqrt(skew), 0) ** 3
    )
    return float(low), float(high)


def claims_to_come(triangle: Any, method: str = "credibility") -> UnknownClaims:
    """Estimate the number of claims not yet known, from a triangle of counts.

    To value them too, give the triangle to `run_valuation`.

    Parameters
    ----------
    triangle : DataFrame or path
        Cumulated counts of known claims. There is a row for each month of onset, such as 201401 or
        2014-01, and a column for each month of delay, starting with the month of onset itself.
    method : {"credibility", "chain-ladder"}
        The chain ladder scales up each month's own known claims, however few, by the delays of the
        whole triangle. ``credibility`` takes the recent delays, and draws each month towards the
        trend and the season: the less of a month is known, the more it is drawn. It needs 12 months
        that are mostly known, and treats a cumulated count that falls by over a tenth as a typing
        error.

    Examples
    --------
    Half of the claims are known in their month of onset, so 12 of March's are still to come.

    >>> import pandas as pd
    >>> from survlaws.reserves import claims_to_come
    >>> counts = pd.DataFrame([[10, 20], [15, 30], [12, None]], ["2023-01", "2023-02", "2023-03"])
    >>> claims_to_come(counts, "chain-ladder").claims
    12.0
    """
    counts = as_triangle(triangle)
    is_default = check_choice("method", method, ("credibility", "chain-ladder")) == "credibility"
    mended, notes = without_slips(counts)
    warn(notes)
    development, delays = development_of(mended if is_default else counts, is_recent=is_default)
    if is_default:
        unknown, variance = development.by_credibility()
        limits = range_of(unknown.sum(), unknown.sum() + variance)
    else:
        unknown, limits = development.chain_ladder(), (np.nan, np.nan)
    by_month = pd.DataFrame({"known": development.known, "unknown": unknown}, counts.index)
    return UnknownClaims(float(unknown.sum()), limits, by_month, counts, delays)
