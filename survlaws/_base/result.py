"""What every result shares: a short summary, in a terminal and in a notebook."""

import html
from abc import ABC, abstractmethod
from collections.abc import Sequence

import pandas as pd

from survlaws._base.notes import Note, remarks


class Result(ABC):
    """A result prints its headline, a few rows and its notes."""

    @abstractmethod
    def to_frame(self) -> pd.DataFrame:
        """The result as a DataFrame."""

    @abstractmethod
    def _headline(self) -> str: ...

    def _preview(self) -> pd.DataFrame:
        return self.to_frame()

    def _remarks(self) -> list[str]:
        notes: Sequence[Note] = getattr(self, "notes", ())
        return remarks(notes)

    def __repr__(self) -> str:
        rows = self._preview().to_string(max_rows=10, max_cols=10, float_format=_short)
        return "\n".join([self._headline(), rows, *self._remarks()])

    def _repr_html_(self) -> str:
        rows = self._preview().to_html(max_rows=10, max_cols=14, float_format=_short)
        remarks = "".join(f"<p>{html.escape(text)}</p>" for text in self._remarks())
        return f"<p><strong>{html.escape(self._headline())}</strong></p>{rows}{remarks}"


def _short(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
