"""A study's claims: read in memory or reduced by DuckDB, with the audit of their rows."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import narwhals as nw
import pandas as pd

from survlaws._base.errors import SurvlawsError, listing
from survlaws._base.language import Language
from survlaws._base.notes import Note, note
from survlaws._claims.decode import Dialect
from survlaws._claims.read import notes_of, read_claims
from survlaws._claims.reasons import REASONS, as_reasons, audit, explain
from survlaws._files import formats
from survlaws._spells.builder import SpellBuilder
from survlaws._spells.engines import LINE, RAGGED, open_file
from survlaws._spells.reduce import Reduction
from survlaws._study.settings import Settings

BAD_SHARE = 0.05
# Past about this many bytes of cells, `--engine auto` turns to DuckDB.
IN_MEMORY_BYTES = 300 * 10**6
SAMPLE_ROWS = 500_000
_PACKING = 8  # about how much gzip and zip shrink a claims file


@dataclass(frozen=True)
class Data:
    """The claims of one state. For a file too large for memory, `claims` is a sample."""

    name: str
    claims: pd.DataFrame
    builder: SpellBuilder
    spells: pd.DataFrame
    audit: pd.Series
    excluded: Callable[[], Iterator[pd.DataFrame]]
    notes: list[Note]

    @property
    def rows_read(self) -> int:
        return int(self.audit.sum())

    @property
    def rows_used(self) -> int:
        return int(self.audit.get("", 0))

    @property
    def window(self) -> tuple[str | None, str | None]:
        first, last = self.spells.attrs["window"]
        return first, last


def from_claims(name: str, claims: pd.DataFrame, builder: SpellBuilder) -> Data:
    spells = builder.transform(claims)
    columns = [column for column in ("line", "id") if column in spells.columns]

    def excluded() -> Iterator[pd.DataFrame]:
        yield spells.loc[spells["excluded"] != "", [*columns, "excluded"]]

    return _checked(Data(name, claims, builder, spells, audit(spells), excluded, notes_of(claims)))


def load(path: Path, builder: SpellBuilder, settings: Settings, stack: ExitStack) -> Data:
    """Read a file. What DuckDB holds open for it stays so until `stack` closes."""
    if settings.engine == "memory" or (settings.engine == "auto" and not _is_large(path)):
        claims = read_claims(path, **settings.reading)
        with formats.reading(path):
            return from_claims(path.name, claims, builder)
    with formats.reading(path):
        if (
            settings.duplicates != "keep"
            or settings.max_gap is not None
            or settings.sheet is not None
        ):
            raise SurvlawsError("duplicates, max_gap and sheet need --engine memory.")
        dialect = Dialect(
            settings.columns,
            settings.outcomes,
            settings.dates,
            settings.decimal,
            settings.exit_is_return,
        )
        engine = stack.enter_context(open_file(path, dialect, settings.encoding))
        kept = [
            name
            for name in dict.fromkeys([settings.by, *settings.covariates])
            if name and name != "age"
        ]
        reduction = Reduction(
            engine, dialect, builder, kept if builder.state == settings.state else []
        )
        spells = reduction.spells()
        every = -(-int(spells["rows"].sum()) // SAMPLE_ROWS)
        sample = engine.frame.filter(nw.col(LINE) % every == 0)
        sample = sample.filter(~nw.col(RAGGED)).drop(RAGGED) if RAGGED in sample.columns else sample
        claims = read_claims(
            engine.values(sample.drop(LINE)), **replace(settings, encoding=None).reading
        )
        notes = notes_of(spells) + ([note("sampled", every=every)] if every > 1 else [])
        whole = SpellBuilder(
            **(
                builder.get_params()
                | {
                    "window": None
                    if spells.attrs["window"][1] is None
                    else tuple(spells.attrs["window"])
                }
            )
        )
        data = Data(
            path.name,
            claims,
            whole,
            spells,
            audit(spells, spells["rows"]),
            lambda: _streamed(reduction),
            notes,
        )
        return _checked(data, is_assumed=settings.last_day is None)


def _is_large(path: Path) -> bool:
    with formats.reading(path):
        form = formats.detect_format(path)
        if form == "parquet":
            return formats.parquet_bytes(path) > IN_MEMORY_BYTES
        packing = _PACKING if path.suffix.lower() in (".gz", ".zip") else 1
        return form == "text" and path.stat().st_size * packing > IN_MEMORY_BYTES


def _streamed(reduction: Reduction) -> Iterator[pd.DataFrame]:
    columns = ["line", *(["id"] if "id" in reduction.roles else []), "reason"]
    rows = reduction.rows.filter(nw.col("reason") != 0).select(columns).sort("line").to_native()
    batches: Any = (
        rows.to_arrow_reader(500_000)
        if hasattr(rows, "to_arrow_reader")
        else rows.fetch_arrow_reader(500_000)
    )
    yield pd.DataFrame(columns=[*columns[:-1], "excluded"])
    for batch in batches:
        frame = batch.to_pandas()
        yield frame.assign(excluded=as_reasons(frame.pop("reason").to_numpy()))


def _checked(data: Data, *, is_assumed: bool | None = None) -> Data:
    """Refuse a study without spells, and put the warnings on the audit first."""
    first, last = data.window
    if not data.rows_used:
        counts = [
            f"{count:,} {reason}"
            for reason, count in data.audit.sort_values(ascending=False).items()
        ]
        raise SurvlawsError(
            f"No claim is usable in the window from {first or 'the start'} to "
            f"{last or 'the end'}: it "
            f"is empty. The rows were excluded as: {listing(counts, quote=False)}. Check --from, "
            "--to, --ages and the columns."
        )
    if is_assumed is None:
        is_assumed = data.builder._scope().last_day is None
    if is_assumed and last is not None:
        data.notes.insert(0, note("window-assumed", last=last))
    faults = data.audit[[reason for reason in data.audit.index if REASONS[reason].is_fault]]
    if faults.sum() > BAD_SHARE * data.rows_read:
        figures = {
            "count": faults.sum(),
            "total": data.rows_read,
            "share": faults.sum() / data.rows_read,
        }
        english, french = (
            note("bad-rows", reason=explain(faults.idxmax(), Language(code)).lower(), **figures)
            for code in ("en", "fr")
        )
        data.notes.insert(0, english._replace(message_fr=french.message_fr))
    return data
