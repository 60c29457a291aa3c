"""One set of checks on every estimator, and the pipeline."""

import pickle

import numpy as np
import pandas as pd
import pytest
from helpers import WINDOW, spells_of, thin
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline

from survlaws import SpellBuilder, SurvlawsError, estimators
from survlaws.estimators import (
    AdditiveLaw,
    ClassifierLaw,
    CoxHeterogeneity,
    DeathLaw,
    HoemExposure,
    KaplanMeierLaw,
    ParametricLaw,
    PositionedLaw,
    TurnbullEM,
    WhittakerHendersonSmoother,
)

pytestmark = thin
MODELS = [
    KaplanMeierLaw(),
    KaplanMeierLaw(cause="invalidity", age_bands=10),
    HoemExposure(),
    TurnbullEM(),
    WhittakerHendersonSmoother(KaplanMeierLaw()),
    CoxHeterogeneity(["age", "sex"]),
    AdditiveLaw(["sex"]),
    AdditiveLaw(cause="invalidity"),
    ClassifierLaw(LogisticRegression(solver="newton-cholesky", tol=1e-10), ["sex"]),
    PositionedLaw(),
    PositionedLaw(method="regression"),
    ParametricLaw(),
    DeathLaw(age_bands=[(30, 42), (43, 55)]),
]


@pytest.fixture(params=MODELS, ids=lambda model: " ".join(repr(model).split()))
def model(request):
    return clone(request.param)


@pytest.fixture(scope="module")
def sample(spells):
    part = spells[["age", "start", "stop", "cause", "sex"]][:2500].copy()
    part.loc[(part.index % 20 == 0) & (part["cause"] == "recovery"), "cause"] = "death"
    return part


def assert_same_table(first, second):
    pd.testing.assert_frame_equal(
        first.table_.to_frame(), second.table_.to_frame(), rtol=1e-4, atol=1e-7
    )


def test_every_estimator_is_under_contract():
    assert {type(model).__name__ for model in MODELS} == {
        name for name in estimators.__all__ if name[0].isupper()
    }


def test_a_matrix_alone_is_refused(model):
    with pytest.raises(SurvlawsError, match="no column names"):
        model.fit(np.ones((5, 3)))


def test_the_same_table_from_every_form_of_input(model, sample):
    """The spells in X, under lifelines' names, or as y; predictions in scikit-survival's forms."""
    right, X = clone(model).fit(sample), sample[["age", "sex"]]
    renamed = sample.rename(columns={"start": "entry", "stop": "duration"})
    assert_same_table(clone(model).fit(renamed), right)
    assert_same_table(model.fit(X, sample[["start", "stop", "cause"]]), right)
    assert model.score(X, renamed[["entry", "duration", "cause"]]) == right.score(sample)
    assert (model.n_features_in_, list(model.feature_names_in_)) == (2, ["age", "sex"])
    rows, days = sample[:30], [0, 1, 45, 400]
    alive = np.array([curve(days) for curve in model.predict_survival_function(rows)])
    np.testing.assert_allclose(alive, model.predict_survival(rows, days))
    hazards = model.predict_cumulative_hazard_function(rows, return_array=True)
    np.testing.assert_allclose(np.exp(-hazards[:, model.unique_times_ == 45]), alive[:, [2]])
    np.testing.assert_allclose(model.predict_risk(rows), -rows["start"] - model.predict(rows))


def test_fit_returns_self_and_leaves_input_and_parameters_alone(model, sample):
    arrays = {name: sample[name].to_numpy(copy=True) for name in sample}
    for values in arrays.values():
        values.flags.writeable = values.dtype == object
    given, before = pd.DataFrame(arrays, copy=False), repr(model)
    with pytest.raises(NotFittedError):
        model.predict(sample)
    assert model.fit(given) is model
    assert repr(model) == before
    assert list(given.columns) == list(sample.columns)
    assert model.predict_table() is model.table_
    assert model.table_.provenance["estimator"] == type(model).__name__


def test_refit_forgets_and_pickle_remembers(model, sample):
    fresh = clone(model).fit(sample[:1200])
    model.fit(sample).fit(sample[:1200].sample(frac=1, random_state=0))
    assert_same_table(model, fresh)
    np.testing.assert_array_equal(
        pickle.loads(pickle.dumps(model)).predict(sample), model.predict(sample)
    )
    with pytest.raises(SurvlawsError):
        model.fit(sample[:0])
    assert not hasattr(model, "table_")


def test_weights_are_repeated_rows_matched_by_position(model, sample):
    counts = np.random.default_rng(0).integers(0, 4, len(sample))
    repeated = sample.loc[sample.index.repeat(counts)]
    expected = clone(model).fit(repeated)
    misleading = pd.Series(counts, index=sample.index[::-1])
    assert_same_table(model.fit(sample, sample_weight=misleading), expected)
    assert_same_table(
        model.fit(sample.assign(weight=counts / 2), sample_weight=np.full(len(sample), 2)), expected
    )
    assert model.score(sample, sample_weight=misleading) == pytest.approx(
        expected.score(repeated), rel=1e-6
    )


def test_predictions_are_one_per_row_and_agree_with_each_other(model, sample):
    rows = sample[:50].assign(age=[-1, *sample["age"][1:50]])
    days, alive = (
        model.fit(sample).predict(rows),
        model.predict_survival(rows, days=np.arange(1096)),
    )
    assert np.isnan(days[0])
    assert alive.index.equals(rows.index)
    assert model.predict_survival(rows).shape == (50, 37)
    np.testing.assert_allclose(days[1:], (alive.sum(axis=1) - rows["start"])[1:])
    assert -12 < model.score(sample) < 0


def test_predict_and_score_by_hand():
    model = KaplanMeierLaw("day", 3).fit(
        spells_of((0, 1, "other"), (0, 2, "other"), (0, 3, "censored"), (0, 3, "censored"))
    )
    assert model.predict(pd.DataFrame({"age": 40, "start": [0, 1, 3]})).tolist() == pytest.approx(
        [2.25, 1 + 2 / 3, 0]
    )
    assert model.score(spells_of((0, 2, "other"), (1, 2, "censored"))) == pytest.approx(
        (np.log(1 / 4) + np.log(2 / 3)) / 2
    )


def test_the_pipeline_under_clone_pickle_and_model_selection(claims):
    pipeline = make_pipeline(
        SpellBuilder(WINDOW, use_entry=False),
        WhittakerHendersonSmoother(KaplanMeierLaw(ages=(30, 55))),
    )
    fitted = pickle.loads(pickle.dumps(clone(pipeline).fit(claims)))
    assert fitted.predict(claims).shape == (len(claims),)
    assert np.isfinite(cross_val_score(pipeline, claims, cv=3)).all()
    search = GridSearchCV(
        pipeline, {"whittakerhendersonsmoother__penalty": [1e-3, (1e3, 10), 1e9]}, cv=3
    ).fit(claims)
    assert search.best_params_ == {"whittakerhendersonsmoother__penalty": (1e3, 10)}
