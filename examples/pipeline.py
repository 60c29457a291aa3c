"""From claims to a tuned pipeline, scikit-survival's metrics, a backtest and a reserve.

It needs scikit-survival, which survlaws does not install: ``pip install scikit-survival``.
"""

import numpy as np
import pandas as pd
from sklearn.model_selection import GridSearchCV, train_test_split
from sklearn.pipeline import Pipeline
from sksurv.metrics import concordance_index_censored, integrated_brier_score
from sksurv.util import Surv

from survlaws import LawSet, SpellBuilder, load_reference, simulate_claims
from survlaws.estimators import AdditiveLaw, CoxHeterogeneity, WhittakerHendersonSmoother
from survlaws.reserves import value_claims
from survlaws.validation import actual_vs_expected

# Simulated claims, in which men leave sick leave 1.4 times as fast as women.
bcac = load_reference("bcac2010")
claims = simulate_claims(bcac, 8000, covariates={"sex": {"F": 1.0, "M": 1.4}}, seed=1)
train, test = train_test_split(claims, test_size=0.25, random_state=0)

# One search across three families. Every law's score is the same log-likelihood.
laws = {
    "smoothed Kaplan-Meier": WhittakerHendersonSmoother(),
    "additive": AdditiveLaw(),
    "additive, by sex": AdditiveLaw(["sex"]),
    "Cox, by sex": CoxHeterogeneity(["sex"]),
}
builder = SpellBuilder(("2019-01-01", "2023-12-31"), grace=92)
pipeline = Pipeline([("spells", builder), ("law", AdditiveLaw())])
search = GridSearchCV(pipeline, {"law": list(laws.values())}, cv=3).fit(train)
print(pd.Series(search.cv_results_["mean_test_score"], laws, name="score"), end="\n\n")
law, spells = search.best_estimator_["law"], builder.transform(test)

# scikit-survival's metrics know no delayed entry, so they get the claims seen from their onset.
whole = spells.query("start == 0 and weight > 0")
y, days = Surv.from_arrays(whole["cause"] != "censored", whole["stop"]), np.arange(7, 365, 7)
concordance = concordance_index_censored(y["event"], y["time"], law.predict_risk(whole))[0]
curves = [curve(days) for curve in law.predict_survival_function(whole)]
print(f"Concordance: {concordance:.3f}")
print(f"Integrated Brier score: {integrated_brier_score(y, y, curves, days):.3f}", end="\n\n")

# The held-out claims against BCAC 2010.
print(actual_vs_expected(spells, bcac.incapacity, by="sex"), end="\n\n")

# The reserve of each sex's open claims, for sick pay alone, on its own law of incapacity.
for sex, own in claims.query("outcome == 'ongoing'").groupby("sex"):
    before, after = (
        value_claims(own, LawSet(table), "2023-12-31", 0.02, incapacity_only=True).total
        for table in (bcac.incapacity, law.predict_table({"sex": sex}))
    )
    print(f"Reserve, {sex}: {before:,.0f} on BCAC 2010, and {after:,.0f} on the fitted law")
