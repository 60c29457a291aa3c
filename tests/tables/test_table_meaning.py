"""What a table's figures mean: read rightly, or asked, and never guessed."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from survlaws import LawSet, SurvlawsError, load_reference, read_table

BCAC = load_reference("bcac2010")
SICK, INVALID = BCAC.incapacity.survivors, BCAC.invalidity.survivors
COUNTS = BCAC.transition.counts.loc[23:]
RATES = (COUNTS / SICK.iloc[:, :36]).dropna()
LIFE = load_reference("td88-90").survivors


def refused(path, **options):
    with pytest.raises(SurvlawsError) as caught:
        read_table(path, **options)
    return caught.value


def codes(table):
    return {item.code for item in table.notes}


def workbook(sheets):
    with pd.ExcelWriter("a.xlsx", engine="xlsxwriter") as writer:
        for name, frame in sheets.items():
            frame.rename_axis("Age").to_excel(writer, sheet_name=name)
    return "a.xlsx"


def write(frame, rng):
    frame = frame.rename_axis(index="Âge", columns=None)
    layout = rng.choice(["wide", "transposed", "long", "blocks"])
    style = [{}, {"sep": ";", "decimal": ","}, {"sep": "\t"}][rng.integers(3)]
    if layout == "long":
        cells = frame.stack(future_stack=True).dropna().rename_axis(["Âge", "Ancienneté"])
        return cells.rename("Valeur").to_csv(**style)
    frame = frame.fillna(0) if rng.random() < 0.5 else frame
    frame = frame.add_suffix(" ans", axis=0) if rng.random() < 0.5 else frame
    if layout == "blocks":
        return frame.iloc[:, :18].to_csv(**style) + "\n" + frame.iloc[:, 18:].to_csv(**style)
    return (frame.T if layout == "transposed" else frame).to_csv(**style)


@pytest.mark.parametrize("seed", range(80))
def test_any_layout_and_kind_gives_the_law_or_a_question_that_does(seed):
    rng = np.random.default_rng(seed)
    kind = rng.choice(["survivors", "exit_rates", "stay-rates", "transition", "transition-rates"])
    is_passage = kind.startswith("transition")
    law = BCAC.incapacity if is_passage or rng.random() < 0.6 else BCAC.invalidity
    first, start = rng.integers(23, 45), rng.choice([0, 0, 3]) if law.step == "month" else 0
    frame = {
        "survivors": law.survivors * rng.choice([1e-4, 1e-2, 1, 10]),
        "exit_rates": law.exit_rates.clip(lower=0),
        "stay-rates": 1 - law.exit_rates,
        "transition": COUNTS,
        "transition-rates": RATES,
    }[kind].loc[first : first + rng.integers(5, 17), start:]
    Path("a.csv").write_text(write(frame.dropna(axis=1, how="all"), rng), encoding="utf-8")
    options = {}
    while True:
        try:
            table = read_table("a.csv", **options)
            break
        except SurvlawsError as error:
            answers = {"kind": str(kind), "step": law.step}
            asked = [name for name in error.settings if name in answers and name not in options]
            if not asked:
                raise
            options[asked[0]] = answers[asked[0]]
    right = BCAC.transition.counts if is_passage else law.exit_rates
    found = (table.counts if is_passage else table.exit_rates).loc[:, start:]
    assert (table.step, list(found.index)) == (law.step, list(frame.index))
    right = right.loc[frame.index, start:].dropna(axis=1, how="all")
    np.testing.assert_allclose(found.clip(lower=0), right.clip(lower=0), atol=1e-9)
    assert {"table-kind", "table-step"} <= codes(table)


@pytest.mark.parametrize(
    "frame",
    [
        SICK.loc[:55, 1:] / 1e4,
        1 - SICK.loc[:55] / 1e4,
        1 - INVALID / 1e4,
        RATES,
        RATES * 100,
    ],
    ids=["no-radix", "exits-so-far", "invalid-exits-so-far", "untitled-rates", "bare-percent"],
)
def test_look_alikes_are_asked(frame):
    frame.to_csv("a.csv")
    assert "kind" in refused("a.csv").settings


def test_counts_of_exits_are_not_survivors():
    exits = -SICK.loc[:55].diff(axis=1).iloc[:, 1:]
    exits.cummin(axis=1).set_axis(range(36), axis=1).to_csv("a.csv")
    assert refused("a.csv").code == "ambiguous-kind"


def test_a_name_alone_does_not_make_transitions():
    path = workbook({"Incapacité invalidité": BCAC.incapacity.exit_rates})
    assert refused(path).code == "ambiguous-kind"


def test_36_slow_durations_are_not_taken_for_months():
    INVALID.loc[[27], :35].to_csv("a.csv")
    assert refused("a.csv").code == "ambiguous-step"


def test_other_columns_of_a_long_table_are_left_aside():
    frame = BCAC.incapacity.to_frame()
    frame.insert(1, "Age (ans)", frame["entry_age"] + frame["duration"] // 12)
    frame.insert(3, "Année", frame["duration"] // 12)
    frame.to_csv("a.csv", index=False)
    np.testing.assert_allclose(read_table("a.csv").survivors, SICK)


def test_a_column_of_staying_is_not_survivors():
    stay = (1 - BCAC.incapacity.exit_rates).stack().rename("Maintien")
    stay.to_csv("a.csv")
    np.testing.assert_allclose(read_table("a.csv").survivors, SICK)


def test_lone_probabilities_of_transition_follow_the_law_of_their_set():
    RATES.to_csv("a.csv")
    alone = read_table("a.csv", kind="transition-rates")
    assert [item.code for item in alone.notes if item.severity == "caution"] == [
        "incapacity-assumed"
    ]
    LawSet(transition=alone).save("b.csv")
    other = BCAC.incapacity.with_margin(0.2)
    for table in (alone, read_table("b.csv").transition):
        joined = LawSet(other, table).transition
        assert joined.counts.loc[40, 35] == pytest.approx(
            RATES.loc[40, 35] * other.survivors.loc[40, 35]
        )
        assert "incapacity-assumed" not in codes(joined)


@pytest.mark.parametrize(
    "names",
    [
        ("Maintien incapacité", "Transitions - Nombres", "Maintien invalidité"),
        ("LoiMaintienIncap", "Incap vers inval", "INVAL_2010"),
        ("ITT", "Probabilités de passage", "Table IPT"),
    ],
)
def test_sheets_under_their_usual_names(names):
    sheets = dict(zip(names, (SICK.iloc[:, :36], COUNTS, INVALID), strict=True))
    laws = read_table(workbook(sheets | {"Décès incapacité": SICK, "PM inval": INVALID / 900}))
    assert laws.incapacity.survivors.loc[40, 35:].tolist() == [SICK.loc[40, 35], 0]
    np.testing.assert_allclose(laws.transition.counts, COUNTS)
    np.testing.assert_allclose(laws.invalidity.survivors, INVALID)
    assert {"month-36-added", "sheets-unused", "table-sheet"} <= codes(laws.incapacity)


def test_several_sheets_for_a_law_are_pieces_or_agree():
    sheets = {"Incap jeunes": SICK.loc[:40], "Incap âgés": SICK.loc[41:]}
    sheets |= {"Passage (taux)": RATES.round(5), "Passage (nombres)": COUNTS}
    laws = read_table(workbook(sheets))
    np.testing.assert_allclose(laws.incapacity.survivors, SICK)
    np.testing.assert_allclose(laws.transition.counts, COUNTS)
    assert refused(workbook(sheets | {"Passage (nombres)": COUNTS * 2})).code == "sheets-disagree"


def test_kind_answers_for_the_sheet_that_asks():
    path = workbook({"Incapacité": SICK, "Passage": RATES / 10})
    assert refused(path).code == "ambiguous-transitions"
    laws = read_table(path, kind="transition-rates")
    assert laws.transition.counts.loc[40, 35] == pytest.approx(COUNTS.loc[40, 35] / 10)


@pytest.mark.parametrize(
    ("sheets", "code"),
    [
        ({"Incapacité": INVALID, "Invalidité": INVALID}, "law-in-wrong-role"),
        ({"Incapacité": SICK, "Invalidité": SICK}, "law-in-wrong-role"),
        ({"Incapacité": SICK.loc[:, 3:], "Passage": COUNTS.loc[:, 3:]}, "counts-on-other-radix"),
        ({"Incapacité": SICK * 10, "Passage": COUNTS.loc[:35] * 10}, "counts-on-other-radix"),
        ({"Incapacité": SICK / 10, "Passage (nombres)": COUNTS / 10}, "counts-on-other-radix"),
        ({"Table": SICK.reset_index(drop=True)}, "ages-are-row-numbers"),
        ({"Table": SICK.rename(columns=lambda month: month + 1)}, "survivors-from-one"),
    ],
)
def test_tables_in_the_wrong_role(sheets, code):
    assert refused(workbook(sheets)).code == code


def test_a_combined_law_is_no_part_of_a_basis():
    combined = BCAC.combined(cap_transitions=True)
    combined.export("a.csv")
    for table in (combined, read_table("a.csv")):
        with pytest.raises(SurvlawsError, match="combined law"):
            BCAC.replace(invalidity=table)


@pytest.mark.parametrize(
    "bands",
    [
        ["20-29", "30-39", "40-49", "50-59"],
        ["20 à 30 ans", "30 à 40 ans", "40 à 50 ans", "50 à 60 ans"],
        ["[20;30[", "[30;40[", "[40;50[", "[50;60["],
        ["- de 30 ans", "30-39 ans", "40-49 ans", "plus de 49 ans"],
    ],
)
def test_age_bands_across(bands):
    frame = SICK.loc[[25, 35, 45, 55]].set_axis(bands).T
    frame.rename_axis("Mois").to_csv("a.csv", sep=";")
    table = read_table("a.csv")
    assert table.age_bands[1:3] == [(30, 39), (40, 49)]
    np.testing.assert_allclose(table.survivors, frame.T)


@pytest.mark.parametrize("filler", [np.nan, 0])
def test_a_long_first_row_serves_the_younger_ages(filler):
    frame = pd.concat([INVALID.loc[[20]].set_axis(["30 ans ou moins"]), INVALID.loc[31:]])
    frame.fillna(filler).to_csv("a.csv")
    table = read_table("a.csv")
    assert (table.retirement_age, table.age_bands[0]) == (62, (20, 20))
    np.testing.assert_allclose(table.survivors.loc[25].dropna(), INVALID.loc[20, :37])
    np.testing.assert_allclose(table.survivors.loc[31:], INVALID.loc[31:])


@pytest.mark.parametrize(
    ("header", "column"),
    [
        (";Femmes;Hommes\nAge;Lx;Lx", "hommes"),
        ("Age;lx_F;lx_H", "lx_H"),
        ("Âge;TF 00-02;TH 00-02", "TH 00-02"),
        ("x;Survivants femmes;Survivants hommes", "Survivants hommes"),
        ("Age;Lx;Lx", "Lx 3"),
    ],
)
def test_life_tables_side_by_side(header, column):
    lines = [f"{age};{alive + 7:.0f};{alive:.0f}" for age, alive in LIFE.items()]
    Path("a.csv").write_text("\n".join([header, *lines]), encoding="utf-8")
    assert column.lower() in str(refused("a.csv")).lower()
    assert refused("a.csv", column="other").code == "no-such-table-column"
    table = read_table("a.csv", column=column)
    assert table.survivors.tolist() == LIFE.tolist()
    assert "table-column" in codes(table)


def test_a_life_table_of_staying():
    stay = (LIFE.shift(-1) / LIFE).loc[40:100]
    stay.rename("px").to_csv("a.csv")
    stay.rename("valeur").to_csv("b.csv")
    assert "kind" in refused("b.csv").settings
    for table in (read_table("a.csv"), read_table("b.csv", kind="stay-rates")):
        assert table.survivors[60] == pytest.approx(1e5 * LIFE[60] / LIFE[40])
