"""The three laws of a basis, and the combined law that they give."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from survlaws._base import plots
from survlaws._base.language import Language
from survlaws._base.notes import Note, warn
from survlaws._laws import sets
from survlaws._laws.names import law_title
from survlaws._laws.records import LAWS, Law, Laws
from survlaws._tables.base import Stored, as_label, record_of
from survlaws._tables.continuance import ContinuanceTable
from survlaws._tables.transition import TransitionTable
from survlaws._tables.views import long_frame


class LawSet(Stored[Laws]):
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

    def __init__(
        self,
        incapacity: ContinuanceTable | None = None,
        transition: TransitionTable | None = None,
        invalidity: ContinuanceTable | None = None,
        *,
        name: str = "",
        provenance: Mapping[str, Any] | None = None,
    ) -> None:
        laws = _by_role(incapacity, transition, invalidity)
        super().__init__(sets.law_set(laws, **as_label(name, provenance)))

    @property
    def incapacity(self) -> ContinuanceTable | None:
        """Survivors in incapacity."""
        law = self._law.incapacity
        return None if law is None else ContinuanceTable._wrapping(law)

    @property
    def transition(self) -> TransitionTable | None:
        """Passages from incapacity to invalidity."""
        law = self._law.transition
        return None if law is None else TransitionTable._wrapping(law)

    @property
    def invalidity(self) -> ContinuanceTable | None:
        """Survivors in invalidity."""
        law = self._law.invalidity
        return None if law is None else ContinuanceTable._wrapping(law)

    @property
    def notes(self) -> tuple[Note, ...]:
        """The warnings that its laws carry, the gravest first."""
        return self._law.warnings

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
        changes = _by_role(incapacity, transition, invalidity)
        return self._wrapping(sets.replaced(self._law, changes, name))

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
        law = sets.combined(self._law, cap_transitions=cap_transitions)
        warn(law.notes)
        return ContinuanceTable._wrapping(law)

    def to_frame(self) -> pd.DataFrame:
        """The laws in long form, one under the other."""
        frames = {role: long_frame(law) for role, law in self._law.present.items()}
        return pd.concat(frames, names=["law"]).reset_index(level=0).reset_index(drop=True)

    def plot(self, *, lang: str = "en") -> Any:
        """Draw the laws side by side, and return the figure."""
        import matplotlib.pyplot as plt

        count = len(self._law.present)
        figure = plt.figure(figsize=(4.6 * count, 4), layout="constrained")
        for place, role in enumerate(self._law.present, start=1):
            ax = getattr(self, role).plot(ax=figure.add_subplot(1, count, place), lang=lang)
            plots.axes(ax, ax.get_xlabel(), ax.get_ylabel(), law_title(role, Language(lang)))
        return figure

    def _preview(self) -> pd.DataFrame:
        rows = {
            role: (
                f"{law.ages[0]}-{law.ages[-1]}",
                f"{law.grid.periods} {law.grid.step}s",
                law.name,
            )
            for role, law in self._law.present.items()
        }
        return pd.DataFrame.from_dict(
            rows, orient="index", columns=["entry ages", "horizon", "name"]
        )


def _by_role(*tables: object) -> dict[str, Law]:
    laws = {}
    for role, table in zip(LAWS, tables, strict=True):
        if isinstance(law := record_of(table), Law):
            laws[role] = law
        elif table is not None:
            raise sets.wrong_kind(role, type(table).__name__)
    return laws
