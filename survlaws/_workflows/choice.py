"""Which estimator a study uses for a state, and the evidence for it."""

import pandas as pd

from survlaws._base.errors import SurvlawsError
from survlaws._base.messages import Setting, Text, compose
from survlaws._base.notes import note
from survlaws._study.records import ESTIMATOR_TITLES, Choice
from survlaws._workflows.laws import FEW_EXITS, Recipe
from survlaws.estimators._base import LawEstimator
from survlaws.validation._contest import contest, folds_of

USUAL, ADDITIVE = "kaplan-meier", "additive"
FOLDS = 3
_CLEARLY = 2.0  # standard errors


def contenders(recipe: Recipe, names: list[str]) -> dict[str, LawEstimator]:
    return {name: recipe.using(name).model() for name in names}


def choose(recipe: Recipe, spells: pd.DataFrame) -> Choice:
    """What `auto` would take is said even where an estimator is given, as in a replay."""
    settings, scores = recipe.settings, None
    if asked := settings.smoothing_asked:
        best, why = (
            USUAL,
            compose("{name} asks for it", "{name} le demande", name=Setting(asked[0])),
        )
    else:
        names = [USUAL, ADDITIVE, *({settings.estimator} - {USUAL, ADDITIVE, "auto"})]
        try:
            scores = contest(contenders(recipe, names), folds_of(spells, FOLDS, 0))
        except SurvlawsError:  # a fold has too little to fit
            scores = None
        best, why = _better(recipe, spells, scores)
    used = best if settings.estimator == "auto" else settings.estimator
    code = "estimator-chosen" if used == best else "estimator-given"
    said = note(code, used=ESTIMATOR_TITLES[used], best=ESTIMATOR_TITLES[best], why=why)
    return Choice(used, said, scores)


def _better(recipe: Recipe, spells: pd.DataFrame, scores: pd.DataFrame | None) -> tuple[str, Text]:
    exits = spells["weight"][spells["cause"] != "censored"].sum()
    if recipe.settings.attained_age:
        return ADDITIVE, compose("<<attained_age>> asks for it", "<<attained_age>> le demande")
    if scores is None or exits < FEW_EXITS[recipe.state]:
        return ADDITIVE, compose(
            "{n:,.0f} exits are too few for a table that leans on no reference",
            "{n:,.0f} sorties ne suffisent pas à une table qui ne s'appuie sur aucune référence",
            n=exits,
        )
    gain, error = scores.loc[ADDITIVE, ["gain", "std_error"]]
    if gain > _CLEARLY * error:
        return ADDITIVE, compose(
            "it predicts held-out claims clearly better than smoothed Kaplan-Meier rates",
            "elle prédit nettement mieux que Kaplan-Meier lissé les sinistres tenus à l'écart",
        )
    return USUAL, compose(
        "certifiers know it, and the additive law does not predict held-out claims clearly better",
        "les certificateurs la connaissent, et la loi additive ne prédit pas nettement mieux les "
        "sinistres tenus à l'écart",
    )
