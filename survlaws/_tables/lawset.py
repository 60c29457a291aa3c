"""The three laws of a basis, and the combined law that they give."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from survlaws._base import plots
from survlaws._base.arrays import divide
from survlaws._base.errors import SurvlawsError
from survlaws._base.language import LANGUAGES, Language
from survlaws._base.notes import Note, note, warn
from survlaws._base.time import INCAPACITY_DAYS, RADIX, Grid
from survlaws._base.types import Array
from survlaws._tables import operations
from survlaws._tables.base import Stored, name_cells, single_ages
from survlaws._tables.continuance import ContinuanceTable, continuance
from survlaws._tables.transition import TransitionTable

LAWS = ("incapacity", "transition", "invalidity")


class LawSet(Stored):
    """Incapacity, transition to invalidity, and invalidity. Any of them may be left out.

    Parameters
    ----------
    incapacity, invalidity : ContinuanceTable, optional
        Survivors in each state.
    transition : TransitionTable, optional
        Passages to invalidity, per original 10,000 *of that incapacity table*. To change the
        incapacity table of an existing set, use `replace`.
    name, provenance
        As for `ContinuanceTable`.

    Examples
    --------
    >>> from survlaws import LawSet, load_reference
    >>> bcac = load_reference("bcac2010")
    >>> laws = LawSet(bcac.incapacity, bcac.transition, bcac.invalidity.extend(64))
    >>> laws.invalidity.retirement_age
    64
    """

    _laws: dict[str, Any]

    def __init__(
        self,
        incapacity: ContinuanceTable | None = None,
        transition: TransitionTable | None = None,
        invalidity: ContinuanceTable | None = None,
        *,
        name: str = "",
        provenance: Mapping[str, Any] | None = None,
    ) -> None:
        given = zip(LAWS, (incapacity, transition, invalidity), strict=True)
        laws: dict[str, Any] = {role: law for role, law in given if law is not None}
        if not laws:
            raise SurvlawsError("A LawSet needs at least one law.")
        for role, law in laws.items():
            kind = TransitionTable if role == "transition" else ContinuanceTable
            if not isinstance(law, kind):
                raise SurvlawsError(f"{role} must be a {kind.__name__}; got {type(law).__name__}.")
        if transition is not None and transition.cause != "invalidity":
            raise SurvlawsError(
                f"transition must count exits to invalidity, not {transition.cause}."
            )
        if transition is not None and incapacity is not None:
            laws["transition"] = transition = _attached(transition, incapacity)
        self._set(_laws=laws, _meta={"name": name, "provenance": dict(provenance or {})})

    @property
    def incapacity(self) -> ContinuanceTable | None:
        """Survivors in incapacity."""
        return self._laws.get("incapacity")

    @property
    def transition(self) -> TransitionTable | None:
        """Passages from incapacity to invalidity."""
        return self._laws.get("transition")

    @property
    def invalidity(self) -> ContinuanceTable | None:
        """Survivors in invalidity."""
        return self._laws.get("invalidity")

    def replace(
        self,
        *,
        incapacity: ContinuanceTable | None = None,
        transition: TransitionTable | None = None,
        invalidity: ContinuanceTable | None = None,
        name: str | None = None,
    ) -> "LawSet":
        """A set with some laws changed.

        A new incapacity table without new transitions keeps the old *rates* of transition,
        ``P(k) / L(k)``, and applies them to the new survivors.

        Examples
        --------
        >>> from survlaws import load_reference
        >>> bcac = load_reference("bcac2010")
        >>> loaded = bcac.replace(incapacity=bcac.incapacity.with_margin(0.05))
        >>> bool(loaded.transition.counts.loc[40, 35] > bcac.transition.counts.loc[40, 35])
        True
        """
        if transition is None and self.transition is not None:
            transition = self.transition
            if incapacity is not None and self.incapacity is not None:
                transition = _rebased(transition, continuance(incapacity, "incapacity"))
        return LawSet(
            incapacity or self.incapacity,
            transition,
            invalidity or self.invalidity,
            name=self.name if name is None else name,
            provenance=self.provenance,
        )

    def combined(self, *, cap_transitions: bool = False) -> ContinuanceTable:
        """Survivors off work in either state, by month, until retirement.

        ``L(x,k) = L_inc(x,k) + Σ_{l<k} P(x,l) · L_inv(⌊x + (l+1)/12⌋, (k−l−1)/12) / 10,000``.
        Where P exceeds the month's exits the result can rise: that gives a warning, unless
        `cap_transitions` caps P at those exits.

        Examples
        --------
        >>> from survlaws import load_reference
        >>> law = load_reference("bcac2010").combined(cap_transitions=True)
        >>> law.retirement_age, round(float(law.survivors.loc[40, 60]))
        (62, 252)
        """
        incapacity = self._need("incapacity").to_monthly()
        invalidity, retirement = self._retiring()
        first = min(incapacity._bands[0, 0], self._need("transition")._bands[0, 0])
        ages = np.arange(first, min(retirement - 1, incapacity._bands[-1, 1]) + 1)
        if not len(ages):
            raise SurvlawsError(
                f"Every entry age of these laws is past retirement at {retirement}."
            )
        grid = Grid("month", int(12 * (retirement - first)))
        sick = np.nan_to_num(incapacity._survivors[incapacity._rows(ages)])
        passing = self._need("transition")._counts_on(incapacity._grid, ages)
        if cap_transitions:
            passing = np.minimum(passing, np.maximum(-np.diff(sick), 0))
        excess = excess_transitions(passing, sick)
        cells = name_cells(ages.tolist(), excess)
        notes = [note("excess-transitions", count=excess.sum(), cells=cells)] if cells else []
        months = grid.periods + 1
        alive = _padded(sick, months)
        invalid = _padded(np.nan_to_num(invalidity.to_monthly()._survivors), months) / RADIX
        for month in range(min(incapacity.horizon, grid.periods)):
            rows = invalidity._rows(ages + (month + 1) // 12)
            alive[:, month + 1 :] += passing[:, [month]] * invalid[rows, : months - month - 1]
        warn(notes)
        bands = single_ages(ages)
        return ContinuanceTable._make(
            bands,
            grid,
            operations.blank_after({"survivors": alive}, bands, grid, retirement),
            name=f"{self.name} combined".strip(),
            provenance={"source": self.name, "capped_transitions": cap_transitions},
            notes=notes,
            first_day=incapacity._meta["first_day"],
        )

    def to_frame(self) -> pd.DataFrame:
        """The laws in long form, one under the other."""
        frames = {role: law.to_frame() for role, law in self._laws.items()}
        return pd.concat(frames, names=["law"]).reset_index(level=0).reset_index(drop=True)

    def plot(self, *, lang: str = "en") -> Any:
        """Draw the laws side by side, and return the figure."""
        import matplotlib.pyplot as plt

        count = len(self._laws)
        figure = plt.figure(figsize=(4.6 * count, 4), layout="constrained")
        for place, (role, law) in enumerate(self._laws.items(), start=1):
            ax = law.plot(ax=figure.add_subplot(1, count, place), lang=lang)
            plots.axes(ax, ax.get_xlabel(), ax.get_ylabel(), law_title(role, Language(lang)))
        return figure

    def _need(self, role: str) -> Any:
        if role not in self._laws:
            raise SurvlawsError(
                f"This needs the {role} law, which {self.name or 'this set'} lacks. Add one with "
                f"replace({role}=...)."
            )
        return self._laws[role] if role == "transition" else continuance(self._laws[role], role)

    def _retiring(self) -> tuple[ContinuanceTable, int]:
        """The invalidity table with a row per entry age up to retirement, and that age."""
        table = operations.by_single_age(self._need("invalidity"))
        age = table.retirement_age
        if (
            age is None
            or (table._ends < operations.steps_to_age(table._ages, table._grid, age)).any()
        ):
            raise SurvlawsError(
                "The rows of the invalidity table do not all end at one retirement age. Bring "
                "them to it with cut(age) and extend(age)."
            )
        ages = np.arange(table._bands[0, 0], age)
        if len(ages) > len(table._ages):
            layers = {"survivors": table._survivors[table._rows(ages)]}
            table = table._derive("last row lent", single_ages(ages), table._grid, layers).cut(age)
        return table, age

    def _headline(self) -> str:
        return f"LawSet {self.name!r}" if self.name else "LawSet"

    def _preview(self) -> pd.DataFrame:
        rows = {
            role: (f"{law._ages[0]}-{law._ages[-1]}", f"{law.horizon} {law.step}s", law.name)
            for role, law in self._laws.items()
        }
        return pd.DataFrame.from_dict(
            rows, orient="index", columns=["entry ages", "horizon", "name"]
        )


def law_title(role: str, say: Language) -> str:
    """The name of a law, for a heading."""
    return {
        "incapacity": say("Incapacity", "Maintien en incapacité"),
        "transition": say("Transition to invalidity", "Passage en invalidité"),
        "invalidity": say("Invalidity", "Maintien en invalidité"),
        "combined": say("Combined law", "Loi combinée"),
    }[role]


def is_invalidity(table: ContinuanceTable) -> bool:
    """Whether a lone table is invalidity's: a long one that is yearly, or ends at retirement."""
    if table._grid.days <= INCAPACITY_DAYS:
        return table.step == "year" and len(set(table._ends)) > 1
    return table.step == "year" or table.retirement_age is not None


def law_set(laws: object, name: str = "laws") -> LawSet:
    """Return `laws` if it is a LawSet."""
    if not isinstance(laws, LawSet):
        raise SurvlawsError(
            f"{name} must be a LawSet, such as load_reference('bcac2010'); got "
            f"{type(laws).__name__}."
        )
    return laws


def completed(laws: LawSet, reference: LawSet) -> tuple[LawSet, list[Note]]:
    """`laws` with those it lacks taken from `reference`, and a note for each."""
    lacking = [role for role in reference._laws if role not in laws._laws]
    notes = [
        note("borrowed-law", reference=reference.name).about(
            *(law_title(role, Language(code)) for code in LANGUAGES)
        )
        for role in lacking
    ]
    return (reference.replace(**laws._laws, name=laws.name) if lacking else laws), notes


def excess_transitions(passing: Array, alive: Array) -> Array:
    """The cells where more people pass to invalidity than leave incapacity."""
    return np.asarray(passing > np.maximum(-np.diff(alive), 0) + 1e-9)


def _attached(transition: TransitionTable, incapacity: ContinuanceTable) -> TransitionTable:
    """`transition`, read against the survivors of `incapacity`."""
    if abs(transition._grid.days - incapacity._grid.days) > 1:
        raise SurvlawsError(
            f"The incapacity table runs for {incapacity._grid.days} days and the transitions for "
            f"{transition._grid.days}. Give them one horizon, with splice() if need be."
        )
    own = transition._continuance
    if own is not None and not np.array_equal(
        own._survivors, incapacity._survivors, equal_nan=True
    ):
        layers = {key: v for key, v in transition._layers.items() if not key.startswith("rate")}
        transition = transition._make(
            transition._bands, transition._grid, layers, **transition._meta
        )
    return transition._with(transition.cause, incapacity)


def _rebased(transition: TransitionTable, incapacity: ContinuanceTable) -> TransitionTable:
    old, grid = transition.continuance, transition._grid
    first = min(transition._ages[0], incapacity._ages[0])
    ages = np.arange(first, max(transition._ages[-1], incapacity._ages[-1]) + 1)
    before, after = (law._alive_on(grid, ages) for law in (old, incapacity))
    counts = transition._counts_on(grid, ages) * divide(after, before, 0.0)
    operation = f"rates applied to {incapacity.name or 'another incapacity table'}"
    return transition._derive(operation, single_ages(ages), grid, {"counts": counts})


def _padded(values: Array, width: int) -> Array:
    return np.pad(values[:, :width], ((0, 0), (0, max(0, width - values.shape[1]))))
