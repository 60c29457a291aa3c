"""Positioning on a reference."""

import itertools

import numpy as np
import pandas as pd
import pytest
from helpers import WINDOW, table_from_rates, thin

from survlaws import SpellBuilder, simulate_claims
from survlaws.estimators import KaplanMeierLaw, PositionedLaw
from survlaws.estimators._whittaker.likelihood import Search
from survlaws.validation import log_likelihood

METHODS = pytest.mark.parametrize("method", ["ratio", "regression", "smooth"])


def test_one_ratio_by_hand():
    spells = pd.DataFrame({"age": 40, "stop": [5, 30], "event": [1, 0], "weight": [30, 70]})
    model = PositionedLaw(table_from_rates([0.2, 0.1]), "ratio").fit(spells)
    assert model.ratio_ == pytest.approx(1.5)
    assert model.coefficients_ == {"ratio": pytest.approx(np.log(0.7) / np.log(0.8))}
    assert model.table_.exit_rates.loc[40].tolist() == pytest.approx(
        [0.3, 1 - 0.9 ** (np.log(0.7) / np.log(0.8))]
    )


@METHODS
def test_positioning_moves_to_the_truth_despite_deductibles(bcac, method):
    truth = bcac.replace(incapacity=bcac.incapacity.with_margin(0.2))
    spells = SpellBuilder(WINDOW).transform(
        simulate_claims(truth, 5000, ages=(30, 55), deductibles=[0, 15], seed=1)
    )
    table = PositionedLaw(bcac, method, ages=(30, 55), cause="invalidity").fit(spells).table_
    ours, theirs = (
        (law.survivors - truth.incapacity.survivors).loc[30:55].abs().to_numpy().mean()
        for law in (table.continuance, bcac.incapacity)
    )
    assert ours < 0.3 * theirs
    assert table.counts.to_numpy().sum() == pytest.approx(
        truth.transition.counts.loc[30:55].to_numpy().sum(), rel=0.15
    )


@thin
def test_the_smooth_ratio_falls_back_to_the_reference_without_data(bcac):
    spells = SpellBuilder(WINDOW).transform(
        simulate_claims(bcac.incapacity.with_margin(-0.3), 4000, ages=(25, 28), seed=1)
    )
    early = spells.assign(
        stop=spells["stop"].clip(upper=60),
        cause=spells["cause"].where(spells["stop"] < 60, "censored"),
    )
    ratio = PositionedLaw().fit(early).table_.exit_rates / bcac.incapacity.exit_rates
    assert ratio.loc[26, 0] > 1.25
    assert abs(ratio.loc[60, 30] - 1) < 0.1


@thin
@METHODS
def test_on_2000_real_claims_positioning_beats_the_crude_table_and_bcac(real_spells, bcac, method):
    used = real_spells.loc[real_spells["weight"] > 0, ["age", "start", "stop", "cause"]]
    for seed in range(3):
        sample = used.sample(2000, random_state=seed)
        rest = used.drop(sample.index)
        score = PositionedLaw(method=method).fit(sample).score(rest)
        assert score > KaplanMeierLaw(ages=(20, 65)).fit(sample).score(rest)
        assert score > log_likelihood(rest, bcac.incapacity)


def test_a_search_that_leaps_to_unsolvable_penalties_turns_back(monkeypatch, spells):
    """That happened to about one clean sample of 6,000 claims in two hundred."""
    expected = PositionedLaw().fit(spells).table_.survivors
    solve, calls = Search.reml, itertools.count()

    def sometimes(search, *arguments, **options):
        if next(calls) == 5:
            raise np.linalg.LinAlgError
        return solve(search, *arguments, **options)

    monkeypatch.setattr(Search, "reml", sometimes)
    np.testing.assert_allclose(PositionedLaw().fit(spells).table_.survivors, expected, rtol=0.02)
