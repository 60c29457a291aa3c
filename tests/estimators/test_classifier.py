"""Any classifier as a law: by hand, against Kaplan-Meier, and on a known truth."""

import numpy as np
import pytest
from helpers import codes, spells_of, thin
from profiles import KNOTS, draw, left_in_first_month, months_left, true_survivors
from sklearn.compose import make_column_transformer
from sklearn.dummy import DummyClassifier
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler
from sklearn.svm import LinearSVC
from sklearn.tree import DecisionTreeClassifier

from survlaws import SurvlawsError, SurvlawsWarning
from survlaws.estimators import ClassifierLaw, KaplanMeierLaw

pytestmark = thin


def test_a_constant_classifier_gives_exits_over_claim_months():
    spells = spells_of((0, 10, "other"), (0, 70, "other"), (30, 91, "censored"))
    rates = ClassifierLaw(DummyClassifier(), horizon=4).fit(spells).table_.exit_rates
    assert rates.loc[40].tolist() == pytest.approx([2 / 6] * 4)


def test_a_full_tree_on_whole_months_is_kaplan_meier():
    spells = draw(8000, 1).query("age == 45")[["age", "start", "stop", "cause"]]
    spells["stop"] = KNOTS[np.searchsorted(KNOTS, spells["stop"])]
    options = {"horizon": 12, "cause": "recovery"}
    tree = ClassifierLaw(DecisionTreeClassifier(), **options).fit(spells).table_
    np.testing.assert_allclose(
        tree.counts, KaplanMeierLaw(**options).fit(spells).table_.counts, atol=1e-3
    )


def test_boosting_finds_effects_that_change_with_duration():
    trees = HistGradientBoostingClassifier(max_depth=3, max_iter=150, early_stopping=False)
    model = ClassifierLaw(trees, ["kind"], attained_age=False).fit(draw(40_000, 2))
    assert model.features_ == ["age", "duration", "kind"]
    for kind in ("illness", "accident"):
        alive = model.predict_table({"kind": kind}).survivors.loc[45].to_numpy()
        truth = true_survivors(45, kind == "accident")
        for month in (0, 12):
            assert months_left(alive, month) == pytest.approx(months_left(truth, month), rel=0.08)


class WithoutWeights(DecisionTreeClassifier):
    def fit(self, X, y):
        return super().fit(X.drop(columns="age"), y)

    def predict_proba(self, X):
        return super().predict_proba(X.drop(columns="age"))


@pytest.mark.parametrize("tree", [DecisionTreeClassifier(), WithoutWeights()])
def test_a_deductible_inside_a_month_biases_no_prediction(tree):
    spells = draw(400_000, 3, deductibles=(0, 20)).assign(age=45)
    model = ClassifierLaw(tree, ["kind"], horizon=2, attained_age=False).fit(spells)
    assert left_in_first_month(model, [45]) == pytest.approx(1, abs=0.04)


def test_pipelines_get_the_encoding_that_they_can_take_and_are_tuned():
    spells = draw(3000, 4)
    levels = make_column_transformer((OneHotEncoder(), ["kind"]), remainder=StandardScaler())
    for first, features in ((StandardScaler(), "kind=illness"), (levels, "kind")):
        law = ClassifierLaw(make_pipeline(first, LogisticRegression()), ["kind"])
        search = GridSearchCV(law, {"classifier__logisticregression__tol": [1e3, 1e-4]}, cv=2)
        assert search.fit(spells).best_params_ == {"classifier__logisticregression__tol": 1e-4}
        assert search.best_estimator_.features_[-1] == features
    with pytest.warns(SurvlawsWarning, match="commonest level"):
        days = search.predict(
            spells[:2].assign(kind=["other", "illness"], age=40, start=0).drop(columns="birth")
        )
    assert days[0] == days[1]
    assert (
        ClassifierLaw(KNeighborsClassifier(200), horizon=3).fit(spells).table_.exit_rates.loc[45, 0]
        > 0.3
    )


def test_rebalanced_classes_are_caught():
    model = ClassifierLaw(LogisticRegression(class_weight="balanced")).fit(draw(3000, 5))
    assert "miscalibrated" in codes(model.table_.notes)


def test_a_level_that_is_missed_is_named():
    """One odds ratio for all durations fits the whole, and neither level."""
    features = make_column_transformer((OneHotEncoder(), ["duration", "kind"]), sparse_threshold=0)
    model = ClassifierLaw(make_pipeline(features, LogisticRegression(max_iter=300)), ["kind"])
    notes = model.fit(draw(20_000, 6)).table_.notes
    assert any(item.code == "miscalibrated" and "kind = " in item.message for item in notes)


def test_a_classifier_without_probabilities_is_refused():
    with pytest.raises(SurvlawsError, match="predict_proba; got LinearSVC"):
        ClassifierLaw(LinearSVC()).fit(draw(200, 6))
