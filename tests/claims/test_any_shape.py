"""In any shape, a portfolio gives its clean figures, or questions whose proposed answers do."""

import numpy as np
import pandas as pd
import pytest
from helpers import WINDOW, thin
from shapes import written
from truth import extract

from survlaws import SpellBuilder, SurvlawsError, read_claims, reduce_claims, run_valuation
from survlaws._spells import reduce as parts
from survlaws.estimators import KaplanMeierLaw

pytestmark = thin


def answered(run):
    """The result, and the options that it took: the proposed answers, if there were questions."""
    try:
        return run(), {}
    except SurvlawsError as error:
        if error.code != "questions":
            raise
    return run(accept=True), {"accept": True}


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
