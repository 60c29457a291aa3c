"""What the public tables share. Each is a thin wrapper of a record in `survlaws._laws`."""

import copy
from collections.abc import Mapping
from typing import Any, Generic, Self, TypeVar

import pandas as pd

from survlaws._base.notes import Note, ranked
from survlaws._base.result import Result
from survlaws._base.types import Array, FilePath
from survlaws._laws.records import Law, Record
from survlaws._tables import export, storage
from survlaws._tables.views import headline, labelled, long_frame

R = TypeVar("R", bound=Record, covariant=True)
L = TypeVar("L", bound=Law, covariant=True)


class Stored(Result, Generic[R]):
    """An immutable object that can be saved, and compared by content."""

    _law: R

    def __init__(self, law: R) -> None:
        self.__dict__["_law"] = law

    @classmethod
    def _wrapping(cls, law: Record) -> Self:
        table = cls.__new__(cls)
        table.__dict__["_law"] = law
        return table

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"A {type(self).__name__} is immutable: make a new one instead.")

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Stored) and storage.dumps(self._law) == storage.dumps(other._law)

    def __hash__(self) -> int:
        return hash((type(self), self.name))

    @property
    def name(self) -> str:
        """What the object is called in summaries, plots and reports."""
        return str(self._law.name)

    @property
    def provenance(self) -> dict[str, Any]:
        """Where it comes from: source or estimator, settings, and operations since."""
        return copy.deepcopy(dict(self._law.provenance))

    def save(self, path: FilePath) -> None:
        """Write everything to a versioned text file, which `read_table` reads back.

        Examples
        --------
        >>> from survlaws import load_reference, read_table
        >>> laws = load_reference("bcac2010")
        >>> laws.save("laws.csv")
        >>> read_table("laws.csv") == laws
        True
        """
        storage.save(self._law, path)

    def export(self, path: FilePath, *, french: bool = False) -> None:
        """Write the figures alone in the BCAC layout, as ``.xlsx`` or ``.csv``.

        With `french`, a CSV file has semicolons and decimal commas, and a workbook French titles.

        Examples
        --------
        >>> from survlaws import load_reference, read_table
        >>> load_reference("bcac2010").export("bcac.xlsx")
        >>> float(read_table("bcac.xlsx").incapacity.survivors.loc[40, 1])
        4073.0
        """
        export.export(self._law, path, french=french)

    def _headline(self) -> str:
        return headline(self._law)


class GridTable(Stored[L]):
    """Figures with a row per entry age or band, and a column per duration."""

    @property
    def step(self) -> str:
        """The unit of durations: ``day``, ``month`` or ``year``."""
        return self._law.grid.step

    @property
    def horizon(self) -> int:
        """The number of periods."""
        return self._law.grid.periods

    @property
    def age_bands(self) -> list[tuple[int, int]]:
        """First and last entry age of each row. A row is labelled by its first age."""
        return [(first, last) for first, last in self._law.bands.tolist()]

    @property
    def notes(self) -> tuple[Note, ...]:
        """What to know before using the table. Each has a `code`, a `severity` and a `message`."""
        return ranked(self._law.notes)

    @property
    def exits(self) -> pd.DataFrame | None:
        """Exits observed in each cell, or None if the table was not fitted on spells."""
        return self._frame(self._law.exits)

    @property
    def exposure(self) -> pd.DataFrame | None:
        """Initial exposure in periods, where an exit stays exposed to its period's end."""
        return self._frame(self._law.exposure)

    @property
    def central_exposure(self) -> pd.DataFrame | None:
        """Time actually spent at risk in each cell, in periods."""
        return self._frame(self._law.central_exposure)

    @property
    def std_error(self) -> pd.DataFrame | None:
        """Standard errors of the table's figures, per 10,000."""
        return self._frame(self._law.std_error)

    def to_frame(self) -> pd.DataFrame:
        """Every layer in long form: a row per entry age and duration."""
        return long_frame(self._law)

    def _frame(self, values: Array | None) -> pd.DataFrame | None:
        return None if values is None else labelled(self._law, values)

    def _preview(self) -> pd.DataFrame:
        frame = labelled(self._law, self._law.figures)
        return frame.set_axis(pd.Index(self._law.labels, name="entry_age"))


def record_of(table: object) -> Record | None:
    """The record inside a public table; None for anything else."""
    return table._law if isinstance(table, Stored) else None


def as_label(name: str, provenance: Mapping[str, Any] | None) -> dict[str, Any]:
    """A new table's name and provenance, copied so that later changes do not affect the table."""
    return {"name": name, "provenance": copy.deepcopy(dict(provenance or {}))}
