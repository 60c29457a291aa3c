"""Table against table."""

import pytest
from helpers import (
    spells_of,
    table_from_rates,
)

from survlaws import (
    load_reference,
)
from survlaws import validation as v


def test_compare_tables_by_hand():
    spells = spells_of((0, 5, "other"), (0, 99, "censored")).assign(weight=[2, 1])
    ratios = v.compare_tables(
        table_from_rates([0.5, 0.5]), table_from_rates([0.5, 0.25]), spells=spells
    ).ratios.iloc[0]
    assert ratios.tolist() == pytest.approx(
        [1.5, 1.25, (1.75 / 1.875 + 1.5 / 1.75) / 2, (3 * 1.75 / 1.875 + 1.5 / 1.75) / 4]
    )


def test_a_set_against_itself(bcac):
    result = v.compare_tables(bcac, bcac, rate=0.02)
    assert (result.ratios[["rates", "reserves"]] == 1).to_numpy().all()
    assert result.invalidity_share["table"].is_monotonic_increasing


def test_the_published_ratios_of_bcac_2013_over_2010(fetched, bcac):
    ratios = v.compare_tables(load_reference("bcac2013"), bcac).ratios
    assert ratios["expectancies"].dropna().round(3).to_dict() == {
        "incapacity": 0.872,
        "invalidity": 1.040,
        "combined": 1.011,
    }
    assert round(ratios.loc["transition", "rates"], 2) == 1.23


def test_the_published_figures_that_rest_on_a_portfolio(fetched, bcac, real_spells):
    found = v.compare_tables(load_reference("bcac2013"), bcac, spells=real_spells)
    assert found.ratios.loc["combined", "expectancies_weighted"] == pytest.approx(0.84, abs=0.01)
    assert round(found.invalidity_share.loc[35, "table"], 2) == 0.96  # printed: about 85%
