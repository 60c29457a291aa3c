"""Give each label its meaning: from the user, from its words, or from the rows that bear it."""

from collections.abc import Mapping, Sequence

import numpy as np

from survlaws._base.errors import listing, refusal
from survlaws._base.messages import Text, compose
from survlaws._base.time import YEAR
from survlaws._base.types import Array
from survlaws._claims.codes import UNREADABLE
from survlaws._files.labels import key
from survlaws._reading import terms
from survlaws._reading.cells import label_of
from survlaws._reading.plan import ALWAYS, GUESS
from survlaws._reading.propose import meanings
from survlaws._reading.propose.draft import Draft
from survlaws._reading.propose.fits import FEW
from survlaws._reading.propose.layout import Layout
from survlaws._reading.propose.profile import Profile, share
from survlaws._reading.propose.words import phrase
from survlaws._reading.sources import Source

_MOST_LABELS = 500
_READERS = {
    **dict.fromkeys(terms.OUTCOME_ROLES, meanings.outcome_of),
    **dict.fromkeys(terms.STATE_ROLES, meanings.state_of),
    "situation": meanings.situation_of,
    "unit": meanings.unit_of,
}
_BY_WORDS = compose("Its words say so.", "Le libellé est explicite.")
_NEW = compose(
    "The saved plan does not know this label.",
    "Ce libellé ne figure pas dans le plan de lecture enregistré.",
)
_UNKNOWN = compose(
    "The label's words are unknown, so its meaning is inferred from the rows that have it.",
    "Libellé non reconnu : sa signification est déduite des lignes concernées.",
)
Guess = tuple[str, Sequence[str], Text]


def decide_labels(
    draft: Draft, place: int, source: Source, columns: Mapping[str, Profile], layout: Layout
) -> None:
    """Decide the meaning of every label in the source.

    An unknown label is judged from the rows of the sample that have it.
    """
    for header, role in draft.plan.of(place).roles.items():
        if role not in terms.LABEL_ROLES:
            continue
        column, labels = columns[header], sorted({*map(label_of, source.values(header))})
        if len(labels) > _MOST_LABELS:
            raise refusal("too-many-labels", column=header, role=role, count=len(labels))
        is_saved = place in draft.saved and any(
            subject[:3] == (place, "label", header) for subject in draft.decisions
        )
        for label in labels:
            if stated := _stated(draft, role, label):
                draft.state(place, "label", stated, header, label)
            elif label and not draft.knows(place, "label", header, label):
                meaning, others, reason = _guess(role, label, labels, column, layout)
                if is_saved:
                    others, reason = others or terms.MEANINGS[role][:-1], _NEW
                about = {"column": header, "label": label, "asked": ALWAYS if is_saved else GUESS}
                draft.decide(place, "label", meaning, reason, others=others, **about)


def check_label_answers(draft: Draft) -> None:
    """Refuse answers about labels if no column has a role that would use them."""
    has = {role for own in draft.plan.parts for role in own.roles.values()}
    if draft.answers.outcomes and has.isdisjoint(terms.OUTCOME_ROLES):
        raise refusal("labels-without-column", name="outcomes", role="outcome")
    if draft.answers.state_labels and has.isdisjoint((*terms.STATE_ROLES, "situation")):
        raise refusal("labels-without-column", name="state_labels", role="state")


def _stated(draft: Draft, role: str, label: str) -> str | None:
    if role == "unit":
        return None
    given = draft.answers.outcomes if role in terms.OUTCOME_ROLES else draft.answers.state_labels
    alike = (meaning for written, meaning in given.items() if key(written) == key(label))
    return given.get(label) or next(alike, None)


def _guess(role: str, label: str, labels: list[str], column: Profile, layout: Layout) -> Guess:
    meaning = _READERS[role](label, column.words)
    is_maternity = meaning == "incapacity" and phrase(label).has("maternity")
    if is_maternity and any(map(_is_no_sickness, labels)):
        reason = compose(
            "The file also lists leave that is not sick leave, so maternity leave is excluded too.",
            "Le fichier contient des congés autres que des arrêts maladie : la maternité est "
            "écartée avec eux.",
        )
        return "other", ["incapacity"], reason
    if meaning is not None:
        return meaning, (), _BY_WORDS
    cells = column.cells
    rows = np.array([own == label for own in cells.labels(column.header)])[
        cells.codes(column.header)
    ]
    if role == "unit":
        raise refusal("unknown-unit", column=column.header, cell=listing([label]))
    if role in terms.OUTCOME_ROLES:
        taken = {_READERS[role](other, column.words) for other in labels}
        return (*_outcome_by_rows(role, rows, layout, taken), _UNKNOWN)
    if role == "nature":
        return "unsaid", ["other"], _UNKNOWN
    is_pension = layout.looks_like_pensions(rows)
    is_dated = share(layout.days("invalidity_onset") > UNREADABLE, rows) > 0.9
    others = () if is_dated else terms.STATE_MEANINGS[:3]
    return "invalidity" if is_pension else "incapacity", others, _UNKNOWN


def _is_no_sickness(label: str) -> bool:
    return phrase(label).has("holiday") and not phrase(label).has("maternity", "sickness")


def _outcome_by_rows(
    role: str, rows: Array, layout: Layout, taken: set[str | None]
) -> tuple[str, list[str]]:
    """Guess the outcome of an unknown label from the dates of its `rows`, and list the others.

    A cause that another label has `taken` by its words is unlikely to have a second label.
    """
    end = layout.days("invalidity_exit") if role == "invalidity_outcome" else layout.end
    is_open = end <= UNREADABLE if role == "invalidity_outcome" else layout.looks_open
    opened, is_sure = share(is_open, rows), layout.size >= FEW and rows.any()
    if rows.all() and 0 < opened <= 0.8:  # a label that is on every row says nothing
        return "unsaid", ["other"]
    if opened > 0.8:
        is_alone = share(is_open, ~rows, 0.0) < 0.5 or rows.all()
        return "ongoing", [] if is_sure and is_alone else ["other"]
    passage, ages = layout.days("invalidity_onset"), (end - layout.birth) / YEAR
    is_dated = rows & (end > UNREADABLE)
    if share(np.abs(passage - end) <= 1, is_dated) > 0.8:
        return "invalidity", []
    others = [] if is_sure and opened < 0.4 else ["ongoing"]
    if role == "status":
        return "other", others
    if share(ages >= 59.9, is_dated) > 0.9 and is_dated.sum() >= 5 and "retirement" not in taken:
        return "retirement", [*others, "other"]
    may_pass = (
        role != "invalidity_outcome"
        and "invalidity" not in taken
        and not (passage > UNREADABLE).any()
    )
    is_long = share(end - layout.onset > YEAR, is_dated) > 0.5
    if may_pass and (is_long or not is_sure):
        return "invalidity" if is_long and is_sure else "other", [*others, "invalidity", "other"]
    return "other", others
