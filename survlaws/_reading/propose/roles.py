"""Give the columns their roles: the best assignment of all of them together."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from survlaws._base.messages import Text, compose
from survlaws._base.types import Array
from survlaws._claims.codes import UNREADABLE
from survlaws._reading import terms
from survlaws._reading.plan import GUESS
from survlaws._reading.propose.assignment import best_pairs
from survlaws._reading.propose.companions import companions
from survlaws._reading.propose.draft import Draft
from survlaws._reading.propose.fits import BY_CONTENTS, HIGHEST_DAILY, fit
from survlaws._reading.propose.headers import NAMED
from survlaws._reading.propose.layout import Layout
from survlaws._reading.propose.meanings import period_in
from survlaws._reading.propose.profile import Profile, share, typical
from survlaws._reading.propose.reports import MAY_BE_REPORTS, is_named, likeliest_reports

# If two columns score this close for one of the `_TELLING` roles, which affect results, the choice
# between them is only an assumption.
_TIE = 0.045
_TELLING = (
    "birth onset exit invalidity_onset invalidity_exit outcome state deductible "
    "benefit invalidity_benefit paid"
).split()
# A source can hardly do without these, so a poor header is enough for them.
_NEEDED = ("birth", "onset")
_PLAINLY_NAMED = 0.8
_YEAR = re.compile(r"(?<!\d)20\d\d(?!\d)")
_BY_HEADER = compose(
    "Its header says so, and its cells fit.",
    "L'en-tête correspond à ce rôle, et le contenu le confirme.",
)
_BY_CELLS = compose(
    "The role is inferred from the column's contents.",
    "Le rôle est déduit du contenu de la colonne.",
)
_NO_ROLE = compose(
    "No role fits its header and its cells.",
    "Aucun rôle ne correspond à l'en-tête et au contenu de cette colonne.",
)
_NO_BENEFITS = (
    *("salary", "social", "reserve", "deduction", "rate", "revaluation"),
    *("age", "duration", "deductible", "staff", "count"),
)
_OF_VACANCIES = {
    "exit": compose(
        "These dates follow the onset, and no other column says when a claim ends.",
        "Ces dates sont postérieures à la survenance, et aucune autre colonne ne donne la date de "
        "sortie.",
    ),
    "benefit": compose(
        "These are amounts per day, month or year, and no other column gives the benefit.",
        "Ces montants sont périodiques, et aucune autre colonne ne donne la prestation.",
    ),
    "invalidity_benefit": compose(
        "These amounts appear only on the rows that have no other benefit.",
        "Ces montants ne sont renseignés que sur les lignes sans autre prestation.",
    ),
}


@dataclass
class Casting:
    """The columns of one source, with the roles that the user fixed and those that are barred."""

    columns: Sequence[Profile]
    fixed: Mapping[str, str]
    barred: frozenset[str]
    size: int
    is_alone: bool

    def __post_init__(self) -> None:
        self.given = {self.fixed[c.header]: c for c in self.columns if c.header in self.fixed}
        self.given.pop(terms.UNUSED, None)
        self.free = sorted(
            (c for c in self.columns if c.header not in self.fixed), key=lambda c: c.header
        )
        self.chosen = dict(self.given)
        self.scores: dict[tuple[str, str], float] = {}
        for _ in range(4):  # each assignment is the evidence for the next
            earlier, self.layout = self.chosen, Layout(self.chosen, self.size, self.free)
            if (chosen := self._assign()) == earlier:
                break
            self.chosen = chosen
        self.layout = Layout(self.chosen, self.size, self.free)

    def _assign(self) -> dict[str, Profile]:
        roles = [role for role in terms.ROLES if role not in (*self.given, *self.barred)]
        self.scores = {(c.header, r): fit(r, c, self.layout) for c in self.free for r in roles}
        outdated = _outdated([column.header for column in self.free])
        self.scores |= {(h, role): 0.0 for h in outdated for role in roles if role != "paid"}
        chosen = self._best(roles)
        while needless := _needless(chosen, is_ledger=self.layout.is_ledger) - self.given.keys():
            roles = [role for role in roles if role not in needless]
            chosen = self._best(roles)
        return chosen

    def _may_have(self, role: str) -> bool:
        return role in self.given or any(
            self.scores.get((c.header, role), 0) >= BY_CONTENTS + 0.1 for c in self.free
        )

    def _best(self, roles: list[str]) -> dict[str, Profile]:
        worth = np.array([[self.scores[c.header, r] for r in roles] for c in self.free])
        worth = worth.reshape(len(self.free), len(roles))
        is_needed = np.isin(roles, ["birth"] if self._may_have("last_worked") else _NEEDED)
        least = np.where(is_needed, BY_CONTENTS, NAMED)
        if not (
            self._may_have("birth") or self._may_have("age") or self.is_alone
        ):  # a source with no births may list payments, whose first date is not an onset
            least[np.equal(roles, "onset")] = _PLAINLY_NAMED
        worth = np.where(worth >= least, worth + is_needed, 0)
        found = {roles[j]: self.free[i] for i, j in best_pairs(worth) if worth[i, j]}
        return self.given | found


def _outdated(headers: Sequence[str]) -> list[str]:
    """Of headers that differ only by a year, such as *PM 2023* and *PM 2024*, the earlier ones."""
    dated = [(h, _YEAR.sub("", h), max(years)) for h in headers if (years := _YEAR.findall(h))]
    return [
        header
        for header, words, year in dated
        if any(other == words and later > year for _, other, later in dated)
    ]


def _needless(chosen: Mapping[str, Profile], *, is_ledger: bool) -> set[str]:
    """The chosen roles to drop, because other roles already give the same information."""

    def says(role: str, *senses: str) -> bool:
        return role in chosen and chosen[role].words.has(*senses)

    def filled(role: str) -> Array:
        numbers = chosen[role].numbers
        return np.zeros(1, dtype=bool) if numbers is None else numbers > 0

    has_exit = "exit" in chosen and not chosen["exit"].is_empty
    is_vague = "birth" in chosen and chosen["birth"].date_unit("birth") == "middle"
    is_dated = not {"onset", "last_worked", "exit"}.isdisjoint(chosen)
    is_second = says("invalidity_benefit", "invalidity", "potential", "pending", "cover")
    has_current = {"current_pension", "invalidity_benefit"} <= chosen.keys() and is_second
    has_amounts = (
        "benefit" in chosen or "invalidity_benefit" in chosen or ("paid" in chosen and is_ledger)
    )
    conditions = {
        "birth": "age" in chosen and ((is_vague and not says("birth", "date")) or not is_dated),
        "age": "birth" in chosen and is_dated and not (is_vague and not says("birth", "date")),
        "last_worked": "onset" in chosen and chosen["onset"].scores.get("onset", 0) >= NAMED,
        "onset": "last_worked" in chosen
        and "onset" in chosen
        and chosen["onset"].scores.get("onset", 0) < NAMED,
        "duration": has_exit and not {"onset", "last_worked"}.isdisjoint(chosen),
        "exit": "duration" in chosen and not has_exit,
        "invalidity_benefit": says("benefit", "pension") and not is_second,
        "current_pension": not (
            has_current and share(filled("current_pension"), filled("invalidity_benefit")) < 0.9
        ),
        "status": "situation" in chosen,
        "salary": has_amounts or not any(role in chosen for role in terms.SALARY_ROLES[1:]),
        **dict.fromkeys(terms.SALARY_ROLES[1:], has_amounts or "salary" not in chosen),
    }
    return {role for role, is_needless in conditions.items() if is_needless and role in chosen}


def decide_roles(draft: Draft, place: int, casting: Casting) -> None:
    """Record a role for every column.

    An unused column that nearly won a role keeps that role as an alternative.
    """
    roles = {column.header: role for role, column in casting.chosen.items()}
    is_vacant = "reported" not in (*casting.chosen, *casting.barred)
    spare = [column for column in casting.free if column.header not in roles]
    report = likeliest_reports(spare, casting.layout) if is_vacant else None
    for column, role, reason, others in companions(
        casting.chosen, casting.free, casting.scores, casting.layout
    ):
        draft.decide(place, "role", role, reason, column=column.header, others=others)
    for column in casting.columns:
        if role := roles.get(column.header, ""):
            reason = _BY_HEADER if column.scores.get(role, 0) >= BY_CONTENTS else _BY_CELLS
            is_flag = role == "state" and column.words.has("invalidity")
            # A flag may only say that an incapacity passed, and nameless dates may be anything.
            others = [terms.UNUSED] * (
                is_flag or (role == "invalidity_onset" and column.is_nameless)
            )
            draft.decide(place, "role", role, reason, column=column.header, others=others)
        elif column is report and is_named(column):
            draft.decide(place, "role", "reported", _BY_HEADER, column=column.header)
        elif role := _vacancy(column, casting):
            casting.chosen[role], reason, others = column, _OF_VACANCIES[role], [terms.UNUSED]
            draft.decide(
                place, "role", role, reason, column=column.header, others=others, asked=GUESS
            )
        else:
            rival, reason = _rivalry(column, casting)
            role = terms.UNUSED
            if column is report and not rival:
                rival, reason = ["reported", role], MAY_BE_REPORTS
                role = "reported" if draft.answers.wants_reports else role
            draft.decide(
                place, "role", role, reason, column=column.header, others=rival, asked=GUESS
            )


def _vacancy(column: Profile, casting: Casting) -> str:
    """A role that no header names, and that this column's cells could fill; or nothing."""
    filled = {*casting.chosen, *casting.barred}
    if filled.isdisjoint({*terms.END_ROLES, "duration"}) and _may_be_the_exit(column, casting):
        return "exit"
    if filled.isdisjoint({*terms.BENEFIT_ROLES, "paid", "salary"}):
        amounts = [own for own in casting.free if _may_be_the_benefit(own, casting)]
        smallest = min(amounts, key=_by_year, default=None)  # a salary would be larger
        return "benefit" if column is smallest else ""
    if filled.isdisjoint(terms.BENEFIT_ROLES[1:]) and _completes_the_benefit(column, casting):
        return "invalidity_benefit"
    return ""


def _completes_the_benefit(column: Profile, casting: Casting) -> bool:
    """Whether amounts stand on the rows where the benefit is empty, and on no others."""
    benefit = casting.chosen.get("benefit")
    if benefit is None or benefit.numbers is None or column.numbers is None:
        return False
    has_benefit, has_amount = benefit.numbers > 0, column.numbers > HIGHEST_DAILY
    is_apart = share(has_amount, ~has_benefit) > 0.9 and share(has_amount, has_benefit, 1.0) < 0.05
    return is_apart and not (column.words.has(*_NO_BENEFITS) or column.is_written_date)


def _may_be_the_exit(column: Profile, casting: Casting) -> bool:
    is_open_to_it = set(column.words.senses) <= {"date", "other", "rights"}
    if not (is_open_to_it and column.is_written_date and column.days is not None):
        return False
    is_known = (column.days > UNREADABLE) & (casting.layout.onset > UNREADABLE)
    return share(column.days >= casting.layout.onset, is_known) > 0.9


def _may_be_the_benefit(column: Profile, casting: Casting) -> bool:
    """Whether a column holds amounts with cents, under a header that names a period."""
    if column.numbers is None or not period_in(column.words) or column.words.has(*_NO_BENEFITS):
        return False
    has_cents = share(column.numbers % 1 > 0, column.numbers > 0) > 0.5
    return has_cents and column not in casting.chosen.values()


def _by_year(column: Profile) -> float:
    assert column.numbers is not None
    return typical(column.numbers) * terms.PER_YEAR[period_in(column.words) or "year"]


def _rivalry(column: Profile, casting: Casting) -> tuple[list[str], Text]:
    for role in (role for role in _TELLING if role in casting.chosen and role not in casting.given):
        winner = casting.chosen[role].header
        own, best = (casting.scores.get((header, role), 0) for header in (column.header, winner))
        if own and own > best - _TIE and not column.is_empty:
            return [role], compose(
                "This column fits the role “{role:@columns}” about as well as {winner!r}, which "
                "was chosen.",
                "Cette colonne convient au rôle « {role:@columns} » presque aussi bien que la "
                "colonne {winner!r}, qui a été retenue.",
                role=role,
                winner=winner,
            )
    return [], _NO_ROLE
