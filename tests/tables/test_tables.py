"""The public tables: what they hold, refuse and show."""

import pickle

import numpy as np
import pandas as pd
import pytest
from helpers import codes, table_of

from survlaws import (
    ContinuanceTable,
    LawSet,
    LifeTable,
    SurvlawsError,
    TransitionTable,
    load_reference,
)


def test_the_shipped_tables_hold_the_statutory_figures(bcac):
    assert bcac.incapacity.survivors.loc[58, 20] == 1041
    assert load_reference("TD88-90").survivors[52] == 89_511
    assert (bcac.incapacity.exit_rates < 0).to_numpy().sum() == 11
    assert codes(bcac.incapacity.notes) == ["rising-cells"]
    assert (bcac.invalidity.retirement_age, bcac.incapacity.retirement_age) == (62, None)


def test_tables_are_immutable(bcac):
    table = pickle.loads(pickle.dumps(bcac.incapacity))
    frame = table.survivors
    frame.iloc[:] = 0
    table.provenance["source"] = "mine"
    with pytest.raises(AttributeError, match="immutable"):
        table.name = "other"
    assert table == bcac.incapacity
    assert table != bcac.incapacity.with_margin(0.01)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda b: table_of([[100, np.nan, 20]]), "age 40, duration 2"),
        (lambda b: table_of([[0, 0]]), "people at 0"),
        (lambda b: table_of([[100, 50]], "week"), "'month'"),
        (lambda b: ContinuanceTable(b.incapacity.survivors[::-1]), "rising"),
        (lambda b: ContinuanceTable(b.incapacity.survivors.iloc[:, 1:]), "0, 1, 2"),
        (lambda b: TransitionTable(b.incapacity.survivors), "more than 10,000"),
        (lambda b: b.invalidity.residual(5).extend(65), "attained age"),
        (lambda b: LawSet(b.transition), "ContinuanceTable"),
        (lambda b: LawSet(table_of([[100, 50]]), b.transition), "one horizon"),
        (lambda b: LawSet(b.incapacity).combined(), "invalidity law"),
        (lambda b: LifeTable(pd.Series([100, 101])), "age 1"),
    ],
)
def test_bad_tables_are_refused(bcac, make, message):
    with pytest.raises(SurvlawsError, match=message):
        make(bcac)


def test_tables_print_and_plot(bcac):
    odd = ContinuanceTable(bcac.incapacity.survivors, name="<b>$x^$</b>")
    assert "<b>" not in odd._repr_html_()
    assert "entry ages 23-66, 36 months" in repr(odd)
    for ax in (
        odd.plot(),
        odd.plot("exit_rates", lang="fr"),
        odd.plot("heatmap"),
        bcac.transition.plot(),
        bcac.transition.plot("heatmap"),
        load_reference("td88-90").plot(),
    ):
        ax.figure.canvas.draw()
        assert ax.has_data()
    assert len(bcac.plot().axes) == 3
