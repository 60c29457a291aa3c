"""Compose a scikit-learn pipeline, and let one search choose and tune its law."""

import pandas as pd
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline

from survlaws import SpellBuilder, load_reference, simulate_claims
from survlaws.estimators import AdditiveLaw, ClassifierLaw

ratios = {"sex": {"F": 1.0, "M": 1.3}}
claims = simulate_claims(load_reference("bcac2010"), 8000, covariates=ratios, seed=1)  # simulated

trees = ClassifierLaw(
    HistGradientBoostingClassifier(learning_rate=0.2, max_iter=40, l2_regularization=10), ["sex"]
)
grid = [
    {"law": [AdditiveLaw()], "law__covariates": [[], ["sex"]]},
    {"law": [trees], "law__classifier__max_depth": [2, 4]},
]
pipeline = Pipeline([("spells", SpellBuilder(("2019-01-01", "2023-12-31"))), ("law", trees)])
search = GridSearchCV(pipeline, grid, cv=3).fit(claims)

names = ["additive", "additive, by sex", "trees of depth 2", "trees of depth 4"]
print(pd.Series(search.cv_results_["mean_test_score"], names))
print(search.best_estimator_["law"].predict_table({"sex": "M"}))
