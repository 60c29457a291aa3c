"""Samples of the settings that hold a reading plan, and of laws by profile."""

import shutil

import pandas as pd
import pytest
from helpers import DATA, thin

from survlaws import plan_reading, run_valuation

pytestmark = thin


def test_the_settings_replay_and_give_their_plan():
    for name in ("settings_format_3.toml", "claims_french.csv"):
        shutil.copy(DATA / name, name)
    total = run_valuation(config="settings_format_3.toml").total
    assert total == pytest.approx(1_095_244.1982, rel=1e-9)
    kept, fresh = (
        plan_reading("claims_french.csv", plan=plan).to_frame().query("role in ['birth', 'onset']")
        for plan in ("settings_format_3.toml", None)
    )
    assert kept["column"].tolist() == fresh["column"].tolist() != []


def test_laws_by_profile_open_whole():
    """They were fitted on simulated claims. The third claim has no profile."""
    dates = {"birth": "1983-01-15", "onset": "2023-06-01", "exit": None}
    claims = pd.DataFrame({**dates, "outcome": "ongoing", "sex": list("FMX"), "benefit": 10_000})
    found = run_valuation(claims, date="2023-12-31", rate=0.02, laws=DATA / "laws_format_3.csv")
    expected = [42_771.846538, 32_399.63704, 40_731.124889]
    assert found.to_frame()["total"].tolist() == pytest.approx(expected, rel=1e-9)
