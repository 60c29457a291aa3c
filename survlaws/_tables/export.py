"""Tables in the BCAC layout, for spreadsheets: a row per entry age, a column per duration."""

from pathlib import Path

import pandas as pd

from survlaws._base.errors import SurvlawsError
from survlaws._base.language import Language
from survlaws._base.types import FilePath
from survlaws._files.atomic import whole_file
from survlaws._files.write import Sheet, write_csv, write_workbook
from survlaws._tables.base import GridTable, Stored
from survlaws._tables.interpret import step_from_shape
from survlaws._tables.lawset import LawSet, law_title
from survlaws._tables.life import LifeTable
from survlaws._tables.transition import TransitionTable


def export(item: Stored, path: FilePath, *, french: bool) -> None:
    suffix, say = Path(path).suffix.lower(), Language("fr" if french else "en")
    if suffix not in (".csv", ".xlsx"):
        raise SurvlawsError(f"Cannot export to {path}: name the file .csv or .xlsx.")
    if isinstance(item, LawSet) and suffix == ".csv":
        raise SurvlawsError("A CSV file holds one law. Export each, use .xlsx, or save() the set.")
    with whole_file(path) as draft:
        if suffix == ".csv":
            write_csv(plain_frame(item), draft, french=french)
        elif isinstance(item, LawSet):
            write_workbook(
                [law_sheet(law_title(r, say), law, say) for r, law in item._laws.items()], draft
            )
        else:
            write_workbook([law_sheet("Table", item, say)], draft)


def plain_frame(table: Stored) -> pd.DataFrame:
    """The header is ``entry_age,0,1,…``, unless `read_table` would need more to tell what it is."""
    if isinstance(table, LifeTable):
        return table.survivors.reset_index()
    assert isinstance(table, GridTable)
    corner = "entry_age"
    if isinstance(table, TransitionTable):
        corner += f" / transitions by {table.step}"
    elif (
        step_from_shape(table._bands[:, 0], table._layers["survivors"], table.horizon) != table.step
    ):
        corner += f" / {table.step}"
    return wide(table, table._MAIN, corner)


def wide(table: GridTable, layer: str, corner: str) -> pd.DataFrame:
    frame = pd.DataFrame(table._layers[layer], copy=True)
    frame.insert(0, corner, table._labels)
    return frame


def corner_label(step: str, say: Language) -> str:
    return say("Entry age / {unit}", "Âge à l'entrée / {unit}", unit=say.steps(step))


def law_sheet(name: str, table: Stored, say: Language) -> Sheet:
    if not isinstance(table, GridTable):
        return Sheet(name, table.name, plain_frame(table), "#,##0")
    if isinstance(table, TransitionTable):
        what, digits = (
            say("Transitions per original 10,000", "Passages pour 10 000 à l'origine"),
            "0.00",
        )
    else:
        what, digits = say("Survivors per 10,000", "Maintien pour 10 000"), "#,##0"
    title = f"{what} ({table.name})" if table.name else what
    return Sheet(name, title, wide(table, table._MAIN, corner_label(table.step, say)), digits)
