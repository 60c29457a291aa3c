"""Cox's model: by hand, against R and lifelines, and its pathologies."""

import io
import subprocess

import numpy as np
import pandas as pd
import pytest
from helpers import WINDOW, codes, spells_of, thin
from lifelines import CoxPHFitter
from sklearn.compose import ColumnTransformer
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder

from survlaws import SpellBuilder, SurvlawsError, SurvlawsWarning, simulate_claims
from survlaws.estimators import CoxHeterogeneity, KaplanMeierLaw


@pytest.fixture(scope="module")
def sample(bcac):
    covariates = {
        "sex": {"F": 1, "M": 1.4},
        "job": {"a": 1, "b": 0.8, "": 1.2},
        "site": {"x": 1, "y": 2},
    }
    claims = simulate_claims(
        bcac, 4000, ages=(40, 50), deductibles=[0, 0, 10, 60], covariates=covariates, seed=5
    )
    spells = SpellBuilder(WINDOW, max_days=1096).transform(claims)
    return spells.assign(
        male=1.0 * (spells["sex"] == "M"), event=1 * (spells["cause"] != "censored")
    )


def test_by_hand():
    # One exit of each group on day 1, with 2 and 1 at risk, so r = exp(β) maximises
    # Breslow's r / (2r + 1)², and Efron's r / ((2r + 1)(3r + 1) / 2).
    spells = spells_of(
        (0, 1, "other"), (0, 2, "censored"), (0, 1, "other"), (1, 3, "censored")
    ).assign(x=[1, 1, 0, 0])
    for ties, ratio in (("breslow", 1 / 2), ("efron", 1 / np.sqrt(6))):
        assert CoxHeterogeneity(["x"], ties).fit(spells).summary_.loc[
            "x", "hazard_ratio"
        ] == pytest.approx(ratio)


def test_against_lifelines(sample):
    ours = CoxHeterogeneity(["age", "male"], strata="site").fit(sample)
    peer = CoxPHFitter().fit(
        sample[["start", "stop", "event", "age", "male", "site"]],
        "stop",
        "event",
        entry_col="start",
        strata="site",
        fit_options={"precision": 1e-12, "r_precision": 1e-14},
    )
    np.testing.assert_allclose(
        ours.summary_[["coef", "std_error"]], peer.summary[["coef", "se(coef)"]], rtol=1e-5
    )
    assert ours.log_likelihood_ == pytest.approx(peer.log_likelihood_)


@pytest.mark.parametrize("ties", ["efron", "breslow"])
def test_baseline_errors_and_tests_against_r(sample, rscript, ties):
    sample.assign(job=sample["job"].replace("", "none")).to_csv("spells.csv")
    script = f"""library(survival); d <- read.csv('spells.csv')
    fit <- coxph(Surv(start, stop, event) ~ age + male + job, d, ties = '{ties}')
    profile <- data.frame(age = 45, male = 1, job = 'b')
    curve <- summary(survfit(fit, profile), times = c(30, 365, 730))
    ratios <- drop1(fit)$AIC[-1] - AIC(fit) + 2 * c(1, 1, 2)
    cat(format(c(curve$surv, curve$std.err, ratios, cox.zph(fit)$table[1:3, 1]), digits = 12))"""
    expected = np.loadtxt(
        io.StringIO(
            subprocess.run(
                [rscript, "-e", script.replace("\n", ";")],
                capture_output=True,
                text=True,
                check=True,
            ).stdout
        )
    )
    model = CoxHeterogeneity(["age", "male", "job"], ties).fit(sample)
    table = model.predict_table({"age": 45, "male": 1, "job": "b"})
    curve = [frame.loc[45, [1, 12, 24]] / 1e4 for frame in (table.survivors, table.std_error)]
    tests = [
        frame["statistic"]
        for frame in (model.likelihood_ratio_tests(), model.proportional_hazards_test())
    ]
    np.testing.assert_allclose(np.concatenate([*curve, *tests]), expected, rtol=1e-5)


@thin
def test_against_the_oracle(real_spells, oracle):
    kind = real_spells["JobStopType"]
    spells = real_spells.assign(
        male=real_spells["Gender"] == "M",
        accident=kind == "work accident",
        pregnancy=kind == "pregnancy",
    )
    for ties, expected in oracle("cox").groupby("ties"):
        with pytest.warns(SurvlawsWarning, match="not-proportional"):
            model = CoxHeterogeneity(expected["term"].tolist(), ties).fit(spells)
        np.testing.assert_allclose(
            model.summary_[["coef", "std_error"]], expected[["coef", "std_error"]], rtol=1e-6
        )
    woman = (
        CoxHeterogeneity(["age", "Gender", "JobStopType"])
        .fit(spells)
        .predict_table({"age": 40, "Gender": "F", "JobStopType": "illness"})
    )
    np.testing.assert_allclose(
        woman.survivors.loc[40, [1, 12, 24]] / 1e4, [0.351023, 0.046422, 0.016638], atol=1e-6
    )


def test_known_ratios_are_recovered_with_empty_as_a_level(sample):
    model = CoxHeterogeneity(
        ["age", "sex", "job", "site"], reference={"sex": "F", "job": "a", "site": "x"}
    ).fit(sample)
    terms = model.summary_.drop("age")
    assert terms.index.tolist() == ["sex=M", "job=(empty)", "job=b", "site=y"]
    assert (np.abs(terms["coef"] - np.log([1.4, 1.2, 0.8, 2])) < 3 * terms["std_error"]).all()
    assert len(model.plot().get_yticklabels()) == 5


def test_the_baseline_honours_delayed_entry():
    spells = spells_of((0, 1, "other"), (0, 3, "censored"), *[(2, 3, "censored")] * 8)
    assert CoxHeterogeneity([], step="day", horizon=2).fit(spells).table_.survivors.loc[
        40, 1
    ] == pytest.approx(1e4 * np.exp(-1 / 2))


def test_one_cause_gives_transitions_that_allow_for_other_exits(spells):
    found = CoxHeterogeneity([], cause="invalidity").fit(spells).table_.counts.iloc[0]
    crude = KaplanMeierLaw(cause="invalidity", age_bands=100).fit(spells).table_.counts.iloc[0]
    np.testing.assert_allclose(found.cumsum(), crude.cumsum(), rtol=0.01)


def test_an_effect_that_fades_fails_the_proportional_hazards_test():
    random = np.random.default_rng(0)
    days = np.ceil(60 * np.concatenate([random.weibull(0.7, 1000), random.weibull(1.3, 1000)]))
    spells = pd.DataFrame({"age": 40, "stop": days, "event": 1, "x": np.repeat([1, 0], 1000)})
    with pytest.warns(SurvlawsWarning, match="not-proportional.*x is lower"):
        model = CoxHeterogeneity(["x"]).fit(spells)
    with pytest.warns(SurvlawsWarning, match="not-proportional"):
        assert "not-proportional" in codes(model.predict_table({"x": 1}).notes)
    test = model.proportional_hazards_test()
    assert test.loc["x", "p_value"] < 1e-6
    assert test.loc["x", "drift"] < 0.5


@thin
def test_a_sure_but_slight_drift_is_no_warning():
    random = np.random.default_rng(0)
    days = np.ceil(60 * np.concatenate([random.weibull(shape, 100_000) for shape in (1, 1.04)]))
    spells = pd.DataFrame({"age": 40, "stop": days, "event": 1, "x": np.repeat([1, 0], 100_000)})
    model = CoxHeterogeneity(["x"]).fit(spells)
    assert model.proportional_hazards_test().loc["x", "p_value"] < 1e-6
    assert "not-proportional" not in codes(model.table_.notes)


@thin
@pytest.mark.parametrize("usual", ["sex", "cause_free"])
def test_cross_validation_when_a_fold_lacks_a_level(sample, usual):
    spells = sample.assign(cause_free="a")
    spells["job"] = ["rare", *spells[usual][1:]]
    scores = cross_val_score(
        CoxHeterogeneity(["job"], ridge=0.1), spells, cv=3, error_score="raise"
    )
    assert np.isfinite(scores).all()


def test_an_unseen_level_is_the_average_of_the_others(sample):
    model = CoxHeterogeneity(["sex"]).fit(sample)
    with pytest.warns(SurvlawsWarning, match="unseen-levels.*'X'"):
        alive = model.predict_survival(pd.DataFrame({"age": 40, "sex": ["F", "M", "X"]}), days=30)
    logs, men = np.log(-np.log(alive[30].to_numpy())), (sample["sex"] == "M").mean()
    assert logs[2] == pytest.approx((1 - men) * logs[0] + men * logs[1])


def test_after_a_column_transformer(sample):
    direct = CoxHeterogeneity(["male"]).fit(sample)
    encoder = OneHotEncoder(drop="first", sparse_output=False)
    spells = sample[["age", "start", "stop", "cause", "sex"]]
    named = make_pipeline(
        ColumnTransformer([("hot", encoder, ["sex"])], remainder="passthrough").set_output(
            transform="pandas"
        ),
        CoxHeterogeneity(["hot__sex_M"]),
    ).fit(spells)
    bare = make_pipeline(ColumnTransformer([("hot", encoder, ["sex"])]), CoxHeterogeneity()).fit(
        spells, spells
    )
    for model in (named, bare):
        assert model[-1].summary_["coef"].tolist() == pytest.approx(
            direct.summary_["coef"].tolist()
        )
    assert named.score(spells) == pytest.approx(direct.score(sample))
    assert bare.score(spells, spells) == pytest.approx(direct.score(sample))


@pytest.mark.parametrize(
    ("column", "values"), [("twice", lambda s: 2 * s["male"] + 1), ("same", lambda s: 0.1)]
)
def test_collinearity_names_the_column(sample, column, values):
    spells = sample.assign(**{column: values})
    with pytest.raises(SurvlawsError, match=f"'{column}' is constant or collinear"):
        CoxHeterogeneity(["male", column]).fit(spells)
    assert np.isfinite(
        CoxHeterogeneity(["male", column], ridge=1).fit(spells).summary_["coef"]
    ).all()


def test_separation_names_the_column_and_ridge_mends_it(sample):
    spells = sample.assign(never=(sample["event"] == 0) & (sample.index % 3 == 0))
    with pytest.warns(ConvergenceWarning, match="of 'never' is infinite"):
        CoxHeterogeneity(["male", "never"]).fit(spells)
    assert (
        -8
        < CoxHeterogeneity(["male", "never"], ridge=50).fit(spells).summary_.loc["never", "coef"]
        < 0
    )


def test_bad_covariates_and_profiles_are_named(sample):
    for spells, name, message in (
        (sample, "nope", "no column 'nope'"),
        (sample.assign(x=np.nan), "x", "missing"),
        (sample, "id", "Too many levels"),
    ):
        with pytest.raises(SurvlawsError, match=message):
            CoxHeterogeneity([name]).fit(spells)
    model = CoxHeterogeneity(["sex"]).fit(sample)
    for profile, message in (
        ({"sex": "X"}, "'X', which the fit never saw"),
        ({"job": "a"}, "profile names 'job'"),
    ):
        with pytest.raises(SurvlawsError, match=message):
            model.predict_table(profile)
