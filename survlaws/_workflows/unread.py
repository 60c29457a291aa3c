"""Columns that may change what open claims are owed, and that a valuation does not use."""

import re

import pandas as pd

from survlaws._base.notes import Note, note
from survlaws._files.labels import plain
from survlaws._study.settings import ClosingSettings

_SHARE = r"quote.?part|coassur|part (de l.)?assureur|\bqp\b"
_REVALUED = r"(prestation|rente|\bij\b).*revalorise"
_WITHDRAWN = r"(sinistre |dossier )?(refuse|rejete|annule|sans suite)e?"
_CLOSED = r"|(clos|cloture|termine|ferme)e?|closed"
_MOST_LABELS = 30
_TERM_WORDS = {
    "deductible": "franchise|carence",
    "invalidity_benefit": (
        r"^(?!.*(revalo|cumul|capital|provision|taux|categ|\b(n|no|num\w*|code|type|age|pm)\b))"
        r".*\b(rentes?|pension|arrerages?)\b"
    ),
    "end_age": r"\bage\b.*(fin|legal|retraite|limite|terme)",
}


def unread_terms(rows: pd.DataFrame, settings: ClosingSettings, state: str | None) -> list[Note]:
    """`state` is that of every row, if the user gave it."""
    is_open = (rows["excluded"] == "") & (rows["outcome"] == "ongoing")
    notes = [*_unused_terms(rows, settings), *_other_amounts(rows[is_open], settings)]
    if rows.attrs.get("rows") != "payments":  # there, a label is that of one payment
        notes += _withdrawn(rows[is_open])
    if "invalidity_benefit" not in settings.columns:
        notes += _paid_as_allowances(rows, state)
    return notes


def _other_amounts(rows: pd.DataFrame, settings: ClosingSettings) -> list[Note]:
    """The insurer's share, or the benefit as revalued, beside the benefit that was taken."""
    used, notes = set(rows.attrs.get("columns", {}).values()), []
    for header in (h for h in rows.columns if h not in used and "benefit" not in settings.columns):
        if re.search(_SHARE, _words(header)):
            is_whole = rows[header].astype(str).str.fullmatch(r"(1|100)([.,]0*)? ?%?|nan|None|")
            if not is_whole.all():
                notes.append(note("unused-share", column=header, reach=(~is_whole).mean()))
        elif re.search(_REVALUED, _words(header)) and rows[header].dtype.kind in "iuf":
            notes.append(note("unused-revaluation", column=header))
    return notes


def _withdrawn(rows: pd.DataFrame) -> list[Note]:
    """Open claims that another column calls refused or cancelled, or whose status is closed."""
    roles, notes = rows.attrs.get("columns", {}), []
    for header in (h for h in rows.columns if rows[h].dtype.kind == "O" and h not in roles):
        words = _WITHDRAWN + _CLOSED * (header == roles.get("status"))
        labels = rows[header].unique()
        found = [own for own in labels[:_MOST_LABELS] if re.fullmatch(words, plain(own))]
        if count := rows[header].isin(found).sum():
            values = {"count": count, "column": header, "label": str(found[0])}
            notes.append(note("open-but-withdrawn", reach=count / len(rows), **values))
    return notes


def _unused_terms(rows: pd.DataFrame, settings: ClosingSettings) -> list[Note]:
    """A column that may say what claims are owed, where nothing else has said it."""
    used, notes = set(rows.attrs.get("columns", {}).values()), []
    for role, words in _TERM_WORDS.items():
        if (
            role in rows.columns
            or role in settings.columns
            or getattr(settings, role, None) is not None
        ):
            continue
        for header in (h for h in rows.columns if h not in used and re.search(words, _words(h))):
            if rows[header].dtype.kind in "iuf" and (rows[header] > 0).any():
                notes.append(note("unused-term", column=header, role=role))
    return notes


def _words(header: str) -> str:
    return plain(header).replace("_", " ")


def _paid_as_allowances(rows: pd.DataFrame, state: str | None) -> list[Note]:
    """Open pensions whose only amount is under the header of a daily allowance."""
    header = rows.attrs.get("columns", {}).get("benefit", "")
    if "benefit" not in rows.columns or not re.search(r"\bij\b|indemnites? journ", _words(header)):
        return []
    is_open = (rows["excluded"] == "") & (rows["outcome"] == "ongoing")
    is_pension = is_open & (rows.get("state", state or rows.attrs.get("state")) == "invalidity")
    lacks = is_pension & ~(rows.get("invalidity_benefit", 0 * rows["benefit"]) > 0)
    if not (lacks := lacks & (rows["benefit"] > 0)).any():
        return []
    share = lacks.sum() / is_pension.sum()
    return [note("pension-as-allowance", count=lacks.sum(), column=header, reach=share)]
