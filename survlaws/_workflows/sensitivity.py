"""Whether a study's reserve hangs on a choice of method that its own claims speak against."""

from dataclasses import replace

import numpy as np

from survlaws._base.arrays import divide
from survlaws._base.notes import Note, note
from survlaws._laws.records import Laws
from survlaws._laws.sets import completed, law_set
from survlaws._study.records import Study
from survlaws._study.settings import Settings
from survlaws._study.verdicts import Cost
from survlaws._workflows.choice import USUAL
from survlaws._workflows.laws import Recipe
from survlaws._workflows.prudence import periods_of
from survlaws.reserves._valuer import Valuer
from survlaws.validation._cost import has_benefits, run_off, yearly_benefits

_MATTERS = 0.04
_SURE = 3.0  # standard deviations


def against_the_default(study: Study, recipe: Recipe, valuer: Valuer, laws: Laws) -> list[Note]:
    """A rigid method against the default one, where there are claims enough to trust that."""
    settings, main = study.settings, study.main_law
    rigid = {
        ("estimator", "estimator-matters"): settings.estimator == "positioned",
        ("step", "step-matters"): settings.step == "year",
        ("shape", "shape-matters"): not settings.shape,
    }
    codes = dict(choice for choice, is_made in rigid.items() if is_made)
    is_small = any(item.code == "small-portfolio" for item in main.notes)
    if main.role != "incapacity" or is_small or not codes:
        return []
    usual = {name: getattr(Settings, name) for name in codes}
    usual |= {"estimator": USUAL} if "estimator" in usual else {}
    plain = Recipe.of(
        main.role, replace(settings, **usual), recipe.reference, study.retirement_age, main.spells
    )
    fits = plain.fit(main.fitted_on, with_transitions="transition" in study.laws)
    other = completed(law_set({role: fit.law for role, fit in fits.items()}), laws)[0]
    gap = float(divide(valuer.on(laws).total, valuer.on(other).total, 1.0)) - 1
    return [note(next(iter(codes.values())), gap=gap)] if abs(gap) > _MATTERS else []


def by_size_of_benefit(study: Study, laws: Laws) -> list[Note]:
    """Laws count each claim for one. See whether those with large benefits cost more, or less."""
    observed, role = study.main.observed, study.main_law.role
    if not (has_benefits(observed) and (periods := periods_of(study.main))):
        return []
    benefits, pensions = yearly_benefits(observed), "transition" in study.laws
    excess = benefits / benefits[observed.ruled["reason"] == 0].mean() - 1
    plain, found = (
        run_off(observed, laws, role, periods, study.settings.rate, amounts, pensions=pensions)
        for amounts in (1 + excess, excess)
    )
    gap = Cost.of(found.assign(reserve=plain["reserve"])).ratio - 1
    is_sure = abs(found["loss"].sum()) > _SURE * np.sqrt(found["variance"].sum())
    return [note("benefit-matters", gap=gap)] if is_sure and abs(gap) > _MATTERS else []
