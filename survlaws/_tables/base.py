"""What the tables by entry age and duration share."""

import copy
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from survlaws._base import plots
from survlaws._base.errors import OLDEST_AGE, SurvlawsError, check_choice
from survlaws._base.language import Language
from survlaws._base.notes import Note, note
from survlaws._base.result import Result
from survlaws._base.time import LONGEST_SPELL, STEP_DAYS, Grid
from survlaws._base.types import Array, FilePath
from survlaws._files.limits import TABLE_CELLS, check_limit


class Stored(Result):
    """An immutable object that can be saved, and compared by content."""

    _meta: dict[str, Any]

    def _set(self, **state: Any) -> None:
        self.__dict__.update(state)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"A {type(self).__name__} is immutable: make a new one instead.")

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)

    def __eq__(self, other: object) -> bool:
        from survlaws._tables.storage import dumps

        return isinstance(other, Stored) and dumps(self) == dumps(other)

    def __hash__(self) -> int:
        return hash((type(self), self.name))

    @property
    def name(self) -> str:
        """What the object is called in summaries, plots and reports."""
        return str(self._meta["name"])

    @property
    def provenance(self) -> dict[str, Any]:
        """Where it comes from: source or estimator, settings, and operations since."""
        return dict(copy.deepcopy(self._meta["provenance"]))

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
        from survlaws._tables.storage import save

        save(self, path)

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
        from survlaws._tables.export import export

        export(self, path, french=french)


class GridTable(Stored):
    """Named layers of figures, each with a row per entry age or band and a column per duration."""

    _MAIN: ClassVar[str]
    _bands: Array
    _grid: Grid
    _layers: dict[str, Array]

    def _fill(
        self,
        bands: Array,
        grid: Grid,
        layers: Mapping[str, Array],
        *,
        name: str = "",
        provenance: Mapping[str, Any] | None = None,
        notes: Iterable[Note] = (),
        first_day: int = 0,
    ) -> Self:
        meta = {"name": name, "provenance": copy.deepcopy(dict(provenance or {}))}
        self._set(
            _bands=np.array(bands, dtype=np.int64),
            _grid=grid,
            _layers={key: np.array(values, dtype=float) for key, values in layers.items()},
            _meta={**meta, "notes": tuple(notes), "first_day": int(first_day)},
        )
        return self

    @classmethod
    def _make(cls, bands: Array, grid: Grid, layers: Mapping[str, Array], **meta: Any) -> Self:
        """Build from arrays that are known to be sound."""
        return cls.__new__(cls)._fill(bands, grid, layers, **meta)

    def _derive(
        self, operation: str, bands: Array, grid: Grid, layers: Mapping[str, Array], **meta: Any
    ) -> Self:
        """A table made from this one, whose provenance records the operation."""
        provenance = self.provenance
        provenance["operations"] = [*provenance.get("operations", []), operation]
        if "exits" not in layers:
            provenance.pop("edf", None)
        return self._make(bands, grid, layers, **{**self._meta, "provenance": provenance, **meta})

    @property
    def step(self) -> str:
        """The unit of durations: ``day``, ``month`` or ``year``."""
        return self._grid.step

    @property
    def horizon(self) -> int:
        """The number of periods."""
        return self._grid.periods

    @property
    def age_bands(self) -> list[tuple[int, int]]:
        """First and last entry age of each row. A row is labelled by its first age."""
        return [(first, last) for first, last in self._bands.tolist()]

    @property
    def notes(self) -> tuple[Note, ...]:
        """What to know before using the table. Each note has a `code` and a `message`."""
        return tuple(self._meta["notes"])

    @property
    def exits(self) -> pd.DataFrame | None:
        """Exits observed in each cell, or None if the table was not fitted on spells."""
        return self._layer("exits")

    @property
    def exposure(self) -> pd.DataFrame | None:
        """Initial exposure in periods, where an exit stays exposed to its period's end."""
        return self._layer("exposure")

    @property
    def central_exposure(self) -> pd.DataFrame | None:
        """Time actually spent at risk in each cell, in periods."""
        return self._layer("central_exposure")

    @property
    def std_error(self) -> pd.DataFrame | None:
        """Standard errors of the table's figures, per 10,000."""
        return self._layer("std_error")

    def to_frame(self) -> pd.DataFrame:
        """Every layer in long form: a row per entry age and duration."""
        layers = {key: self._frame(v).stack(future_stack=True) for key, v in self._layers.items()}
        frame = pd.DataFrame(layers).sort_index().reset_index()
        return frame[frame[self._MAIN].notna()].reset_index(drop=True)

    def _layer(self, name: str) -> pd.DataFrame | None:
        return self._frame(self._layers[name]) if name in self._layers else None

    def _frame(self, values: Array) -> pd.DataFrame:
        index = pd.Index(self._bands[:, 0].copy(), name="entry_age")
        columns = pd.RangeIndex(values.shape[1], name="duration")
        return pd.DataFrame(values, index=index, columns=columns, copy=True)

    @property
    def _labels(self) -> list[int | str]:
        return [a if a == b else f"{a}-{b}" for a, b in self.age_bands]

    @property
    def _ages(self) -> Array:
        return np.arange(self._bands[0, 0], self._bands[-1, 1] + 1)

    def _rows(self, ages: Array) -> Array:
        """The row of each age. The first and last rows are lent to ages outside the table."""
        return np.maximum(np.searchsorted(self._bands[:, 0], ages, side="right") - 1, 0)

    def _outside(self, ages: Array) -> Array:
        return np.asarray((ages < self._bands[0, 0]) | (ages > self._bands[-1, 1]))

    def _lent(self, ages: Array, weights: Array | None = None) -> list[Note]:
        """A note on the claims whose age is outside the table, if there are any."""
        outside = self._outside(ages)
        count = outside.sum() if weights is None else weights[outside].sum()
        first, last = self._bands[0, 0], self._bands[-1, 1]
        return (
            [note("lent-rows", name=self.name, count=count, first=first, last=last)]
            if count
            else []
        )

    def _headline(self) -> str:
        title = f"{type(self).__name__} {self.name!r}" if self.name else type(self).__name__
        ages = f"entry ages {self._bands[0, 0]}-{self._bands[-1, 1]}"
        return f"{title}: {ages}, {self.horizon} {self.step}s, {self._MAIN} per 10,000"

    def _preview(self) -> pd.DataFrame:
        frame = self._frame(self._layers[self._MAIN])
        return frame.set_axis(pd.Index(self._labels, name="entry_age"))

    def _draw(
        self, values: Array, label: str, ax: Any, ages: Sequence[int] | None, say: Language
    ) -> Any:
        """Curves for a few ages."""
        spread = np.linspace(0, len(self._bands) - 1, 5).round().astype(int)
        rows = np.unique(spread if ages is None else self._rows(np.asarray(ages)))
        labels = self._labels
        series = {say("Age {a}", "{a} ans", a=labels[r]): pd.Series(values[r]) for r in rows}
        ax = plots.axes(ax, plots.duration_label(say, self.step), label, self.name)
        return plots.curves(ax, series, say, log=True)

    def _draw_map(self, values: Array, label: str, ax: Any, say: Language, norm: Any = None) -> Any:
        x_label, y_label = plots.duration_label(say, self.step), plots.age_label(say)
        cells = pd.DataFrame(values, index=self._labels)
        return plots.heat_map(
            plots.axes(ax, x_label, y_label, self.name),
            cells,
            say,
            label=label,
            norm=norm or plots.log_norm(values),
        )


def single_ages(ages: Array) -> Array:
    """Bands of one age each."""
    return np.column_stack([ages, ages])


def unpack(frame: pd.DataFrame, step: str, last_age: int | None, what: str) -> tuple[Array, Array]:
    """Check a user's DataFrame of entry age by duration; return its bands and its values."""
    check_choice("step", step, STEP_DAYS)
    if not isinstance(frame, pd.DataFrame) or frame.empty:
        raise SurvlawsError(f"{what} must be a DataFrame of entry ages (rows) by durations.")
    check_limit(frame.size, TABLE_CELLS, "cells in a table", "Use a longer step or age bands.")
    try:
        ages, durations = np.array(frame.index, dtype=float), np.array(frame.columns, dtype=float)
        values = frame.to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise SurvlawsError(f"{what} must hold numbers only, labels included: {error}.") from error
    if not np.array_equal(durations, np.arange(len(durations))):
        raise SurvlawsError(f"The durations of {what} must run 0, 1, 2... with none missing.")
    if (len(durations) - 1) * STEP_DAYS[step] > LONGEST_SPELL:
        raise SurvlawsError(f"{what} runs for {len(durations)} {step}s: check the step.")
    ends = np.append(ages[1:] - 1, ages[-1] if last_age is None else last_age)
    if not ((ages >= 0) & (ages == np.floor(ages)) & (ages <= ends) & (ends <= OLDEST_AGE)).all():
        raise SurvlawsError(
            f"The entry ages of {what} must be whole, rising, each given once, and from 0 to "
            f"{OLDEST_AGE}."
        )
    empty = np.isnan(values)
    values = np.where(empty, np.nan, values)  # R's NA is a NaN that makes arithmetic warn
    hole = np.logical_or.accumulate(empty, axis=1) & ~empty
    hole[:, 0] = empty[:, 0]
    for bad, fault in (
        (hole, "follows an empty cell or is empty; only the end of a row may be empty"),
        ((values < 0) | np.isinf(values), "is negative or infinite"),
    ):
        if bad.any():
            row, column = np.argwhere(bad)[0]
            raise SurvlawsError(
                f"In {what}, the cell at age {ages[row]:.0f}, duration {column} {fault}. "
                "Correct it."
            )
    return np.column_stack([ages, ends]).astype(np.int64), values


def name_cells(labels: Sequence[object], mask: Array) -> str:
    """Cells as ``(age, duration)``, for a message."""
    cells = [f"({labels[row]}, {column})" for row, column in np.argwhere(mask)]
    return ", ".join(cells[:30]) + (", ..." if len(cells) > 30 else "")
