"""Parametric laws."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from survlaws.estimators import ParametricLaw

LAWS = {
    "weibull": stats.weibull_min(0.7),
    "log-normal": stats.lognorm(1.2),
    "log-logistic": stats.fisk(1.3),
}


@pytest.mark.parametrize("family", LAWS)
def test_parametric_laws_are_recovered_through_delayed_entry(family):
    random = np.random.default_rng(1)
    age, start = random.integers(30, 51, 12_000), random.choice([0, 30], 12_000)
    days = np.ceil(25 * np.exp(0.02 * (age - 40)) * LAWS[family].rvs(12_000, random))
    spells = pd.DataFrame(
        {"age": age, "start": start, "stop": np.minimum(days, 400), "event": days <= 400}
    )
    model = ParametricLaw(family, horizon=12).fit(spells)
    truth = 1e4 * LAWS[family].sf(np.array([30, 91, 182]) / (25 * np.exp(0.2)))
    found, error = (
        frame.loc[50, [1, 3, 6]] for frame in (model.table_.survivors, model.table_.std_error)
    )
    assert (np.abs(found - truth) < 3 * error).all()
    assert (error < 0.1 * truth).all()
    assert model.score(spells) < 0 < model.aic_
    assert model.aic_ < min(
        ParametricLaw(other, horizon=12).fit(spells).aic_ for other in LAWS if other != family
    )


def test_a_long_tail_behind_several_deductibles_always_converges():
    for random in map(np.random.default_rng, range(3)):
        start = random.choice([0, 3, 15, 30, 90], 3000)
        days = np.ceil((12 + start) * random.random(3000) ** (-1 / 0.9) - 12)
        ends = np.minimum(start + random.integers(1, 1500, 3000), 1096)
        spells = pd.DataFrame({"age": random.integers(20, 63, 3000), "start": start})
        model = ParametricLaw().fit(spells.assign(stop=np.minimum(days, ends), event=days <= ends))
        assert model.table_.survivors.loc[40, 3] == pytest.approx(1e4 * (12 / 103) ** 0.9, rel=0.5)
