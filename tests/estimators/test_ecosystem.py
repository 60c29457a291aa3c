"""The habits of scikit-learn's, scikit-survival's and lifelines' users."""

import numpy as np
import pandas as pd
import pytest
import sklearn
from helpers import ROOT, WINDOW, codes, thin
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, cross_validate
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import MinMaxScaler, StandardScaler
from sksurv import metrics
from sksurv.linear_model import CoxPHSurvivalAnalysis
from sksurv.util import Surv

from survlaws import SpellBuilder, SurvlawsError, SurvlawsWarning, simulate_claims, validation
from survlaws.estimators import (
    AdditiveLaw,
    ClassifierLaw,
    CoxHeterogeneity,
    KaplanMeierLaw,
    WhittakerHendersonSmoother,
    as_risk_model,
)
from survlaws.reserves import value_claims

pytestmark = thin
FEW = pd.DataFrame({"age": 40, "stop": [1, 2, 3, 3], "event": [1, 1, 0, 0]})


@pytest.fixture(scope="module")
def claims(bcac):
    """Men leave twice as fast as women."""
    ratios = {"sex": {"F": 1.0, "M": 2.0}}
    return simulate_claims(bcac, 3000, ages=(35, 45), covariates=ratios, seed=1)


@pytest.fixture(scope="module")
def X_and_y(claims):
    rows = SpellBuilder(WINDOW, max_days=1096).transform(claims).query("start == 0 and weight > 0")
    X = pd.DataFrame({"age": rows["age"], "male": (rows["sex"] == "M") * 1.0})
    return X, Surv.from_arrays(rows["cause"] != "censored", rows["stop"], "status", "days")


@pytest.mark.parametrize(
    ("X", "y"),
    [
        (FEW[["age"]], Surv.from_arrays(FEW["event"], FEW["stop"])),
        (FEW[["age"]], FEW[["stop", "event"]].set_axis(["T", "E"], axis=1)),
        (FEW[["age"]], FEW.set_index(FEW.index[::-1])),
        (FEW[["age", "event"]], FEW["stop"].to_numpy()),
        (FEW[["age", "stop"]], FEW["event"]),
        (FEW, Surv.from_arrays(FEW["event"], FEW["stop"])),
        (FEW.to_records(index=False), None),
    ],
)
def test_each_form_of_target_by_hand(X, y):
    model = KaplanMeierLaw("day", 3).fit(X, y)
    assert model.table_.survivors.loc[40].tolist() == pytest.approx([10_000, 7500, 5000, 5000])


@pytest.mark.parametrize(
    ("X", "y", "message"),
    [
        (FEW[["age"]], FEW[:3], "X has 4 rows and y has 3"),
        (FEW, FEW.assign(stop=9), "both give 'stop', and they differ on 4 rows"),
        (FEW, FEW.assign(cause="death").drop(columns="event"), "both give 'event'"),
        (FEW, np.zeros(4), "y must say when and how"),
        (FEW[["age"]], FEW["stop"], "column 'event'"),
        (FEW[["age"]], FEW.assign(stop=FEW["stop"] / 7), "fractions"),
        (FEW.assign(age=[0, 0.3, 0.5, 1]), None, "unscaled"),
    ],
)
def test_a_target_that_cannot_be_used_is_refused(X, y, message):
    with pytest.raises(SurvlawsError, match=message):
        KaplanMeierLaw().fit(X, y)


def test_a_predicted_function_by_hand():
    curve, late = (
        KaplanMeierLaw("day", 3)
        .fit(FEW)
        .predict_survival_function(pd.DataFrame({"age": 40, "entry": [0, 1]}))
    )
    assert curve([0, 0.9, 1, 2.5]).tolist() == pytest.approx([1, 1, 0.75, 0.5])
    assert (late.x.tolist(), late.y.tolist()) == ([1, 2, 3], pytest.approx([1, 2 / 3, 2 / 3]))
    with pytest.raises(SurvlawsError, match="day 0 to day 3; got 4"):
        curve(4)


def test_cox_agrees_with_scikit_survival(X_and_y):
    X, y = X_and_y
    ours, theirs = CoxHeterogeneity(ties="breslow").fit(X, y), CoxPHSurvivalAnalysis().fit(X, y)
    np.testing.assert_allclose(ours.coef_, theirs.coef_, atol=1e-6)
    for method in ("predict_survival_function", "predict_cumulative_hazard_function"):
        first, second = (getattr(model, method)(X[:1])[0]([5, 60, 300]) for model in (ours, theirs))
        np.testing.assert_allclose(first, second, rtol=1e-5)
    index = metrics.concordance_index_censored(y["status"], y["days"], ours.predict_risk(X))[0]
    assert index == pytest.approx(theirs.score(X, y))


@pytest.mark.parametrize("output", ["default", "pandas"])
@pytest.mark.parametrize("scaler", [StandardScaler, MinMaxScaler])
def test_cox_after_a_scaler(X_and_y, scaler, output):
    X, y = X_and_y
    pipeline = make_pipeline(scaler(), CoxHeterogeneity()).set_output(transform=output).fit(X, y)
    np.testing.assert_allclose(pipeline.predict(X), CoxHeterogeneity().fit(X, y).predict(X), 1e-6)


def test_the_scorers_of_scikit_survival(X_and_y):
    X, y = X_and_y
    times, models = np.arange(5, 200, 5), (AdditiveLaw(), AdditiveLaw(["male"]))
    without, with_sex = (
        metrics.as_integrated_brier_score_scorer(model, times).fit(X, y).score(X, y)
        for model in models
    )
    assert with_sex > without
    ranked = metrics.as_concordance_index_ipcw_scorer(as_risk_model(make_pipeline(models[1])), 300)
    assert ranked.fit(X, y).score(X, y) > 0.57
    with pytest.raises(SurvlawsError, match="as_risk_model"):
        metrics.as_cumulative_dynamic_auc_scorer(make_pipeline(models[1]), times).fit(X, y).score(
            X, y
        )


def test_the_package_never_imports_scikit_survival():
    sources = (ROOT / folder for folder in ("survlaws", "estimators", "validation"))
    texts = [path.read_text(encoding="utf-8") for top in sources for path in top.rglob("*.py")]
    assert not [text for text in texts if "import sksurv" in text or "from sksurv" in text]


def test_what_is_lacking_or_new_at_predict_is_named(claims):
    spells = SpellBuilder(WINDOW).transform(claims)[["age", "start", "stop", "cause", "sex"]]
    for model in (CoxHeterogeneity().fit(spells), AdditiveLaw(["sex"]).fit(spells)):
        for name in ("age", "sex"):
            with pytest.raises(SurvlawsError, match=f"no column '{name}'"):
                model.predict(spells.drop(columns=name))
        with pytest.raises(SurvlawsError, match="'sex' holds 'X'"):
            model.predict_risk(spells.assign(sex="X"))
        with pytest.warns(SurvlawsWarning, match="unseen-levels"):
            model.predict(spells.assign(sex="X"))


def test_default_covariates_hold_no_outcome_date_or_identifier(claims):
    spells = SpellBuilder(WINDOW).transform(claims)
    spells = spells.assign(
        id=np.arange(len(spells)),
        days=spells["stop"],
        has_ended=spells["cause"] != "censored",
        closed_on=spells["exit"].dt.strftime("%d/%m/%Y"),
    )
    assert list(CoxHeterogeneity().fit(spells).summary_.index.str[:3]) == ["age", "ben", "sex"]


def test_set_output_keeps_each_value_under_its_name(claims):
    rows = claims[:5].assign(a=1, b=2)
    builder = SpellBuilder(WINDOW).set_output(transform="pandas").fit(rows)
    pd.testing.assert_frame_equal(builder.transform(rows.iloc[:, ::-1]), builder.transform(rows))
    with pytest.raises(SurvlawsError, match="fitted on: 'b'"):
        builder.transform(rows.rename(columns={"b": "c"}))


def test_weights_pass_through_metadata_routing(claims):
    claims, weights = claims[:800], np.arange(800) % 3
    law = CoxHeterogeneity(["sex"])
    pipeline, halves = (
        make_pipeline(SpellBuilder(WINDOW), law),
        (np.arange(400), np.arange(400, 800)),
    )
    with sklearn.config_context(enable_metadata_routing=True):
        routed = cross_validate(pipeline, claims, cv=[halves], params={"sample_weight": weights})
    pipeline.fit(claims[:400].assign(weight=weights[:400]))
    assert routed["test_score"][0] == pytest.approx(
        pipeline.score(claims[400:].assign(weight=weights[400:]))
    )


@pytest.mark.parametrize("asks", [True, False])
def test_a_classifier_gets_its_weights_under_metadata_routing(claims, asks):
    spells = SpellBuilder(WINDOW).transform(claims[:800])
    steps = StandardScaler(), LogisticRegression(C=1e9, solver="newton-cholesky", tol=1e-10)
    plain = ClassifierLaw(make_pipeline(*steps), ["sex"]).fit(spells)
    with sklearn.config_context(enable_metadata_routing=True):
        steps = [step.set_fit_request(sample_weight=True) if asks else step for step in steps]
        routed = ClassifierLaw(make_pipeline(*steps), ["sex"]).fit(spells)
    np.testing.assert_allclose(routed.table_.survivors, plain.table_.survivors, rtol=1e-5)


@pytest.mark.parametrize("cause", [None, "invalidity"])
def test_cox_scores_each_spell_on_the_table_of_its_profile(claims, cause):
    spells = SpellBuilder(WINDOW).transform(claims)[["age", "sex", "start", "stop", "cause"]]
    every_month = pd.DataFrame({"age": 40, "sex": "F", "start": 0, "stop": range(10, 1096, 20)})
    seen = [spells[:2000], *(every_month.assign(cause=c) for c in ("recovery", "invalidity"))]
    model = CoxHeterogeneity(["sex"], cause=cause).fit(pd.concat(seen).query("stop > start"))
    table, men = model.predict_table({"sex": "M"}), spells.query("sex == 'M' and stop > start")
    assert model.score(men) == pytest.approx(validation.log_likelihood(men, table), rel=1e-12)


def test_a_search_across_families_finds_the_true_effect(claims):
    plain = [KaplanMeierLaw(age_bands=[(35, 45)]), WhittakerHendersonSmoother(), AdditiveLaw()]
    pipeline = Pipeline([("spells", SpellBuilder(WINDOW)), ("law", plain[0])])
    search = GridSearchCV(pipeline, {"law": [*plain, CoxHeterogeneity(["sex"])]}, cv=3).fit(claims)
    assert search.best_index_ == 3


@pytest.mark.parametrize(
    "model", [CoxHeterogeneity(), AdditiveLaw(["male"])], ids=["cox", "additive"]
)
def test_a_fit_on_a_target_warns_of_the_switch_when_its_table_is_asked_for(X_and_y, model, recwarn):
    X, y = X_and_y
    y = Surv.from_arrays(y["status"] & (y["days"] < 900), np.minimum(y["days"], 900))
    model.fit(X, y)
    assert not [item for item in recwarn if "switch-unseen" in str(item.message)]
    with pytest.warns(SurvlawsWarning, match="switch-unseen"):
        model.predict_table({"male": 1.0})


def test_cox_says_which_columns_it_left_out_and_refuses_a_copy_of_the_duration(X_and_y):
    X, y = X_and_y
    X = X.assign(length=y["days"], paid=np.arange(len(X)))
    assert CoxHeterogeneity().fit(X, y).dropped_ == ["length", "paid"]
    with pytest.raises(SurvlawsError, match="'length' describes how a claim"):
        CoxHeterogeneity(["male", "length"]).fit(X, y)


def test_cox_scores_an_exit_in_an_empty_month_as_half_an_exit_between_its_neighbours():
    """The exits are on days 20 and 120, with 4 and 3 claims at risk. Month 1 has none."""
    spells = pd.DataFrame({"age": 40, "stop": [20, 120, 200, 200], "event": [1, 1, 0, 0]})
    new = pd.DataFrame({"age": [40], "start": 44, "stop": 45, "event": 1})
    score = CoxHeterogeneity([]).fit(spells).score(new)
    assert np.exp(score) == pytest.approx(1 - np.exp(-1 / 3 / 100 / 2), rel=0.02)


@pytest.mark.parametrize("deductibles", [[0, 3, 30, 90], [90]])
def test_delayed_entry_under_another_name_is_not_ignored_in_silence(bcac, deductibles):
    claims = simulate_claims(bcac, 3000, deductibles=deductibles, seed=1)
    rows = SpellBuilder(WINDOW).transform(claims).query("start == deductible and weight > 0")
    y = rows[["stop", "cause"]].assign(franchise=rows["start"])
    with pytest.warns(SurvlawsWarning, match="entry-unused.*'franchise'"):
        KaplanMeierLaw(horizon=12, age_bands=50).fit(rows[["age"]], y)


def test_columns_that_grow_with_the_duration_are_not_taken_for_an_entry(X_and_y):
    X, y = X_and_y
    days = y[y.dtype.names[1]]
    others = {"paid": (days - 3).clip(0), "weeks": days // 7, "children": np.arange(len(X)) % 6}
    assert KaplanMeierLaw(horizon=12).fit(X.assign(**others), y).n_features_in_ == 5


def test_cox_s_own_table_says_that_it_is_of_one_profile(claims):
    spells = SpellBuilder(WINDOW).transform(claims)
    model = CoxHeterogeneity(["sex"], reference={"sex": "F"}, horizon=6).fit(spells)
    found = validation.actual_vs_expected(spells, model.table_)
    assert "sex = F" in next(n.message for n in found.notes if n.code == "one-profile")
    assert "one-profile" not in codes(model.predict_table({"sex": "M"}).notes)


def test_incapacity_alone_needs_no_word_of_pensions(claims):
    model = AdditiveLaw(["sex"]).fit(SpellBuilder(WINDOW).transform(claims))
    found = value_claims(claims, model, WINDOW[1], 0, benefit=1e4, incapacity_only=True)
    assert "passed-to-invalidity" not in codes(found.notes)
