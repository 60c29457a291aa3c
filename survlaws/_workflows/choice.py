"""Which estimator a study uses for a state, and the evidence for it."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from survlaws._base.arrays import divide
from survlaws._base.errors import SurvlawsError
from survlaws._base.messages import Setting, Text, compose
from survlaws._base.notes import note
from survlaws._base.sharing import each_of
from survlaws._base.types import Array
from survlaws._study.records import ESTIMATOR_TITLES, Choice
from survlaws._tables.unwrap import law_of
from survlaws._workflows.laws import FEW_EXITS, Recipe
from survlaws.estimators._shared.base import LawEstimator
from survlaws.validation._contest import contest, folds_of

USUAL, ADDITIVE = "kaplan-meier", "additive"
FOLDS = 3
_CLEARLY = 2.0  # standard errors
_MATTERS = 0.05


def contenders(recipe: Recipe, names: list[str]) -> dict[str, LawEstimator]:
    """As they describe the claims: a ridge that the user moves is judged where it was."""
    settings = replace(recipe.settings, attained_age=bool(recipe.settings.attained_age) or None)
    return {name: replace(recipe, settings=settings).using(name).model() for name in names}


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
            "{n:,.0f} sorties sont trop peu pour construire une table sans l'appui d'une référence",
            n=exits,
        )
    gain, error = scores.loc[ADDITIVE, ["gain", "std_error"]]
    if gain > _CLEARLY * error:
        return ADDITIVE, compose(
            "it predicts held-out claims clearly better than smoothed Kaplan-Meier rates",
            "elle prédit nettement mieux que Kaplan-Meier lissé l'échantillon de test",
        )
    if gain > -_CLEARLY * error and (gap := _gap(recipe, spells)) > _MATTERS:
        return ADDITIVE, compose(
            "its survivors are up to {gap:.0%} from smoothed Kaplan-Meier's, the claims are too "
            "few to tell which is right, and it is the steadier on thin data",
            "son maintien s'écarte jusqu'à {gap:.0%} de Kaplan-Meier lissé, les sinistres sont "
            "trop peu nombreux pour trancher, et elle est la plus stable sur des données rares",
            gap=gap,
        )
    return USUAL, compose(
        "certifiers know it, and the additive law does not predict held-out claims clearly better",
        "les certificateurs la connaissent, et la loi additive ne prédit pas nettement mieux les "
        "sinistres de l'échantillon de test",
    )


def _gap(recipe: Recipe, spells: pd.DataFrame) -> float:
    """How far apart the two methods' survivors get, at the claims' ages, before the last period."""

    def curve(model: LawEstimator) -> Array:
        law = law_of(model.fit(spells).table_).all_exits
        by_row = np.bincount(law.rows(spells["age"].to_numpy()), spells["weight"], len(law.bands))
        return np.asarray(by_row @ np.nan_to_num(law.survivors[:, : min(law.grid.periods, 36)]))

    models = contenders(recipe, [USUAL, ADDITIVE]).values()
    curves = each_of([partial(curve, model) for model in models])
    return float(np.abs(divide(curves[1], curves[0], 1.0) - 1).max())
