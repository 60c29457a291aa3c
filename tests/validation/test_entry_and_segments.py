"""Whether entry is independent of exit, and whether segments differ."""

import numpy as np
import pandas as pd
import pytest
from helpers import (
    REAL_WINDOW,
    WINDOW,
    codes,
)
from lifelines.statistics import multivariate_logrank_test
from statsmodels.duration.survfunc import survdiff

from survlaws import (
    SpellBuilder,
)
from survlaws import validation as v

BUILDER = SpellBuilder(WINDOW)


def test_entry_dependence_on_the_real_portfolio(real_claims, real_spells):
    trap, sound = (
        v.entry_dependence(SpellBuilder(REAL_WINDOW, ages=(20, 65)).transform(real_claims)),
        v.entry_dependence(real_spells),
    )
    assert (round(trap.hazard_ratio, 2), trap.dependent) == (1.22, True)
    assert (round(sound.hazard_ratio, 2), sound.dependent, sound.p_value < 1e-6) == (
        0.99,
        False,
        True,
    )


def test_entry_dependence_on_simulated_claims(claims, spells):
    last_period = claims.assign(
        entry=(
            claims["exit"].fillna(pd.Timestamp(WINDOW[1])) - pd.to_timedelta(claims.index % 60, "D")
        )
    )
    assert codes(v.entry_dependence(BUILDER.transform(last_period)).notes) == ["dependent-entry"]
    assert not v.entry_dependence(spells).dependent
    assert np.isnan(v.entry_dependence(spells.assign(start=0)).hazard_ratio)


def test_logrank_equals_lifelines_and_with_late_entry_statsmodels(spells):
    whole = spells[spells["start"] == 0].assign(band=lambda s: s["age"] // 10)
    peer = multivariate_logrank_test(whole["stop"], whole["band"], whole["cause"] != "censored")
    assert v.logrank_test(whole, "band")["statistic"].iloc[0] == pytest.approx(peer.test_statistic)
    # statsmodels counts an entrant at risk on its entry day, hence the half day.
    late = survdiff(
        spells["stop"], spells["cause"] != "censored", spells["sex"], entry=spells["start"] + 0.5
    )
    assert v.logrank_test(spells, "sex")["statistic"].iloc[0] == pytest.approx(late[0])
