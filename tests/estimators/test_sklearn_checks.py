"""scikit-learn's own estimator checks.

They fit on matrices of random numbers, with a number or a class as y, which no law can take for a
spell. So each estimator is given two small overrides here: y becomes a duration, and the claims
get an age. Everything else that the checks exercise is the estimator's own code.
"""

from contextlib import suppress
from unittest import SkipTest

import numpy as np
import pandas as pd
import pytest
from helpers import thin
from sklearn.linear_model import LogisticRegression
from sklearn.utils import estimator_checks

from survlaws import SpellBuilder, estimators

pytestmark = [thin, pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")]


class OnNumbers:
    def _frame(self, frame, y=None):
        if y is not None:
            stop = 5 + np.abs(37 * np.asarray(y).real.astype(float).ravel()).astype(int) % 80
            y = pd.DataFrame({"stop": stop, "cause": "death"})
        return super()._frame(frame.assign(age=40), y)


def on_numbers(kind):
    """A subclass that lives in this module, so that it can be pickled."""
    globals()[kind.__name__] = type(kind.__name__, (OnNumbers, kind), {"__module__": __name__})
    return globals()[kind.__name__]


MODELS = [
    on_numbers(estimators.KaplanMeierLaw)(horizon=3),
    on_numbers(estimators.HoemExposure)(horizon=3),
    on_numbers(estimators.TurnbullEM)(horizon=3),
    on_numbers(estimators.WhittakerHendersonSmoother)(estimators.KaplanMeierLaw(horizon=3), 1, 1.0),
    on_numbers(estimators.CoxHeterogeneity)(horizon=3, ridge=1.0),
    on_numbers(estimators.AdditiveLaw)(horizon=3, reference=None, penalty=1.0),
    on_numbers(estimators.ClassifierLaw)(LogisticRegression(tol=1e-12), horizon=3),
    on_numbers(estimators.PositionedLaw)(method="ratio", ages=(40, 40)),
    on_numbers(estimators.ParametricLaw)(horizon=3),
    on_numbers(estimators.DeathLaw)(horizon=3, age_bands=[(40, 40)]),
]
_ONE_SPELL = "One spell is refused, in words of claims where the check looks for '1 sample'."
EXCEPTIONS = {
    ("ClassifierLaw", "check_fit2d_1sample"): _ONE_SPELL,
    ("ParametricLaw", "check_fit2d_1sample"): _ONE_SPELL,
}
# These fit once for each of 9 sparse formats. lifelines is slow, and the reading of X is shared.
LEFT_OUT = {("ParametricLaw", f"check_estimator_sparse_{kind}") for kind in ("array", "matrix")}
# SpellBuilder takes dated claims, which no matrix of numbers stands for. These checks fit nothing.
WITHOUT_A_FIT = (
    "estimator_cloneable estimator_repr estimator_tags_renamed valid_tag_types mixin_order "
    "no_attributes_set_in_init do_not_raise_errors_in_init_or_set_params set_params "
    "parameters_default_constructible get_params_invariance"
).split()


@pytest.mark.parametrize("model", MODELS, ids=lambda model: type(model).__name__)
def test_every_check_passes_or_is_declared(model):
    passed = 0
    for instance, check in estimator_checks.estimator_checks_generator(model):
        case = type(model).__name__, getattr(check.func, "func", check.func).__name__
        if case not in (*EXCEPTIONS, *LEFT_OUT):
            with suppress(SkipTest):  # the array API's check needs a setting of scipy's
                check(instance)
                passed += 1
    assert passed >= 40


@pytest.mark.parametrize("name", WITHOUT_A_FIT)
def test_the_spell_builder(name):
    getattr(estimator_checks, f"check_{name}")("SpellBuilder", SpellBuilder())
