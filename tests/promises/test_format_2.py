"""Samples of the current formats, and what old settings do on claims that need the new ones."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import DATA, WINDOW, codes, thin
from truth import extract

from survlaws import SpellBuilder, read_table, run_study, run_valuation
from survlaws.estimators import KaplanMeierLaw, WhittakerHendersonSmoother

pytestmark = thin


def test_saved_laws_open_whole():
    laws = read_table(DATA / "laws_format_2.csv")
    table = laws.incapacity
    assert table.survivors.loc[40, [1, 12]].tolist() == pytest.approx([4761.783473, 452.298661])
    assert table.daily_shape.loc[[4, 1095]].tolist() == pytest.approx([0.03480745, 0.6666294])
    assert table.provenance["conditions"]["expires"] == "2026-12-31"
    assert [(item.code, item.severity, item.settings) for item in table.notes] == [
        ("switch-unseen", "caution", ()),
        ("small-portfolio", "caution", ("estimator",)),
        ("late-start", "info", ()),
    ]
    options = {"date": "2022-12-31", "rate": 0.02, "benefit": 1}
    value = run_valuation(DATA / "claims_clean.csv", laws=laws, **options)
    assert value.total == pytest.approx(1_055_789.552, rel=1e-9)


def test_settings_replay_to_those_laws(cli):
    for name in ("settings_format_2.toml", "claims_clean.csv"):
        shutil.copy(DATA / name, name)
    assert cli("study", "--config", "settings_format_2.toml", "--out", "out")[0] == 0
    then, now = read_table(DATA / "laws_format_2.csv"), read_table("out/laws.csv")
    np.testing.assert_allclose(now.transition.counts, then.transition.counts, rtol=1e-5, atol=1e-6)
    np.testing.assert_allclose(now.incapacity.daily_shape, then.incapacity.daily_shape, atol=1e-6)


def test_format_1_keeps_its_table_and_gains_the_warning(cli, long_claims):
    late = long_claims["exit"] + pd.to_timedelta(2 * (long_claims["days"] == 1095), "D")
    claims = extract(long_claims.assign(exit=late))
    claims.to_csv("claims.csv", index=False)
    lines = ['file = "claims.csv"', f'first_day = "{WINDOW[0]}"', f'last_day = "{WINDOW[1]}"']
    Path("old.toml").write_text("\n".join(["format = 1", *lines, "deductible = 90"]), "utf-8")
    assert "late-exits" in cli("study", "--config", "old.toml", "--out", "out")[1]
    old = read_table("out/laws.csv").transition
    plain = WhittakerHendersonSmoother(KaplanMeierLaw(cause="invalidity"), borrow_switch=False)
    plain.fit(SpellBuilder(WINDOW, deductible=90).transform(claims))
    np.testing.assert_allclose(old.counts, plain.table_.counts, rtol=1e-6)
    assert (old.continuance.daily_shape, "late-exits" in codes(old.notes)) == (None, True)
    new = run_study(claims, first_day=WINDOW[0], last_day=WINDOW[1], deductible=90).laws.transition
    assert new.counts.loc[40, 35] > 10 * old.counts.loc[40, 35]


def test_the_settings_of_a_valuation_replay():
    for name in ("settings_format_2_reserve.toml", "claims_clean.csv"):
        shutil.copy(DATA / name, name)
    total = run_valuation(config="settings_format_2_reserve.toml").total
    assert total == pytest.approx(1_387_597.1524, rel=1e-9)
