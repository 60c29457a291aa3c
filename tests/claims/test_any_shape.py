"""In any shape, a portfolio gives its clean figures, or a question whose first answer does."""

import numpy as np
import pandas as pd
import pytest
from helpers import WINDOW, thin
from shapes import written
from truth import extract

from survlaws import SpellBuilder, SurvlawsError, read_claims, reduce_claims, run_valuation
from survlaws._spells import parts
from survlaws.estimators import KaplanMeierLaw

pytestmark = thin
ANSWERS = {"ambiguous-rows": {"rows": "payments"}, "ledger-without-status": {"open_within": 0}}


def answered(run):
    options = {}
    while True:
        try:
            return run(**options), options
        except SurvlawsError as error:
            question = error
        ((name, value),) = ANSWERS[question.code].items()
        assert (name in question.settings, name in options) == (True, False)
        options[name] = value


def survivors(spells):
    return KaplanMeierLaw(age_bands=[(20, 61)]).fit(spells).table_.survivors


@pytest.mark.parametrize("seed", range(24))
def test_any_shape(truth, seed, monkeypatch):
    claims = truth.draw(300, 1, 30)
    claims = extract(claims[claims["exit"] != WINDOW[1]])  # without a status, those look open
    random, builder = np.random.default_rng(seed), SpellBuilder(WINDOW, deductible=30)
    text, chosen = written(claims, random)
    text.to_csv("a.csv", sep=";", decimal=",", index=False)
    right = run_valuation(claims, date=WINDOW[1], rate=0.02).total
    found, options = answered(
        lambda **own: run_valuation("a.csv", date=WINDOW[1], rate=0.02, **own)
    )
    assert found.total == pytest.approx(right, rel=1e-9), chosen
    in_memory = reduce_claims(read_claims("a.csv", **options), builder)
    pd.testing.assert_frame_equal(survivors(in_memory), survivors(builder.transform(claims)))
    monkeypatch.setattr(parts, "PART_ROWS", len(text) // (1 + seed % 3) + 1)
    on_duckdb, asked = answered(lambda **own: reduce_claims("a.csv", builder, **own))
    pd.testing.assert_frame_equal(on_duckdb, in_memory)
    assert (asked, in_memory["rows"].sum()) == (options, len(text))
