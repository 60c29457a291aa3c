"""A study's claims: read in memory or reduced by DuckDB, with the audit of their rows."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd
import pyarrow as pa
from sklearn.base import clone

from survlaws._base.errors import listing, refusal
from survlaws._base.language import Language
from survlaws._base.messages import Text, compose
from survlaws._base.notes import note, note_to_json
from survlaws._claims.account import how_read
from survlaws._claims.coded import Claims
from survlaws._claims.decode import Dialect
from survlaws._claims.read import notes_of
from survlaws._claims.reasons import REASONS, as_reasons, audit, explain
from survlaws._claims.two_files import linked
from survlaws._files import formats
from survlaws._files.labels import key
from survlaws._spells.builder import SpellBuilder, observe
from survlaws._spells.engines import open_file
from survlaws._spells.reduce import Reduced, reduce
from survlaws._study.records import Source
from survlaws._study.settings import CLAIMS_FILES, Settings
from survlaws._workflows.inputs import Job

BAD_SHARE = 0.05
# Past about this many bytes of cells, the engine `auto` turns to DuckDB.
IN_MEMORY_BYTES = 300 * 10**6
_PACKING = 8  # about how much gzip and zip shrink a claims file


def read_in_memory(job: Job[Settings]) -> dict[str, pd.DataFrame]:
    """By setting, the claims that are not left to DuckDB. Two files complete each other."""
    names = [name for name in CLAIMS_FILES if job.has(name) and not _is_for_duckdb(job, name)]
    found = {name: job.claims(name) for name in names}
    if len(found) > 1:
        first, second, notes = linked(*(Claims.of(rows) for rows in found.values()))
        if notes:
            first.rows.attrs["notes"] = [*map(note_to_json, [*notes_of(first.rows), *notes])]
            return {"file": first.rows, "invalidity": second.rows}
    return found


def _is_for_duckdb(job: Job[Settings], name: str) -> bool:
    settings, path = job.settings, job.settings.paths().get(name)
    if settings.engine == "duckdb" and path is None:
        raise refusal("duckdb-needs-a-file")
    is_free = settings.engine == "auto" and name not in job.frames and not settings.pieces
    return settings.engine == "duckdb" or (is_free and _is_large(path))


def load_source(
    job: Job[Settings], name: str, claims: pd.DataFrame | None, builder: SpellBuilder
) -> Source:
    """The claims of the setting `name`, seen through a builder. Without `claims`, DuckDB reads."""
    settings, path = job.settings, job.settings.paths().get(name)
    if claims is None:
        assert path is not None
        job.tell("Reading {name}", "Lecture de {name}", name=path.name)
        own = replace(settings, **settings.reading_of(name, path))
        with formats.reading(path):
            return _checked(_reduced(path, builder, own), settings)
    with formats.reading(path or job.name_of(name)):
        observed = observe(claims, builder)
        spells = observed.spells()
        columns = [column for column in ("line", "id", "excluded") if column in spells.columns]
        excluded = [spells.loc[spells["excluded"] != "", columns]]
        notes = (*how_read(claims), *notes_of(claims))
        source = Source(job.name_of(name), observed, spells, audit(spells), excluded, notes)
        return _checked(source, settings)


def _is_large(path: Path | None) -> bool:
    if path is None:
        return False
    with formats.reading(path):
        form = formats.detect_format(path)
        if form == "parquet":
            return formats.parquet_bytes(path) > IN_MEMORY_BYTES
        packing = _PACKING if path.suffix.lower() in (".gz", ".zip") else 1
        return form == "text" and path.stat().st_size * packing > IN_MEMORY_BYTES


def _reduced(path: Path, builder: SpellBuilder, settings: Settings) -> Source:
    if settings.pieces or settings.sheet is not None:
        raise refusal("needs-memory")
    options = {name: v for name, v in settings.reading.items() if name not in ("sheet", "encoding")}
    dialect = Dialect.of(**options)
    named = {key(name or ""): name for name in (*settings.covariates, settings.by)}.values()
    kept = [name for name in named if name and name != "age" and builder.state == settings.state]
    with open_file(path, dialect, settings.encoding) as engine:
        found = reduce(engine, dialect, builder, kept)
        excluded = _PackedRows.of(found)
    spells, window = found.spells, tuple(found.spells.attrs["window"])
    observed = observe(found.sample, clone(builder).set_params(window=window))
    notes = (
        *how_read(found.sample),
        *notes_of(spells),
        *([note("sampled", every=found.every)] if found.every > 1 else []),
    )
    return Source(path.name, observed, spells, audit(spells, spells["rows"]), excluded, notes)


@dataclass(frozen=True)
class _PackedRows:
    """The excluded rows of a large file, compressed, so that they outlive its connection."""

    columns: list[str]
    packed: list[bytes]

    @classmethod
    def of(cls, found: Reduced) -> "_PackedRows":
        return cls(["line", *({"id"} & set(found.sample.columns))], list(found.excluded()))

    def __iter__(self) -> Iterator[pd.DataFrame]:
        yield pd.DataFrame(columns=[*self.columns, "excluded"])
        for part in self.packed:
            frame = pa.ipc.open_stream(part).read_pandas()
            yield frame.assign(excluded=as_reasons(frame.pop("reason").to_numpy()))


def _checked(source: Source, settings: Settings) -> Source:
    """Refuse claims that give no spell, and put the notes on the audit first."""
    (first, last), counts, notes = source.window, source.audit, []
    if not source.rows_used:
        largest, french = counts.sort_values(ascending=False).items(), Language("fr")
        pairs = [(f"{n:,} {why}", f"{explain(why, french).lower()} ({n})") for why, n in largest]
        en, fr = (listing(reasons, quote=False) for reasons in zip(*pairs, strict=True))
        raise refusal(
            "no-usable-claim",
            first=first or compose("the start", "l'origine"),
            last=last or compose("the end", "la fin"),
            counts=Text((en,), (fr,)),
        )
    faults = counts[[reason for reason in counts.index if REASONS[reason].is_fault]]
    if (count := faults.sum()) > BAD_SHARE * source.rows_read:
        commonest = REASONS[str(faults.idxmax())]
        reason = compose(commonest.english.lower(), commonest.french.lower())
        total = source.rows_read
        notes.append(note("bad-rows", reason=reason, count=count, total=total, share=count / total))
    if settings.last_day is None and last is not None:
        notes.append(note("window-assumed", last=last))
    return replace(source, notes=(*notes, *source.notes))
