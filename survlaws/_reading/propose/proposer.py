"""Draw up the plan for some sources, one matter after another, on a sample of their claimants."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from survlaws._base.errors import SurvlawsError, listing, located, refusal
from survlaws._base.messages import compose
from survlaws._claims.codes import ONGOING, UNREADABLE
from survlaws._claims.segments import find_header
from survlaws._files.labels import key
from survlaws._reading import terms
from survlaws._reading.answers import Answers
from survlaws._reading.apply import observe
from survlaws._reading.cells import Cells
from survlaws._reading.columns import Columns
from survlaws._reading.match import rows as each
from survlaws._reading.plan import WHOLE, Decision, Plan, SourcePlan
from survlaws._reading.propose import labels, openness, together, units
from survlaws._reading.propose.draft import Draft
from survlaws._reading.propose.notation import decide_notation
from survlaws._reading.propose.profile import profiles
from survlaws._reading.propose.roles import Casting, decide_roles
from survlaws._reading.propose.saved import keep_saved
from survlaws._reading.propose.shape import decide_shape
from survlaws._reading.propose.views import keep_view
from survlaws._reading.sampling import Cut
from survlaws._reading.sources import Source, about

SAMPLE_ROWS = 40_000
_DATED = ("onset", "last_worked", "exit")


@dataclass
class Proposer:
    """Proposes a plan. `sample` holds, for each source, the rows that the evidence comes from.

    The decisions `stated`, such as edits in the app, outrank the answers and the saved plan.
    """

    sources: Sequence[Source]
    answers: Answers
    saved: Plan | None = None
    stated: Sequence[Decision] = ()

    def __post_init__(self) -> None:
        self.is_whole = sum(map(len, self.sources)) <= SAMPLE_ROWS
        if self.is_whole:
            self.sample = [source.part("", None, 1, 0) for source in self.sources]
            return
        glances = [source.glance() for source in self.sources]
        sample = Cut(self.sources, self._cast(glances, None)[0].plan, SAMPLE_ROWS).first()
        self.sample = [
            own if len(own) else glance for own, glance in zip(sample, glances, strict=True)
        ]

    def plan(self, pinned: Decision | None = None) -> Plan:
        """Draw up the plan. A `pinned` decision is imposed, and the others follow from it."""
        draft, castings = self._cast(self.sample, pinned)
        columns = [{own.header: own for own in casting.columns} for casting in castings]
        layouts = [casting.layout for casting in castings]
        for place, source in enumerate(self.sources):
            with about(source):
                labels.decide_labels(draft, place, source, columns[place], layouts[place])
        labels.check_label_answers(draft)
        rows = self._observed(draft)
        for place, source in enumerate(self.sources):
            with about(source):
                decide_shape(draft, place, rows[rows["source"] == place], columns[place])
        together.decide_details(draft, rows)
        together.decide_states(draft, layouts)
        rows = self._observed(draft)
        together.decide_pieces(draft, rows, self._columns(draft))
        openness.decide_openness(draft, rows)
        openness.decide_pension_start(draft, rows)
        is_pension = ((rows["state"] == 1) | (each.column(rows, "passage") > UNREADABLE)).to_numpy()
        for place, read in enumerate(self._columns(draft)):
            own = is_pension[rows["source"] == place]
            units.decide_units(draft, read, columns[place], layouts[place], own)
        if any(own.has(*terms.BENEFIT_ROLES, "paid", "salary") for own in draft.plan.parts):
            units.decide_benefits(draft, self._observed(draft), is_whole=self.is_whole)
        self._check(draft, rows)
        return draft.plan

    def _columns(self, draft: Draft) -> list[Columns]:
        return [
            Columns(cells, own) for cells, own in zip(self.sample, draft.plan.parts, strict=True)
        ]

    def _observed(self, draft: Draft) -> pd.DataFrame:
        plan = draft.plan
        rows = observe(self.sample, plan)
        each.borrow(rows, plan)
        each.number_owners(rows, plan)
        each.settle_states(rows)
        return rows

    def _cast(
        self, sample: Sequence[Cells], pinned: Decision | None
    ) -> tuple[Draft, list[Casting]]:
        """A draft with the answers, the saved plan, the roles, and how dates are written."""
        draft = Draft([source.name for source in self.sources], self.answers)
        headers = [cells.headers for cells in sample]
        self._state_answers(draft, headers)
        draft.decisions |= {own.subject: own for own in (*self.stated, pinned) if own is not None}
        views = [keep_view(draft, place, cells) for place, cells in enumerate(sample)]
        if self.saved is not None and not any(views):
            keep_saved(draft, self.saved, headers)
        barred = {role for role, header in self.answers.columns.items() if not header}
        barred |= {"status", "situation"} if "outcome" in barred else set()
        barred |= set(terms.END_ROLES) if "exit" in barred else set()
        barred |= set(terms.BENEFIT_ROLES) if "benefit" in barred else set()
        barred |= {"birth"} if self.answers.columns.get("age") else set()
        castings = []
        for place, (source, cells) in enumerate(zip(self.sources, sample, strict=True)):
            is_stated = draft.knows(place, "date_origin")
            origin = draft.plan.rule("date_origin", place) if is_stated else source.date_origin
            columns, fixed = profiles(cells, origin), draft.plan.of(place).roles
            with about(source):
                casting = Casting(
                    list(columns.values()), fixed, frozenset(barred), len(cells), len(sample) == 1
                )
                decide_roles(draft, place, casting)
                decide_notation(draft, place, columns, source.date_origin)
            castings.append(casting)
        for own in draft.plan.parts:
            with about(self.sources[own.place]):
                _check_enough(draft, own, castings[own.place])
        return draft, castings

    def _state_answers(self, draft: Draft, headers: list[list[str]]) -> None:
        answers, plan = self.answers, draft.plan
        named = [("role", role, header) for role, header in answers.columns.items() if header]
        named += [("unit", unit, header) for header, unit in answers.units.items()]
        rules = answers.rules()
        named += [
            (name, rules.pop((name, h)), h) for name, h in list(rules) if name == "pension_unit"
        ]
        for topic, value, header in named:
            places = [p for p, own in enumerate(headers) if key(header) in map(key, own)]
            for place in places or [0]:
                with about(self.sources[place]):
                    draft.state(place, topic, value, find_header(header, headers[place]))
        for (name, source), value in rules.items():
            titles = {place: plan.title(place) for place in range(len(headers))}
            places = [p for p, title in titles.items() if not source or key(title) == key(source)]
            if not places:
                raise refusal("no-such-source", name=source, sources=listing(titles.values()))
            for place in [WHOLE] if name in terms.WHOLE_RULES else places:
                draft.state(place, name, value)
        for place in range(len(headers)) if answers.rows else ():
            draft.state(place, "rows", answers.rows)

    def _check(self, draft: Draft, rows: pd.DataFrame) -> None:
        """Refuse an answer that could have no effect, then check each source."""
        plan, answers = draft.plan, self.answers
        is_dated = any(own.has(*_DATED) for own in plan.parts)
        needs_dates = answers.max_gap is not None or answers.open_within is not None
        if not is_dated and (needs_dates or answers.rows not in (None, "claims")):
            raise refusal("gap-without-dates")
        has_numbers = any(own.has("id", "person") for own in plan.parts)
        if plan.rule("max_gap") is not None and not has_numbers:
            raise refusal("gap-without-person")
        for own in plan.parts:
            with about(self.sources[own.place]):
                _check_source(own, rows[rows["source"] == own.place])


def _check_source(plan: SourcePlan, rows: pd.DataFrame) -> None:
    """Inventories need a date, a unit must suit its role, and closed claims need a last day."""
    kind = plan.rule("rows")
    if kind == "inventories" and not plan.has("extracted") and len(plan.plan.sources) == 1:
        raise refusal("inventories-without-date")
    for header, role in plan.roles.items():
        unit = plan.about(header, "unit")
        if unit and (unit not in terms.units_of(role) or (unit == "row" and not plan.has("unit"))):
            raise refusal("unit-of-no-use", column=header, unit=unit)
    has_ends = plan.has(*terms.END_ROLES, "duration") or plan.rule("open_by") == "last-event"
    if (
        kind in ("claims", "payments")
        and not has_ends
        and (rows["outcome"] != ONGOING).mean() > 0.5
    ):
        raise _missing(["exit"], list(plan.roles))


def _check_enough(draft: Draft, plan: SourcePlan, casting: Casting) -> None:
    """A source needs a birth and an onset, or their stand-ins, or another source that has them."""
    others = [own for own in draft.plan.parts if own.place != plan.place]

    def can_borrow(roles: tuple[str, ...], *keys: str) -> bool:
        return any(own.has(*roles) and own.has(k) and plan.has(k) for own in others for k in keys)

    has_onset = plan.has("onset", "last_worked", "duration")
    has_life = plan.has("age") or (plan.has("birth") and (plan.has(*_DATED) or not has_onset))
    missing = []
    if not (has_life or can_borrow(("birth",), "id", "person")):
        missing.append("age" if has_onset and not plan.has(*_DATED) else "birth")
    missing += [] if has_onset or can_borrow(("onset",), "id") else ["onset"]
    is_sheet = sum(name.file == draft.names[plan.place].file for name in draft.names) > 1
    lends = (
        plan.has("birth")
        and plan.has("person")
        and any(own.has("person") and not own.has("birth") for own in others)
    )
    if missing == ["onset"] and lends:
        reason = compose(
            "This source gives the birth dates of the claimants in the other sources.",
            "Cette source fournit les dates de naissance des assurés des autres sources.",
        )
        draft.decide(plan.place, "rows", "people", reason)
    elif (
        missing
        and is_sheet
        and sum(own.is_written_date for own in casting.columns) < 2
        and any(own.has("onset") and own.has("birth", "age") for own in others)
    ):
        reason = compose(
            "This sheet has too few date columns to be a list of claims.",
            "Cette feuille a trop peu de colonnes de dates pour être une liste de sinistres.",
        )
        draft.decide(plan.place, "rows", terms.UNUSED, reason)
    elif missing and plan.rule("rows") not in ("people", terms.UNUSED):
        error = _missing(missing, list(plan.roles))
        raise located(draft.names[plan.place].sheet, error) if is_sheet else error


def _missing(roles: list[str], headers: list[str]) -> SurvlawsError:
    return refusal(
        "missing-column", roles=listing(roles), columns=listing(headers, 30), role=roles[0]
    )
