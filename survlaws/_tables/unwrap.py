"""From what a user passes (a table, a reference's name, a file) to the record inside."""

from pathlib import Path
from typing import Any

from survlaws._base.errors import SurvlawsError, cause_of, listing, refusal
from survlaws._base.messages import compose
from survlaws._base.types import FilePath
from survlaws._laws.names import KINDS
from survlaws._laws.records import Continuance, Law, Laws, Life, Record, Transition, from_all_causes
from survlaws._laws.sets import law_set
from survlaws._tables.base import Stored, record_of
from survlaws._tables.read import read_record
from survlaws._tables.references import LIFE_TABLES, NAMES, reference, reference_named

_UNNAMED = compose("That table", "Cette table")


def continuance_of(table: object, name: str = "table") -> Continuance:
    """The record of a continuance table of exits from all causes."""
    return from_all_causes(survivors_of(table, name), name)


def survivors_of(table: object, name: str = "table") -> Continuance:
    """The record of a continuance table, even one that counts only deaths."""
    law = record_of(table)
    if not isinstance(law, Continuance):
        raise refusal("not-a-continuance-table", name=name, got=type(table).__name__)
    return law


def law_of(table: object) -> Law:
    """The record of a table of exits, from all causes or by one."""
    law = record_of(table)
    return law if isinstance(law, Transition) else continuance_of(table)


def laws_of(table: object, name: str = "laws") -> Laws:
    """The record of a set of laws."""
    laws = record_of(table)
    if not isinstance(laws, Laws):
        raise refusal("not-a-law-set", name=name, got=type(table).__name__)
    return laws


def resolve(source: Stored[Record] | FilePath, **options: Any) -> Record:
    """A table given as itself, by a reference name, or by a file read with `options`."""
    if isinstance(source, Stored):
        return source._law
    is_name = reference_named(source) is not None
    if is_name and options:
        raise refusal("reference-with-options", name=source)
    if not (is_name or Path(source).exists()):
        raise refusal("no-such-table", source=source, names=listing(NAMES))
    return reference(str(source)) if is_name else read_record(source, **options)


def resolve_life(source: Stored[Record] | FilePath) -> Life:
    law = _unaided(source)
    if not isinstance(law, Life):
        raise refusal("not-a-life-table", name=law.name or _UNNAMED, names=listing(LIFE_TABLES))
    return law


def resolve_laws(source: Stored[Record] | FilePath) -> Laws:
    return as_laws(_unaided(source))


def _unaided(source: Stored[Record] | FilePath) -> Record:
    """As `resolve`, where the user has no way to give the options that a file may need."""
    try:
        return resolve(source)
    except SurvlawsError as error:
        if {"kind", "step", "sheet", "column", "decimal", "encoding"}.isdisjoint(error.settings):
            raise
        cause = cause_of(error)
        if column := next((s.value for s in cause.remedies if s.name == "column"), None):
            raise refusal("extract-it-first", cause=cause, column=column, file=source) from error
        raise refusal("read-it-first", cause=cause) from error


def as_laws(law: Record) -> Laws:
    """A set of laws, or a lone table as a set of one."""
    if isinstance(law, Laws):
        return law
    if not isinstance(law, Continuance):
        raise refusal("not-laws", name=law.name or _UNNAMED, kind=KINDS[type(law)])
    return law_set({"invalidity" if law.is_invalidity else "incapacity": law}, name=law.name)
