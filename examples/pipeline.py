"""Compose a scikit-learn pipeline, and choose between two estimators by cross-validation."""

import pandas as pd
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline

from survlaws import SpellBuilder, load_reference, simulate_claims
from survlaws.estimators import KaplanMeierLaw, PositionedLaw, WhittakerHendersonSmoother

truth = load_reference("bcac2010").incapacity.with_margin(0.1)
claims = simulate_claims(truth, 4000, ages=(25, 55), seed=1)  # a small simulated portfolio

laws = [WhittakerHendersonSmoother(KaplanMeierLaw(ages=(25, 55))), PositionedLaw(ages=(25, 55))]
pipeline = Pipeline([("spells", SpellBuilder(("2019-01-01", "2023-12-31"))), ("law", laws[0])])
search = GridSearchCV(pipeline, {"law": laws}, cv=3).fit(claims)

print(pd.Series(search.cv_results_["mean_test_score"], ["smoothed", "positioned"]))
print(search.best_estimator_["law"].table_)
