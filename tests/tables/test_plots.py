"""Tables on one axis can be told apart, and show their own figures."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from survlaws import SurvlawsError
from survlaws.estimators import KaplanMeierLaw


@pytest.fixture
def ax():
    return Figure().add_subplot()


def test_two_tables_on_one_axis(bcac, ax):
    bcac.incapacity.plot(ages=[30, 50], ax=ax)
    bcac.incapacity.with_margin(0.1).plot(ages=[50], ax=ax)
    assert [text.get_text() for text in ax.get_legend().get_texts()] == [
        "BCAC 2010 · Age 30",
        "BCAC 2010 · Age 50",
        "BCAC 2010, exit rates × 0.9 · Age 50",
    ]
    _, old, new = ax.get_lines()
    assert (old.get_linestyle(), new.get_linestyle(), old.get_color()) == (
        "-",
        "--",
        new.get_color(),
    )


def test_a_table_by_year_takes_the_unit_of_the_axis(bcac, ax):
    bcac.incapacity.plot(ages=[40], ax=ax)
    bcac.invalidity.plot(ages=[40], ax=ax)
    assert (ax.get_xlabel(), ax.get_lines()[1].get_xdata()[1]) == ("Duration (months)", 12)
    assert len({line.get_label() for line in ax.get_lines()}) == 2


def test_expectancies(bcac, ax):
    (line,) = bcac.incapacity.plot("expectancy", ages=[25], ax=ax).get_lines()
    np.testing.assert_allclose(line.get_ydata(), bcac.incapacity.expectancy().loc[25])


@pytest.mark.filterwarnings("ignore::survlaws.SurvlawsWarning")
def test_exposure(bcac, ax):
    spells = pd.DataFrame({"age": 40, "stop": [10, 40, 70], "event": 1})
    table = KaplanMeierLaw().fit(spells).table_
    (line,) = table.plot("exposure", ages=[40], ax=ax).get_lines()
    np.testing.assert_allclose(line.get_ydata()[:3], [3, 2, 1])
    assert table.plot("exposure", ax=Figure().add_subplot()).images
    with pytest.raises(SurvlawsError, match="no exposure"):
        bcac.incapacity.plot("exposure")
