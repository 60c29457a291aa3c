"""Tables as old workbooks hold them, and our own files read back."""

from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from helpers import DATA, table_of, thin

from survlaws import ContinuanceTable, LawSet, SurvlawsError, load_reference, read_table
from survlaws.estimators import KaplanMeierLaw, WhittakerHendersonSmoother

BCAC = load_reference("bcac2010")
LIFE = load_reference("td88-90")


def assert_same(found, table):
    assert (type(found), found.step, found.age_bands) == (type(table), table.step, table.age_bands)
    figures = [
        law.survivors if isinstance(law, ContinuanceTable) else law.counts for law in (found, table)
    ]
    pd.testing.assert_frame_equal(*figures, rtol=1e-10)


def test_the_samples():
    assert_same(read_table(DATA / "table_two_blocks.csv"), BCAC.incapacity)
    assert_same(read_table(DATA / "table_transposed.csv"), BCAC.invalidity)


def side_by_side(frame, path):
    left, right = frame.iloc[:, :20].reset_index(), frame.iloc[:, 20:].reset_index()
    pd.concat([left, right], axis=1).to_csv(path, index=False)


FORMS = {
    "wide.csv": lambda t, p: t.survivors.to_csv(p),
    "radix.csv": lambda t, p: (t.survivors / 100).to_csv(
        p, sep=";", decimal=",", encoding="utf-16"
    ),
    "zeros.csv": lambda t, p: t.survivors.fillna(0).to_csv(p, sep="\t"),
    "thousands.csv": lambda t, p: t.survivors.to_csv(p, float_format="{:,.0f}".format),
    "transposed.xlsx": lambda t, p: t.survivors.T.to_excel(p, startrow=2, startcol=2),
    "wide.ods": lambda t, p: t.survivors.to_excel(p),
    "wide.parquet": lambda t, p: t.survivors.rename(columns=str).to_parquet(p),
    "long.csv": lambda t, p: t.to_frame().sample(frac=1, random_state=0).to_csv(p, index=False),
    "long-fr.csv": lambda t, p: (
        t.to_frame()
        .set_axis(["Âge", "Ancienneté", "Effectif"], axis=1)
        .to_csv(p, index=False, sep=";")
    ),
    "rates.csv": lambda t, p: t.exit_rates.to_csv(p),
    "rates-zeros.csv": lambda t, p: t.exit_rates.fillna(0).to_csv(p),
    "percent.csv": lambda t, p: t.exit_rates.to_csv(p, float_format="{:.12%}".format),
    "labels.csv": lambda t, p: (
        t.survivors.add_prefix("Mois " if t.step == "month" else "Année ")
        .add_suffix(" ans", axis=0)
        .to_csv(p)
    ),
    "beside.csv": lambda t, p: side_by_side(t.survivors, p),
    "from-r.csv": lambda t, p: t.survivors.to_csv(p, index_label=False),
}


@pytest.mark.parametrize("law", ["incapacity", "invalidity"])
@pytest.mark.parametrize("name", FORMS)
def test_forms(name, law):
    FORMS[name](getattr(BCAC, law), name)
    assert_same(read_table(name), getattr(BCAC, law))


def test_transitions_are_told_from_survivors():
    BCAC.transition.counts.to_csv("a.csv")
    assert_same(read_table("a.csv"), BCAC.transition)


@pytest.mark.parametrize(
    "options",
    [{}, {"header": False}, {"header": ["lx"], "sep": ";"}, {"header": False, "sep": " "}],
)
def test_life_tables(options):
    LIFE.survivors.to_csv("a.csv", **options)
    assert read_table("a.csv").survivors.equals(LIFE.survivors)


def test_life_table_of_rates():
    LIFE.death_rates.rename("qx").to_csv("a.csv")
    np.testing.assert_allclose(read_table("a.csv").survivors[:-1], LIFE.survivors)


def test_what_cannot_be_told_is_asked():
    BCAC.incapacity.survivors.iloc[:, :13].to_csv("short.csv")
    with pytest.raises(SurvlawsError, match="Give step"):
        read_table("short.csv")
    assert read_table("short.csv", step="month").horizon == 12
    (BCAC.transition.counts / 10_000).to_csv("small.csv")
    with pytest.raises(SurvlawsError, match="Give kind"):
        read_table("small.csv")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("40,10000.0,4073.0", "40,10000.0,quatre", "Line 19 holds 'quatre'"),
        ("40,10000.0,4073.0", "40,10000.0,", "age 40, duration 2"),
        ("40,10000.0,4073.0", "40,10000.0,-4073", "negative"),
        ("\n41,", "\n40,", "Lines 19 and 20"),
        ("\n41,", "\nquarante et un,", "not an age"),
        (",15.0\n24,", ",\n24,", "row of age 23 is shorter"),
        (",15.0\n24,", ",15.0,3\n24,", "more figures"),
        (",3,4,", ",3,5,", "No table|missing"),
    ],
)
def test_faults_are_located(old, new, message):
    Path("a.csv").write_text(
        BCAC.incapacity.survivors.to_csv(lineterminator="\n").replace(old, new, 1), encoding="utf-8"
    )
    with pytest.raises(SurvlawsError, match=f"a.csv.*({message})"):
        read_table("a.csv")


@pytest.fixture(scope="module")
def tables(spells):
    banded = KaplanMeierLaw(age_bands=10, cause="invalidity").fit(spells).table_
    return [
        BCAC.incapacity,
        BCAC.transition,
        BCAC.invalidity.extend(67).to_monthly(),
        BCAC.combined(cap_transitions=True),
        table_of([[100, 50, 20]], "day"),
        table_of([[100, 50, 20], [100, 60, 30]], "year"),
        banded,
        banded.continuance,
        WhittakerHendersonSmoother().fit(spells).table_,
    ]


@thin
@pytest.mark.parametrize(
    ("name", "french"), [("a.csv", False), ("a.csv", True), ("a.xlsx", False), ("a.xlsx", True)]
)
def test_exports_read_back(tables, name, french):
    for table in tables:
        table.export(name, french=french)
        assert_same(read_table(name), table)
    LIFE.export(name, french=french)
    assert read_table(name).survivors.equals(LIFE.survivors)


@pytest.mark.parametrize("french", [False, True])
def test_an_exported_set_reads_back_as_a_set(french):
    BCAC.export("a.xlsx", french=french)
    for law in ("incapacity", "transition", "invalidity"):
        assert_same(getattr(read_table("a.xlsx"), law), getattr(BCAC, law))


@thin
def test_saving_loses_nothing(tables):
    for table in [*tables, LIFE, BCAC, LawSet(tables[-2], tables[-3], name='=1+1;"é"\n')]:
        table.save("a.csv")
        found = read_table("a.csv")
        assert (found.name, found.provenance, getattr(found, "notes", ())) == (
            table.name,
            table.provenance,
            getattr(table, "notes", ()),
        )
        pd.testing.assert_frame_equal(found.to_frame(), table.to_frame(), check_exact=True)
        assert found == table


def test_format_1_still_opens_whole():
    laws = read_table(DATA / "laws_format_1.csv")
    assert laws.incapacity.age_bands == [(40, 44), (45, 49)]
    assert laws.incapacity.survivors.loc[40].tolist() == [10_000, 7500, 3750, 3750]
    assert laws.incapacity.exposure.loc[45, 0] == 2
    assert laws.incapacity.provenance["estimator"] == "KaplanMeierLaw"
    assert [item.code for item in laws.incapacity.notes] == ["empty-cells"]
    assert laws.transition.rates.loc[40, 1] == 0.5
    assert laws.invalidity.retirement_age == 62
    assert read_table(DATA / "life_format_1.csv").survivors.to_dict() == {
        60: 1000,
        61: 900,
        62: 700,
    }


def test_a_cut_or_later_saved_file_is_refused():
    text = (DATA / "laws_format_1.csv").read_text(encoding="utf-8")
    for content, message in (
        (text[: text.rindex("#table")], "cut short"),
        (text.replace("#survlaws,1", "#survlaws,99"), "Upgrade"),
    ):
        Path("a.csv").write_text(content, encoding="utf-8")
        with pytest.raises(SurvlawsError, match=message):
            read_table("a.csv")


def test_a_name_stays_text_in_a_workbook():
    life = type(LIFE)(LIFE.survivors, name="=1+1")
    life.export("a.xlsx")
    cell = openpyxl.load_workbook("a.xlsx").active["A1"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")
