"""Estimators compared on held-out claims."""

import numpy as np
import pandas as pd
import pytest
from helpers import WINDOW, thin

from survlaws import SpellBuilder, SurvlawsError
from survlaws.estimators import AdditiveLaw, KaplanMeierLaw, PositionedLaw
from survlaws.validation import compare_estimators
from survlaws.validation._contest import folds_of

pytestmark = thin
MODELS = {
    "ratio": PositionedLaw(method="ratio"),
    "crude": KaplanMeierLaw(),
    "additive": AdditiveLaw(),
}


def test_out_of_time_is_a_fit_on_one_window_and_a_score_on_the_next(claims, spells):
    found = compare_estimators(MODELS, spells, split="2022-07-01", folds=2)
    windows = (WINDOW[0], "2022-06-30"), ("2022-07-01", WINDOW[1])
    before, after = (SpellBuilder(window).transform(claims) for window in windows)
    scores = np.array([model.fit(before).score(after) for model in MODELS.values()])
    own = found.scores.loc["out-of-time"]
    np.testing.assert_allclose(own["log_likelihood"], scores, rtol=1e-9)
    np.testing.assert_allclose(own["gain"], 1000 * (scores - scores[0]), atol=1e-6)
    gain, error = found.scores.loc[("cross-validation", "crude"), ["gain", "std_error"]]
    assert gain < -3 * error
    assert found.best != "crude"
    assert len(found.plot(lang="fr").get_yticklabels()) == 6


def test_folds_share_out_the_claims_of_a_weighted_row():
    spells = pd.DataFrame({"age": 40, "stop": [5, 9], "event": 1, "weight": [900, 0.5]})
    splits = list(folds_of(spells, 3, 0))
    assert sum(test["weight"] for _, test in splits).tolist() == [900, 0.5]
    for train, test in splits:
        assert (train["weight"] + test["weight"]).tolist() == [900, 0.5]
        assert 250 < test["weight"][0] < 350


def test_scores_of_different_things_are_refused(spells):
    with pytest.raises(SurvlawsError, match="different horizons or causes"):
        compare_estimators({"a": KaplanMeierLaw(), "b": KaplanMeierLaw(horizon=3)}, spells)
