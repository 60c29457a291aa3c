"""The step of a table's durations, from its labels, its titles and the length of its rows."""

import re

import numpy as np

from survlaws._base.errors import refusal
from survlaws._base.messages import Text, compose
from survlaws._base.time import INCAPACITY_DAYS, INCAPACITY_MONTHS
from survlaws._base.types import Array
from survlaws._tables.layouts import UNITS

_LABELS = compose("the labels of its durations", "les libellés des anciennetés")
_TITLES = compose("its titles", "les titres de la table")
_TRIANGLE = compose(
    "all the rows end at the same attained age", "toutes les lignes s'arrêtent au même âge atteint"
)
_LENGTH = compose("the table spans three years", "la table couvre trois ans")


def triangle(ages: Array, values: Array) -> str | None:
    """The step of a table whose rows all end at one age."""
    ends = (~np.isnan(values)).sum(axis=1)
    is_short = ends < values.shape[1]
    for step, per_year in (("year", 1), ("month", 12)):
        reached = ages * per_year + ends
        is_staircase = len(ages) > 1 and (reached[is_short] == reached.max()).all()
        # One short row could be a slip, unless every row ends at that same age.
        if is_staircase and (is_short.sum() > 1 or (is_short.any() and np.ptp(reached) == 0)):
            return step
    return None


def blank_past_retirement(ages: Array, values: Array) -> Array:
    """Empty the zeros that end the rows, if they make the staircase of one retirement age."""
    is_filler = np.logical_and.accumulate(np.nan_to_num(values)[:, ::-1] == 0, axis=1)[:, ::-1]
    blanked = np.where(is_filler, np.nan, values)[:, : max(2, (~is_filler).sum(axis=1).max())]
    return blanked if triangle(ages, blanked) else values


def step_from_shape(ages: Array, values: Array, periods: int) -> str | None:
    three_years = {INCAPACITY_MONTHS: "month", INCAPACITY_DAYS - 1: "day", INCAPACITY_DAYS: "day"}
    return triangle(ages, values) or three_years.get(periods)


def _units_in(texts: list[str], shortest: int) -> set[str]:
    words = {w for text in texts for w in re.findall("[a-z]+", text) if len(w) >= shortest}
    return {step for step, unit in UNITS.items() if any(re.fullmatch(unit, w) for w in words)}


def tell_step(texts: list[str], ages: Array, values: Array, periods: int) -> tuple[str, Text]:
    """The step of a table, and the evidence for it.

    Units in the labels of durations decide first, then a triangular shape, then the titles and the
    length if they agree.
    """
    # In a title, "ans" and "âge (années)" speak of ages, not of durations.
    titles = [re.sub(r"age\W*(en )?(annees|years)\)|\bans\b", "", text) for text in texts]
    in_titles, shape = _units_in(titles, 3), step_from_shape(ages, values, periods)
    is_triangle = triangle(ages, values) is not None
    is_to_35 = values.shape[1] == INCAPACITY_MONTHS and (values[:, 12] < 0.6 * values[:, 0]).all()
    if is_to_35 and not (shape or in_titles):
        shape = "month"  # months 0 to 35: the survivors fall too fast for invalidity
    steps, why = _units_in([text for text in texts if text.startswith("unit:")], 1), _LABELS
    if not steps and shape and (shape in in_titles or is_triangle):
        steps, why = {shape}, _TRIANGLE if is_triangle else _TITLES
    if not steps:
        steps, why = in_titles | ({shape} if shape else set()), _TITLES if in_titles else _LENGTH
    if len(steps) != 1:
        raise refusal("ambiguous-step")
    return steps.pop(), why
