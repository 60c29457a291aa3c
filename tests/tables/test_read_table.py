"""Tables as old workbooks hold them, and our own files read back."""

import re
import shlex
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


MEN = LIFE.survivors.astype(int)
WOMEN = (100_000 * (MEN / 100_000) ** 0.5).round().astype(int)


def stacked(header="Sexe", labels=("H", "F")):
    """Two life tables, one under the other: the men's, then the women's."""
    parts = [
        pd.DataFrame({header: label, "Age": alive.index, "lx": alive.to_numpy()})
        for label, alive in zip(labels, (MEN, WOMEN), strict=True)
    ]
    return pd.concat(parts, ignore_index=True)


def refusal_of(path, **options):
    with pytest.raises(SurvlawsError) as caught:
        read_table(path, **options)
    return caught.value


STACKS = {
    "plain.csv": lambda f, p: f.to_csv(p, index=False, sep=";"),
    "by-age.csv": lambda f, p: f.sort_values("Age", kind="stable").to_csv(p, index=False),
    "label-last.csv": lambda f, p: f.iloc[:, [1, 2, 0]].to_csv(p, index=False),
    "with-source.csv": lambda f, p: f.assign(Source="INSEE").to_csv(p, index=False),
    "merged.xlsx": lambda f, p: f.set_index(list(f.columns[:2])).to_excel(p, startrow=2),
    "plain.parquet": lambda f, p: f.to_parquet(p),
}


@pytest.mark.parametrize("form", STACKS)
@pytest.mark.parametrize(
    ("header", "labels"),
    [
        ("Sexe", ("H", "F")),
        ("Sex", ("M", "F")),
        ("Genre", (1, 2)),
        ("Table", ("TH 00-02", "TF 00-02")),
        ("Collège", ("Cat A", "Cat D")),
    ],
)
def test_life_tables_stacked_by_a_label(form, header, labels):
    STACKS[form](stacked(header, labels), form)
    error = refusal_of(form)
    assert (error.code, error.settings) == ("stacked-tables", ("column",))
    for lang in ("en", "fr"):
        assert all(repr(str(word)) in error.text(lang) for word in (header, *labels))
    assert refusal_of(form, column="other").code == "no-such-stacked-table"
    for label, alive in zip(labels, (MEN, WOMEN), strict=True):
        table = read_table(form, column=str(label).lower())
        assert table.survivors.tolist() == alive.tolist()
        assert any(f"{header} = {label}' was read" in note.message for note in table.notes)


@pytest.mark.parametrize("layout", ["wide", "wide, age first", "long"])
def test_continuance_tables_stacked_by_a_label(layout):
    tables = {"Cadre": BCAC.incapacity, "Non cadre": BCAC.incapacity.with_margin(0.1)}
    parts = [
        (table.to_frame() if layout == "long" else table.survivors.reset_index()).assign(CSP=label)
        for label, table in tables.items()
    ]
    frame = pd.concat(parts)
    frame.insert(int(layout == "wide, age first"), "CSP", frame.pop("CSP"))
    frame.to_csv("a.csv", index=False)
    assert "'CSP': 'Cadre', 'Non cadre'" in str(refusal_of("a.csv"))
    for label, table in tables.items():
        assert_same(read_table("a.csv", column=label), table)


def test_tables_stacked_by_two_labels():
    other = stacked().assign(CSP="Ouvrier", lx=[*WOMEN, *MEN])
    pd.concat([stacked().assign(CSP="Cadre"), other]).to_csv("a.csv", index=False)
    assert "'Sexe + CSP': 'H Cadre', 'F Cadre', 'H Ouvrier'" in str(refusal_of("a.csv"))
    assert read_table("a.csv", column="F Ouvrier").survivors.tolist() == MEN.tolist()


def test_tables_both_stacked_and_side_by_side():
    stacked().assign(lx_2020=[*WOMEN, *MEN]).rename(columns={"lx": "lx_2000"}).to_csv(
        "a.csv", index=False
    )
    assert refusal_of("a.csv").code == "stacked-tables"
    assert 'column="F lx_2000"' in str(refusal_of("a.csv", column="F"))
    assert read_table("a.csv", column="F lx_2020").survivors.tolist() == MEN.tolist()


def test_a_stacked_table_may_end_before_the_other():
    frame = stacked()
    frame.assign(lx=frame.lx.mask((frame.Sexe == "H") & (frame.Age > 100))).to_csv(
        "a.csv", index=False
    )
    assert read_table("a.csv", column="H").survivors.tolist() == MEN.loc[:100].tolist()
    assert read_table("a.csv", column="F").survivors.tolist() == WOMEN.tolist()


def test_labels_that_split_one_table_are_no_stack():
    frame = stacked("Tranche")[: len(MEN)].assign(Tranche=np.where(MEN.index < 60, "actif", "âgé"))
    frame.to_csv("a.csv", index=False)
    assert read_table("a.csv").survivors.tolist() == MEN.tolist()
    assert refusal_of("a.csv", column="actif").code == "no-such-table-column"


def test_a_fault_in_a_stacked_table_is_given_its_line():
    frame = stacked().astype({"Age": str})
    frame.loc[150, "Age"] = "4O"
    frame.to_csv("a.csv", index=False)
    assert "Line 152 " in str(refusal_of("a.csv", column="F"))


def test_the_remedy_for_a_stacked_table_of_mortality_works(cli):
    stacked("Table", ("TH 00-02", "TF 00-02")).to_csv("par sexe.csv", index=False)
    extend = ("table", "extend", "bcac2010", "--to-age", 65, "--out", "a.csv", "--mortality")
    status, printed = cli(*extend, "par sexe.csv")
    assert status == 2
    assert "'Table': 'TH 00-02', 'TF 00-02'" in printed
    remedy = re.search(r"survlaws (table show .* NEW\.csv)", printed)[1]
    assert cli(*shlex.split(remedy))[0] == 0
    assert cli(*extend, "NEW.csv")[0] == 0
    assert_same(read_table("a.csv"), BCAC.invalidity.extend(65, LIFE))
    with pytest.raises(SurvlawsError, match=r'column="TH 00-02".*read_table'):
        BCAC.invalidity.extend(65, "par sexe.csv")
