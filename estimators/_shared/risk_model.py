"""An estimator whose `predict` is a risk, for the scorers of scikit-survival that expect one."""

import inspect
from typing import Any, Self

from sklearn.base import BaseEstimator, clone
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

from survlaws._base.errors import refusal
from survlaws._base.types import Array

_SCORER, _DEEPEST_CALLER = ("sksurv.metrics", "_do_predict"), 8


class RiskModel(BaseEstimator):
    """What `as_risk_model` returns. Its fitted copy of `estimator` is `estimator_`."""

    def __init__(self, estimator: Any) -> None:
        self.estimator = estimator

    def fit(self, X: Any, y: Any = None, **parameters: Any) -> Self:
        """Fit a copy of the estimator."""
        self.estimator_ = clone(self.estimator).fit(X, y, **parameters)
        return self

    def predict(self, X: Any) -> Array:
        """The estimator's `predict_risk`, after the transformers of a pipeline."""
        check_is_fitted(self)
        model = self.estimator_
        while isinstance(model, Pipeline):
            X, model = model[:-1].transform(X) if len(model) > 1 else X, model[-1]
        risks: Array = model.predict_risk(X)
        return risks


def as_risk_model(estimator: Any) -> RiskModel:
    """Wrap a law, or a pipeline that ends in one, so that its `predict` gives `predict_risk`.

    scikit-survival's ``as_concordance_index_ipcw_scorer`` and ``as_cumulative_dynamic_auc_scorer``
    take `predict` for a risk. Ours is a number of days, which ranks claims the other way round.
    In a search, the law's parameters get one more prefix ``estimator__``.

    Examples
    --------
    >>> import pandas as pd
    >>> from survlaws.estimators import KaplanMeierLaw, as_risk_model
    >>> spells = pd.DataFrame({"age": [30, 50], "stop": [2, 5], "event": 1})
    >>> as_risk_model(KaplanMeierLaw("day", 9)).fit(spells).predict(spells).tolist()
    [-2.0, -5.0]
    """
    return RiskModel(estimator)


def refuse_to_pass_for_a_risk() -> None:
    """Those scorers cannot be told which way `predict` ranks, and would pick the worst model."""
    frame = inspect.currentframe()
    for _ in range(_DEEPEST_CALLER):
        if frame is None:
            return
        if (frame.f_globals.get("__name__"), frame.f_code.co_name) == _SCORER:
            raise refusal("days-taken-for-risk")
        frame = frame.f_back
