"""A sample of the settings that hold a reading plan."""

import shutil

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
