"""Judge a study's reference on all its years, and its experience on the years after a split."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from survlaws._base.arrays import divide
from survlaws._base.messages import compose
from survlaws._base.notes import Note, is_warning
from survlaws._base.time import INCAPACITY_DAYS, day_number, iso_date
from survlaws._claims.codes import LAST_DAY
from survlaws._laws.records import Laws
from survlaws._laws.sets import completed
from survlaws._study.records import EXPERIENCE, REFERENCE, Prudence, Source, State, Study
from survlaws._study.verdicts import Judgement, judge, not_judged
from survlaws.validation._cost import has_benefits, run_off, yearly_benefits

_YEARS_FOLLOWED = 12
_OTHER_MIX = 150  # days


def periods_of(source: Source) -> list[tuple[int, int]]:
    """The window cut at each new year. With no first day, it opens after the first onset's year."""
    scope, coded = source.observed.scope, source.observed.claims.coded
    if scope.last_day is None:
        return []
    first = (
        coded["onset"][coded["reason"] == 0].min() if scope.first_day is None else scope.first_day
    )
    years = range(int(iso_date(first)[:4]) + 1, int(iso_date(scope.last_day)[:4]) + 1)
    starts = [
        *([] if scope.first_day is None else [first]),
        *(day_number("", f"{y}-01-01") for y in years),
    ]
    ends = [*(start - 1 for start in starts[1:]), scope.last_day]
    return list(zip(starts, ends, strict=False))[-_YEARS_FOLLOWED:]


def split_of(periods: list[tuple[int, int]]) -> int | None:
    """The first day of the last third of the years, if a year or more comes before it."""
    later = periods[1:][-max(1, (len(periods) - 1) // 3) :]
    return later[0][0] if later and later[0][0] - periods[0][0] >= 365 else None


@dataclass(frozen=True)
class Bench:
    """The claims that laws are judged on. `reference` is complete, and lends what laws lack.

    With a `state`, only its claims are judged.
    """

    study: Study
    reference: Laws
    state: str | None = None
    # Run-offs by set of laws and state, which the benches of one study share.
    done: dict[tuple[str, str], pd.DataFrame] = field(default_factory=dict)

    @property
    def states(self) -> dict[str, State]:
        return {name: own for name, own in self.study.states.items() if self.state in (None, name)}

    @property
    def by_benefit(self) -> bool:
        return all(has_benefits(state.source.observed) for state in self.study.states.values())

    def prudence(self, earlier: Laws | None, split: int | None) -> Prudence:
        """`earlier` are the laws fitted before `split`, if that could be done."""
        judgements = self.judgements(earlier, split)
        by_state = {
            state: replace(self, state=state).judgements(earlier, split)
            if len(self.states) > 1
            else judgements
            for state in self.states
        }
        found = Prudence(judgements, self.by_benefit, "transition" in self.study.laws, by_state)
        # A margin in one state must not hide a shortfall in the other.
        overall = {
            which: Judgement("not-prudent", own.periods) if found.imprudent_states(which) else own
            for which, own in judgements.items()
        }
        return replace(found, judgements=overall)

    def judgements(self, earlier: Laws | None, split: int | None) -> dict[str, Judgement]:
        judgements = {REFERENCE: self._on_all_years()}
        if not self.study.is_backtest:
            judgements[EXPERIENCE] = self._out_of_time(earlier, split)
        return judgements

    def _on_all_years(self) -> Judgement:
        if self.study.main.window[1] is None:
            return not_judged(
                compose("the claims have no dates", "les sinistres n'ont pas de dates")
            )
        periods = self._settled(periods_of(self.study.main))
        if not periods and periods_of(self.study.main):
            return not_judged(_UNSETTLED)
        return self._judge(self._run_off(REFERENCE, self.reference, periods))

    def _out_of_time(self, earlier: Laws | None, split: int | None) -> Judgement:
        if earlier is None or split is None:
            return not_judged(
                compose(
                    "the data do not allow a fit on earlier years and a test on later ones",
                    "les données ne permettent pas d'ajuster sur des exercices et de tester sur "
                    "les suivants",
                )
            )
        is_unseen = any(item.code == "switch-unseen" for item in earlier.doubts)
        if is_unseen and "incapacity" in self.states:
            return not_judged(
                compose(
                    "the earlier years alone do not show the switch at three years",
                    "les premiers exercices seuls ne montrent pas le passage à trois ans",
                )
            )
        periods = self._settled(periods_of(self.study.main))
        if not any(first >= split for first, _ in periods):
            return not_judged(_UNSETTLED)
        found = self._run_off(EXPERIENCE, completed(earlier, self.reference)[0], periods)
        fitted_on, later = found[found["first"] < split], found[found["first"] >= split]
        # The earlier fit has an error of its own, the larger the less it saw.
        more = divide(later["variance"].sum(), fitted_on["variance"].sum(), 1.0)
        return self._judge(later.assign(variance=later["variance"] * (1 + more)))

    def _judge(self, periods: pd.DataFrame) -> Judgement:
        """Past years vouch for today's reserve only if their open claims were about as old."""
        found, last = judge(periods, self._doubts()), self.study.main.observed.scope.last_day
        if found.verdict not in ("prudent", "in-line") or "incapacity" not in self.states:
            return found
        assert last is not None
        observed = self.study.states["incapacity"].source.observed
        then, now = (
            pd.concat([observed.open_on(day, day, INCAPACITY_DAYS) for day in own])
            for own in (periods["first"], [last])
        )
        if min(len(then), len(now)) < 2:
            return found
        before, today = (np.average(own["start"], weights=own["weight"]) for own in (then, now))
        if abs(today - before) < _OTHER_MIX + 2 * now["start"].std() / np.sqrt(len(now)):
            return found
        obstacle = compose(
            "the claims now open have lasted {b:,.0f} days on average, and those that could be "
            "tested {a:,.0f}",
            "les sinistres en cours ont duré {b:,.0f} jours en moyenne, et ceux qui ont pu être "
            "testés {a:,.0f}",
            a=before,
            b=today,
        )
        return Judgement("undecided", periods, obstacle)

    def _settled(self, periods: list[tuple[int, int]]) -> list[tuple[int, int]]:
        """The periods, short of any last months whose exits are still missing."""
        until = next(iter(self.study.states.values())).review.settled_until
        end = LAST_DAY if until is None else day_number("", until)
        return [(first, min(last, end)) for first, last in periods if first <= end]

    def _run_off(self, which: str, laws: Laws, periods: list[tuple[int, int]]) -> pd.DataFrame:
        """The bench's states together."""
        rate, pensions = self.study.settings.rate, "transition" in self.study.laws
        for name, state in self.states.items():
            if (which, name) not in self.done:
                observed = state.source.observed
                benefits = yearly_benefits(observed) if self.by_benefit else None
                self.done[which, name] = run_off(
                    observed, laws, name, periods, rate, benefits, pensions=pensions
                )
        parts = [self.done[which, name] for name in self.states]
        return pd.concat(parts).groupby(["first", "last"], as_index=False).sum()

    def _doubts(self) -> list[Note]:
        """Those on the bench's states, and those on the reading, which the main source holds."""
        notes = [item for state in self.states.values() for item in state.notes]
        return list(filter(is_warning, [*notes, *self.study.main.notes]))


_UNSETTLED = compose(
    "the exits of the years to test are incomplete",
    "les sorties des exercices à tester sont incomplètes",
)
