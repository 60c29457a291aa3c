"""Fit a saved plan to this year's sources. Nothing that it decides is decided again."""

from collections.abc import Sequence
from dataclasses import replace

from survlaws._base.errors import listing, located, refusal
from survlaws._base.messages import compose
from survlaws._files.labels import key
from survlaws._reading.plan import STATED, WHOLE, Plan, SourceName, SourcePlan
from survlaws._reading.propose.draft import Draft
from survlaws._reading.propose.together import state_named
from survlaws._reading.terms import MEASURED, UNUSED

_ADDED = compose(
    "The saved plan does not have this column.",
    "Cette colonne ne figure pas dans le plan de lecture enregistré.",
)


def keep_saved(draft: Draft, saved: Plan, headers: Sequence[Sequence[str]]) -> None:
    """Copy to each source the decisions of its counterpart in the saved plan."""
    taken = []
    for place, name in enumerate(draft.names):
        if name.is_second and not any(own.is_second for own in saved.sources):
            continue  # a second file that the plan never saw is read afresh
        old = _counterpart(saved, name, place, headers[place], len(draft.names))
        taken.append(old)
        spelled = {key(header): header for header in headers[place]}
        now = {h: h if h in headers[place] else spelled.get(key(h)) for h in old.roles}
        stated = draft.plan.of(place).roles
        replaced = {*stated.values(), *(r for r, h in draft.answers.columns.items() if not h)}
        is_overruled = {
            h: role in replaced - {UNUSED} and now[h] not in stated for h, role in old.roles.items()
        }
        if lost := [h for h in old.used if now[h] is None and not is_overruled[h]]:
            error = refusal(
                "plan-column-missing",
                column=lost[0],
                role=old.roles[lost[0]],
                columns=listing(headers[place], 30),
            )
            raise located(name.file, error) if name.file else error
        for decision in (d for d in saved.decisions if d.source == old.place):
            header = now.get(decision.column) or ""
            is_same = (
                not header
                or stated.get(header, old.roles[decision.column]) == old.roles[decision.column]
            )
            is_kept = not decision.column or (
                header and is_same and not is_overruled[decision.column]
            )
            if is_kept and (decision.topic not in MEASURED or decision.basis == STATED):
                draft.keep([replace(decision, source=place, column=header)])
        for header in headers[place]:
            draft.decide(place, "role", UNUSED, _ADDED, column=header)
        draft.saved.add(place)
    _check_none_lost(saved, taken)
    whole = (d for d in saved.decisions if d.source == WHOLE)
    draft.keep(d for d in whole if d.topic not in MEASURED or d.basis == STATED)


def _counterpart(
    saved: Plan, name: SourceName, place: int, headers: Sequence[str], count: int
) -> SourcePlan:
    """The saved source that best matches a new one.

    They are compared by their columns, then by their names and the states in those names, then by
    position.
    """
    present = {*map(key, headers)}

    def likeness(old: SourcePlan) -> tuple[float, ...]:
        was = saved.sources[old.place]
        return (
            was.is_second == name.is_second,
            -sum(key(header) not in present for header in old.used),
            sum(key(header) in present for header in old.roles),
            was.sheet == name.sheet != "",
            state_named(was.sheet) == state_named(name.sheet),
            was.file == name.file,
            state_named(was.file) == state_named(name.file),
            old.place == place and len(saved.sources) == count,
        )

    ranked = sorted(saved.parts, key=likeness, reverse=True)
    if any(
        likeness(old) == likeness(ranked[0]) and _kind(old) != _kind(ranked[0]) for old in ranked
    ):
        raise refusal("plan-source-unclear", name=": ".join(filter(None, (name.file, name.sheet))))
    return ranked[0]


def _kind(plan: SourcePlan) -> tuple[str, str]:
    return plan.rule("state"), plan.rule("rows")


def _check_none_lost(saved: Plan, taken: list[SourcePlan]) -> None:
    """Refuse if a kind of source in the saved plan, such as a sheet of pensions, is now missing.

    The separate file of invalidity is exempt: the user may choose not to give it.
    """
    kinds = {_kind(old) for old in taken}
    for old in saved.parts:
        if (
            _kind(old) not in kinds
            and old.rule("rows") != UNUSED
            and not saved.sources[old.place].is_second
        ):
            raise refusal("plan-source-missing", name=saved.title(old.place))
