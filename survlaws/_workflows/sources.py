"""A study's claims: read in memory or reduced by DuckDB, with the audit of their rows."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace

import pandas as pd
import pyarrow as pa
from sklearn.base import clone

from survlaws._base.errors import listing, refusal
from survlaws._base.language import Language
from survlaws._base.messages import Text, compose
from survlaws._base.notes import Note, note
from survlaws._claims.coded import Claims
from survlaws._claims.reasons import REASONS, as_reasons, audit, explain
from survlaws._files import formats
from survlaws._files.labels import key
from survlaws._reading.controls import excluded_rows
from survlaws._reading.doubts import OF_AMOUNTS, for_job
from survlaws._reading.history import History
from survlaws._spells.builder import SpellBuilder, observe
from survlaws._spells.engines import open_files
from survlaws._spells.reduce import Reduced, Reduction
from survlaws._study.records import Source
from survlaws._study.settings import CLAIMS_FILES, Settings
from survlaws._workflows.inputs import Job
from survlaws._workflows.open_claims import without_names

BAD_SHARE = 0.05


@dataclass(frozen=True)
class Opened:
    """A study's claims. With a `reduction`, they stay in DuckDB, and `history` is one part's."""

    job: Job[Settings]
    history: History
    reduction: Reduction | None

    @property
    def notes(self) -> list[Note]:
        every = self.reduction.cut.count if self.reduction else 1
        return [
            *for_job(self.history.notes, OF_AMOUNTS),
            *[note("sampled", every=every)] * (every > 1),
        ]

    def source(self, name: str, builder: SpellBuilder, notes: list[Note]) -> Source:
        """The claims of the setting `name`, seen through a builder."""
        job, settings, is_second = self.job, self.job.settings, name == "invalidity"
        shown, rows = [settings.by, *settings.covariates], self.history.of_file(is_second=is_second)
        with formats.reading(job.name_of(name)):
            if self.reduction is None:
                claims = self.history.claims if rows is self.history.rows else Claims.of(rows)
                observed = observe(replace(claims, rows=without_names(rows, shown)), builder)
                spells = observed.spells()
                found = Source(
                    job.name_of(name),
                    observed,
                    spells,
                    audit(spells),
                    [excluded_rows(spells)],
                    tuple(notes),
                )
                return _checked(found, settings)
            named = {key(own): own for own in shown if own and own != "age"}.values()
            reduced = self.reduction.spells(
                builder, list(named) * (builder.state == settings.state), is_second=is_second
            )
            spells, window = (
                without_names(reduced.spells, shown),
                tuple(reduced.spells.attrs["window"]),
            )
            rows = without_names(rows, shown * (builder.state == settings.state), reduced.spells)
            observed = observe(rows, clone(builder).set_params(window=window))
            counts, excluded = audit(spells, spells["rows"]), _PackedRows.of(reduced, rows)
            return _checked(
                Source(job.name_of(name), observed, spells, counts, excluded, tuple(notes)),
                settings,
            )


@contextmanager
def opened(job: Job[Settings], read: Callable[[], History] | None) -> Iterator[Opened]:
    if read is not None:
        yield Opened(job, read(), None)
        return
    with ExitStack() as stack:
        sources = [
            source
            for name in filter(job.has, CLAIMS_FILES)
            for source in stack.enter_context(
                open_files(job.claims(name), job.request(), is_second=name != "file")
            )
        ]
        reduction = Reduction(job.reader(sources=sources))
        yield Opened(job, reduction.sample, reduction)


@dataclass(frozen=True)
class _PackedRows:
    """The excluded rows of a large file, compressed, so that they outlive its connection."""

    columns: list[str]
    packed: list[bytes]

    @classmethod
    def of(cls, found: Reduced, sample: pd.DataFrame) -> "_PackedRows":
        return cls(list(excluded_rows(sample[:0]).columns), list(found.excluded()))

    def __iter__(self) -> Iterator[pd.DataFrame]:
        yield pd.DataFrame(columns=self.columns)
        for part in self.packed:
            frame = pa.ipc.open_stream(part).read_pandas()
            yield frame.assign(excluded=as_reasons(frame.pop("reason").to_numpy())).reindex(
                columns=self.columns
            )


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
