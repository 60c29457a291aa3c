"""Records as public tables, and the two functions that give users a table."""

from typing import Any, overload

import pandas as pd

from survlaws._base.language import Language
from survlaws._base.notes import remarks
from survlaws._base.types import FilePath
from survlaws._laws.names import KINDS
from survlaws._laws.records import Continuance, Laws, Life, Record, Transition
from survlaws._tables.base import Stored
from survlaws._tables.continuance import ContinuanceTable
from survlaws._tables.lawset import LawSet
from survlaws._tables.life import LifeTable
from survlaws._tables.read import read_record
from survlaws._tables.references import reference
from survlaws._tables.transition import TransitionTable
from survlaws._tables.views import headline

Table = ContinuanceTable | TransitionTable
_CLASSES = {kind.__name__: kind for kind in (ContinuanceTable, TransitionTable, LifeTable, LawSet)}


@overload
def wrap(law: Continuance) -> ContinuanceTable: ...
@overload
def wrap(law: Transition) -> TransitionTable: ...
@overload
def wrap(law: Life) -> LifeTable: ...
@overload
def wrap(law: Laws) -> LawSet: ...
def wrap(law: Record) -> Stored[Record]:
    """The public table of a record."""
    return _CLASSES[KINDS[type(law)]]._wrapping(law)


def load_reference(name: str) -> Any:
    """Load a reference table by name.

    Parameters
    ----------
    name : str
        ``bcac2010`` and ``td88-90`` ship with the package. ``bcac2013``, ``bcac2002-death``,
        ``tv88-90``, ``th00-02`` and ``tf00-02`` need `fetch` once.

    Returns
    -------
    LawSet or LifeTable
        In ``bcac2002-death``, `incapacity` and `invalidity` hold survivors from death alone.

    Examples
    --------
    >>> from survlaws import load_reference
    >>> float(load_reference("bcac2010").incapacity.survivors.loc[42, 12])
    764.0
    """
    return wrap(reference(name))


def read_table(
    path: FilePath,
    *,
    kind: str | None = None,
    step: str | None = None,
    sheet: str | int | None = None,
    column: str | None = None,
    age: int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Any:
    """Read a saved table, or one from CSV, xlsx, xls, ods, Parquet or sas7bdat.

    It may be wide, transposed, long or in blocks; hold survivors on any radix, probabilities of
    leaving or of staying, or transitions; and have 0 or nothing past retirement. Ages and survivors
    alone are a life table. A workbook whose sheets are named after the laws is a `LawSet`. What the
    file does not tell raises `SurvlawsError`, which names the option to give. What was decided is
    in the table's `notes`.

    Parameters
    ----------
    path : path
        The file.
    kind : str, optional
        What the figures are: ``survivors``, ``exit_rates``, ``stay-rates``, ``transition`` (per
        original 10,000), ``transition-rates`` (among those still in incapacity) or ``life``.
    step : "month", "day" or "year", optional
        The unit of durations.
    sheet : str or int, optional
        A workbook's sheet, by name or by number from 1.
    column : str, optional
        The header of the column to read, among tables side by side; or the label of the table to
        read, such as ``"F"``, among tables stacked by sex or by any other column of labels.
    age : int, optional
        The entry age of a law that has none. By default it serves every age.
    decimal, encoding : str, optional
        As for `read_claims`.

    Returns
    -------
    ContinuanceTable, TransitionTable, LifeTable or LawSet

    Examples
    --------
    >>> from pathlib import Path
    >>> from survlaws import read_table
    >>> lines = ["Âge / mois;0;1;2", "23 ans ou moins;1;0,28;0,17", "24;1;0,29;0,18"]
    >>> _ = Path("loi.csv").write_text(chr(10).join(lines), encoding="cp1252")
    >>> read_table("loi.csv").survivors.loc[23].round().tolist()
    [10000.0, 2800.0, 1700.0]
    """
    return wrap(
        read_record(
            path,
            kind=kind,
            step=step,
            sheet=sheet,
            column=column,
            age=age,
            decimal=decimal,
            encoding=encoding,
        )
    )


def in_brief(law: Record, say: Language) -> str:
    """A table as a terminal shows it."""
    if say.code != "fr":
        return repr(wrap(law))
    if isinstance(law, Laws):
        return "\n\n".join(in_brief(own, say) for own in law.present.values())
    if isinstance(law, Life):
        frame = pd.DataFrame({"survivants": law.survivors}, law.ages)
    else:
        frame = pd.DataFrame(law.figures, law.labels)
    figures = frame.rename_axis(columns="âge").to_string(
        max_rows=10, max_cols=10, na_rep="", float_format=lambda v: say.format_field(v, ",.1f")
    )
    return "\n".join([headline(law, say), figures, *remarks(getattr(law, "notes", ()), "fr")])
