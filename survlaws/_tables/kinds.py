"""Tell what a table's figures are. Words propose a kind; the figures must look like it."""

import numpy as np

from survlaws._base.errors import refusal
from survlaws._base.messages import Text, compose
from survlaws._base.time import INCAPACITY_MONTHS, RADIX
from survlaws._base.types import Array
from survlaws._tables.cells import says
from survlaws._tables.layouts import Found
from survlaws._tables.steps import blank_past_retirement, triangle

KINDS = {
    "survivors": compose("survivors", "des effectifs maintenus"),
    "exit_rates": compose("probabilities of leaving", "des probabilités de sortie"),
    "stay-rates": compose("probabilities of staying", "des probabilités de maintien"),
    "transition": compose(
        "transitions per original 10,000", "des passages pour 10 000 à l'origine"
    ),
    "transition-rates": compose("probabilities of transition", "des probabilités de passage"),
    "life": compose("a life table", "une table de mortalité"),
}
TRANSITIONS = ("transition", "transition-rates")
PASSAGE = r"passages?|transitions?|entrees? en inval\w*|incap\w*\W+(vers |to |en )inval\w*"
# Figures that are laid out as a law is, and are not one.
DERIVED = (
    r"pm|provisions?|baremes?|reserves?|factors?|coef\w*|exposures?|expositions?|esperances?|"
    r"expectancy|ecarts?|std|errors?|annuites?"
)
TOLD = compose("the option given", "l'option indiquée")
_WORDS = compose("the titles, which the figures confirm", "les titres, confirmés par les valeurs")
_FALLING = compose(
    "each row decreases from an initial number of lives",
    "chaque ligne décroît à partir d'un effectif initial",
)
_SWITCH = compose(
    "counts that peak at three years", "les effectifs présentent un pic à trois ans d'ancienneté"
)
_LOW = compose("most values are below 0.5", "la plupart des valeurs sont inférieures à 0,5")
_HIGH = compose(
    "the values are close to 1, and both rise and fall",
    "les valeurs sont proches de 1 et non monotones",
)
_RISING = compose(
    "the values lie between 0 and 1, and rise with age",
    "les valeurs, comprises entre 0 et 1, croissent avec l'âge",
)


def tell_kind(found: Found, values: Array, ages: Array, first: int) -> tuple[str, Text]:
    """The kind and the evidence for it. `first` is the label of the first duration."""
    titles = [found.sheet, *found.texts]
    if found.kind is None and says(DERIVED, found.sheet) and np.ptp(values[:, 0]) > 0:
        raise refusal("ambiguous-kind")
    is_passage = found.kind == "transition" or (found.kind is None and says(PASSAGE, *titles))
    if found.kind in (None, "survivors") and _are_survivors(values, found.kind, first):
        return "survivors", _WORDS if found.kind else _FALLING
    if is_passage:
        return _of_transitions(values, ages, titles), _WORDS
    if found.kind is None and _peak_at_switch(values, first) and _are_counts(values, ages):
        return "transition", _SWITCH
    return _of_fractions(found, values, ages, first)


def starts_highest(values: Array) -> bool:
    return bool((values[:, 0] > 0).all() and not (values > values[:, :1]).any())


def _moves(values: Array) -> tuple[float, float]:
    """The shares of steps along a row that rise, and that fall, fillers aside."""
    steps = np.diff(np.where(values == 0, np.nan, values))
    count = max(1, int((~np.isnan(steps)).sum()))
    return float((steps > 0).sum() / count), float((steps < 0).sum() / count)


def _are_survivors(values: Array, named: str | None, first: int) -> bool:
    """Whether the figures are survivors, which decrease from a radix.

    Rates may decrease too, but they start neither from a constant nor above 100.
    """
    highest = np.nan_to_num(values).max()
    if named and highest > 100:
        return True
    if (
        np.ptp(values[:, 0]) > 0
        and (abs(np.nansum(values, axis=1) / RADIX - 1) < 0.05).mean() > 0.9
    ):
        return False  # rows that add up to the radix count exits
    rises = (np.diff(values) > 0).sum() / values.size if highest > 100 else _moves(values)[0]
    has_radix = highest > 100 or (np.ptp(values[:, 0]) == 0 and highest in (1, 100))
    return bool(starts_highest(values) and rises < 0.1 and (has_radix or named))


def _peak_at_switch(values: Array, first: int) -> bool:
    totals = np.nan_to_num(values).sum(axis=0)
    is_three_years = len(totals) + (first if first > 1 else 0) == INCAPACITY_MONTHS
    return bool(is_three_years and totals[-1] == totals.max() > 4 * totals[0])


def _are_counts(values: Array, ages: Array) -> bool:
    """Whether transitions are counts per 10,000, not fractions or percentages.

    Past age 50, more than 100 in 10,000 pass to invalidity at three years, so true counts exceed
    100 there.
    """
    figures = np.nan_to_num(values)
    may_be_percent = figures.max() <= 105 and (figures % 1).any() and ages[-1] >= 50
    return bool(figures.max() > 1.5 and not may_be_percent)


def _of_transitions(values: Array, ages: Array, titles: list[str]) -> str:
    figures = np.nan_to_num(values)
    is_per_radix = says(r"10\W?000|transitions by|counts", *titles)
    is_rate = says(r"taux|rates?|proba\w*", *titles) or "%" in "".join(titles)
    is_count = says("nombres?|effectifs?|nb", *titles) and not is_rate and figures.max() > 1.5
    # The legal table is titled "probabilités de passage", and holds counts.
    if (
        is_per_radix
        or is_count
        or (_are_counts(values, ages) and (figures.max() > 105 or not is_rate))
    ):
        return "transition"
    if np.median(figures[:, 0]) > 0.1 and figures.max() <= 1.5:
        raise refusal("ambiguous-kind")  # too many for transitions in the first period
    # Shares of the original number stay far below this, even at the switch.
    if 0.2 < figures.max() <= 1.5 and (figures % 1).any():
        return "transition-rates"
    raise refusal("ambiguous-transitions")


def _of_fractions(found: Found, values: Array, ages: Array, first: int) -> tuple[str, Text]:
    titles, filled = [found.sheet, *found.texts], values[np.nan_to_num(values) != 0]
    highest, usual = filled.max(initial=0), np.median(filled) if filled.size else 0
    rises, falls = _moves(values)
    is_exit = found.kind == "exit_rates" or says("sorties?|exits?|qx", *titles)
    if found.kind == "exit_rates" or (is_exit and highest <= 1 and usual < 0.75):
        return "exit_rates", _WORDS
    # A table whose survivors rise here and there has probabilities of staying just over 1.
    if not is_exit and highest < 1.5 and usual > 0.6:
        is_stay = found.kind == "stay-rates" or says(r"maintien|stay\w*|px", *titles)
        if is_stay and (rises > 0.1 or says("px", *titles)):
            return "stay-rates", _WORDS
        if rises > 0.1 and falls > 0.1:
            return "stay-rates", _HIGH
    if found.kind is None and highest <= 1 and usual < 0.5:
        is_triangle = triangle(ages, blank_past_retirement(ages, values)) is not None
        # Past duration 0, falling fractions may be survivors; rising ones from 0, all exits so far.
        is_cumulative = (first > 0 and rises < 0.1) or (not falls and not values[:, 0].any())
        if (values[:, 0].mean() > 0.1 or is_triangle) and not is_cumulative:
            return "exit_rates", _LOW
    raise refusal("ambiguous-kind")


def tell_life(found: Found, values: Array, *, is_told: bool) -> tuple[str, Text]:
    """What one column by age holds."""
    is_fraction = np.nan_to_num(values).max() <= 1
    if is_fraction and found.kind == "stay-rates" and values[0] < 1:
        return "stay-rates", _WORDS
    if is_fraction and values[-1] > values[0]:
        return "exit_rates", _WORDS if found.kind == "exit_rates" else _RISING
    if is_fraction and values[0] < 1 and found.kind != "survivors" and not is_told:
        raise refusal("ambiguous-life-column")
    return "survivors", _WORDS if found.kind == "survivors" else _FALLING
