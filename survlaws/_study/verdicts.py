"""Whether each set of laws is prudent."""

from dataclasses import dataclass

import numpy as np

from survlaws._study.records import Study

# Within this share of the expected days, a table is called neither prudent nor imprudent.
_NEUTRAL = 0.02
# A gap this wide that chance may still explain shows too few claims, not a good table.
_WIDE = 0.05


@dataclass(frozen=True)
class Judgement:
    """Actual over expected cost, its limits, and what was counted: days, transitions or exits."""

    ratio: float
    low: float
    high: float
    measure: str

    @property
    def verdict(self) -> str:
        if self.high < 1 and self.ratio < 1 - _NEUTRAL:
            return "prudent"
        if self.low > 1 and self.ratio > 1 + _NEUTRAL:
            return "not-prudent"
        return "undecided" if abs(self.ratio - 1) > _WIDE else "in-line"


def judge(study: Study, which: str) -> Judgement:
    """By days paid, which is what a reserve covers; failing that, by exits."""
    if found := over_years(study, which):
        return found
    exits = study.main_law.trials[which].exact
    ratio, low, high = (1 / max(value, 1e-9) for value in (exits.ratio, *exits.interval[::-1]))
    return Judgement(ratio, low, high, "exits")


def over_years(study: Study, which: str, what: str = "days") -> Judgement | None:
    """Observed over expected in all the years."""
    if study.years is None:
        return None
    years = study.years.by_laws[which].years
    expected = years[f"expected_{what}"].sum()
    if not expected > 0:
        return None
    ratio = years[f"observed_{what}"].sum() / expected
    margin = np.sqrt(((years[f"{what}_upper"] - years[f"expected_{what}"]) ** 2).sum()) / expected
    return Judgement(ratio, ratio - margin, ratio + margin, what)


def verdicts(study: Study) -> dict[str, str]:
    return {which: judge(study, which).verdict for which in reversed(study.main_law.trials)}
