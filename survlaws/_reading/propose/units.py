"""The unit of each amount and length, and how the amounts of a claim's rows make its benefit."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from survlaws._base.arrays import group_rows
from survlaws._base.messages import Text, compose
from survlaws._base.time import YEAR
from survlaws._base.types import Array
from survlaws._claims.codes import ONGOING, UNREADABLE
from survlaws._files.labels import tidy
from survlaws._reading.apply import PAYMENTS
from survlaws._reading.columns import Columns
from survlaws._reading.match.benefits import SUPPLEMENT, whole_months
from survlaws._reading.match.rows import column
from survlaws._reading.plan import GUESS, WHOLE, SourcePlan
from survlaws._reading.propose.draft import Draft
from survlaws._reading.propose.fits import HIGHEST_DAILY, is_a_sum
from survlaws._reading.propose.headers import OWN_NAME
from survlaws._reading.propose.layout import Layout
from survlaws._reading.propose.meanings import period_in
from survlaws._reading.propose.profile import Profile, share, typical
from survlaws._reading.propose.words import phrase
from survlaws._reading.terms import (
    AMOUNT_ROLES,
    BENEFIT_ROLES,
    LENGTH_ROLES,
    PER_YEAR,
    SALARY_ROLES,
)

# A portfolio's median yearly benefit lies between these bounds. A lower median suggests monthly or
# daily amounts.
LOWEST_YEARLY, _HIGHEST_YEARLY = 2000, 100_000
_LOWEST_SALARY = 10_000
_SURELY_DAILY, _ENOUGH = 150, 10
_IN_HEADER = compose("The unit is in the header.", "L'unité est précisée dans l'en-tête.")
_OF_SUMS = {
    "month": compose(
        "Every whole month is paid the same amount, whatever its number of days.",
        "Le montant réglé pour un mois complet ne dépend pas de son nombre de jours.",
    ),
    "day": compose(
        "Each payment covers the days of its period.",
        "Chaque règlement est rapporté au nombre de jours de la période indemnisée.",
    ),
    "mean": compose(
        "The benefit is the total paid divided by the number of days paid.",
        "La prestation est égale au total réglé divisé par le nombre de jours indemnisés.",
    ),
}
Unit = tuple[str, Text, list[str]]


def decide_units(
    draft: Draft, read: Columns, columns: Mapping[str, Profile], layout: Layout, is_pension: Array
) -> None:
    plan = read.plan
    for header, role in plan.roles.items():
        words = phrase(header)
        if role in LENGTH_ROLES and (period := period_in(words)):
            draft.decide(plan.place, "unit", period, _IN_HEADER, column=header)
        if role in AMOUNT_ROLES and words.has("thousand", "cent"):
            scale = 1000 if words.has("thousand") else 0.01
            draft.decide(plan.place, "scale", scale, _IN_HEADER, column=header)
        if role in SALARY_ROLES[1:] and typical(read.numbers(header)) > 1:
            reason = compose("These are percentages.", "Les valeurs sont exprimées en pourcentage.")
            draft.decide(plan.place, "scale", 0.01, reason, column=header)
        if role == "salary":
            by_size = "year" if typical(read.numbers(header)) > _LOWEST_SALARY else "month"
            reason = compose(
                "The unit is inferred from the header or from the size of the amounts.",
                "L'unité est déduite de l'en-tête ou de l'ordre de grandeur des montants.",
            )
            draft.decide(plan.place, "unit", period_in(words) or by_size, reason, column=header)
    allowance = np.nan
    headers = [h for role in BENEFIT_ROLES for h in plan.columns(role)]
    for header in sorted(headers, key=lambda h: phrase(h).has("revaluation", "tranche")):
        read = Columns(read.cells, draft.plan.of(plan.place))
        amounts, role = read.numbers(header), plan.roles[header]
        if not draft.knows(plan.place, "unit", header):
            own = (
                amounts[~is_pension]
                if role == "benefit" and (amounts[~is_pension] > 0).any()
                else amounts
            )
            unit, reason, others = _told(draft, read, columns[header], layout) or _by_size(
                own, allowance, columns[header]
            )
            draft.decide(plan.place, "unit", unit, reason, column=header, others=others)
            if unit == "day" and role == "benefit" and not period_in(phrase(header)):
                _decide_for_pensions(
                    draft, plan.place, columns[header], amounts[is_pension], YEAR * typical(own)
                )
        if role == "benefit" and draft.plan.of(plan.place).about(header, "unit") == "day":
            allowance = np.fmax(allowance, YEAR * typical(amounts))


def _told(draft: Draft, read: Columns, own: Profile, layout: Layout) -> Unit | None:
    """The unit that a ledger's periods, a header, the user or a column of periods gives."""
    plan, header, given = read.plan, own.header, draft.answers.benefit_per
    amounts, period = read.numbers(header), period_in(own.words)
    is_summed = own.numbers is not None and layout.is_ledger and is_a_sum(own, layout)
    if (
        is_summed
        and (period in (None, "day") or layout.goes_with_days(amounts))
        and (given is None or layout.goes_with_days(amounts))
    ):
        return (
            "period",
            compose(
                "The amounts vary with the length of the period that each line pays.",
                "Les montants varient avec la durée de la période indemnisée sur chaque ligne.",
            ),
            [],
        )
    first = tidy(read.cells.frame[header].iloc[0])
    if period := period or (period_in(phrase(first)) if np.isnan(amounts[0]) else None):
        return period, _IN_HEADER, []
    if plan.has("unit") and (found := _by_row(draft, read, own)):
        return found
    if own.words.has("allowance") and typical(amounts) < HIGHEST_DAILY:
        return (
            "day",
            compose("It is a daily allowance.", "Il s'agit d'une indemnité journalière."),
            [],
        )
    if main := next((h for h in plan.columns(plan.roles[header]) if plan.about(h, "unit")), ""):
        return (
            plan.about(main, "unit"),
            compose(
                "The unit is the same as that of {h!r}.",
                "L'unité est la même que celle de la colonne {h!r}.",
                h=main,
            ),
            [],
        )
    if given is not None and plan.roles[header] == "benefit":
        draft.state(plan.place, "unit", given, header)
    return None


def _by_row(draft: Draft, read: Columns, own: Profile) -> Unit | None:
    """The unit ``row``, if a column of periods gives the unit of each amount.

    It is None if that column seems only to say how often benefits are paid.
    """
    header = read.plan.columns("unit")[0]
    times = np.array([*PER_YEAR.values(), np.nan])[read.meanings(header)]
    amounts = read.numbers(own.header)
    is_known = (amounts > 0) & (times > 0)
    if share(is_known, amounts > 0) < 0.5:
        return None
    usual = pd.Series(np.log(amounts[is_known])).groupby(np.log(times[is_known])).median()
    slope = np.polyfit(usual.index, usual, 1)[0] if len(usual) > 1 else np.nan
    as_given, as_yearly = (
        LOWEST_YEARLY <= typical(own) <= _HIGHEST_YEARLY for own in (amounts, amounts * times)
    )
    reason = compose(
        "Each amount is for the period that {h!r} gives.",
        "La périodicité de chaque montant est donnée par la colonne {h!r}.",
        h=header,
    )
    is_named = draft.answers.columns.get("unit")
    if is_named or slope < -0.7 or (not slope > -0.3 and as_yearly and not as_given):
        return "row", reason, []
    return (
        ("row", reason, ["year"])
        if not slope > -0.3 and as_yearly and (times[is_known] > 1).any()
        else None
    )


def _by_size(amounts: Array, allowance: float, own: Profile) -> Unit:
    """Guess a unit from the size of the amounts.

    A daily allowance is tens of euros, and a year's pension is of the same order as `allowance`, a
    year's daily allowances.
    """
    usual, count = typical(amounts), (amounts > 0).sum()
    reason = compose(
        "Its usual amount is {usual:,.0f}.",
        "Le montant médian est de {usual:,.0f}.",
        usual=usual,
    )
    if OWN_NAME in own.scores.values() or not usual > 3:
        return (
            "unstated",
            compose(
                "Nothing indicates another unit, so the amounts are read as yearly.",
                "Faute d'autre indication, les montants sont considérés comme annuels.",
            ),
            [],
        )
    if own.words.has("allowance") and not allowance > 0:  # too large to be daily
        return "month" if usual < 5000 else "year", reason, ["day", "month", "year"]
    if usual < HIGHEST_DAILY and (count >= 3 or usual < _SURELY_DAILY):
        is_sure = usual < _SURELY_DAILY and count >= _ENOUGH
        return (
            "day" if usual < _SURELY_DAILY else "month",
            reason,
            [] if is_sure else ["day", "month", "year"],
        )
    if allowance > 0 and count >= 3:
        fitting = [
            u
            for u in ("year", "month", "quarter")
            if 0.28 <= usual * PER_YEAR[u] / allowance <= 1.6
        ]
        if fitting:
            is_sure = fitting[0] == "year" or len(fitting) == 1
            return (
                "unstated" if fitting[0] == "year" else fitting[0],
                reason,
                [] if is_sure else fitting,
            )
    if usual < LOWEST_YEARLY and count >= _ENOUGH:
        return "month", reason, ["quarter", "year"]
    return "unstated", reason, []


def _decide_for_pensions(
    draft: Draft, place: int, own: Profile, amounts: Array, allowance: float
) -> None:
    """Give pensions their own unit, if they are much larger than the column's daily allowances."""
    if typical(amounts) >= max(_SURELY_DAILY, 5 * allowance / YEAR):
        unit, reason, others = _by_size(amounts, allowance, own)
        unit = "year" if unit == "unstated" else unit
        draft.decide(place, "pension_unit", unit, reason, column=own.header, others=others)


def decide_benefits(draft: Draft, rows: pd.DataFrame, *, is_whole: bool) -> None:
    """Decide how the amounts on a claim's rows give its benefit.

    `rows` are the observations, with their yearly amounts and the column `owner`.
    """
    for plan in draft.plan.parts:
        own = rows[(rows["source"] == plan.place) & (rows["reason"] == 0)]
        if "paid" in own.columns and own["paid"].notna().any() and not draft.answers.has_benefit:
            _decide_sums(draft, plan, own)
        if plan.has("invalidity_benefit") and plan.has("benefit"):
            pensions = own["invalidity_benefit"][
                (own["state"] == 0) & (column(own, "passage") <= UNREADABLE)
            ]
            if (pensions == 0).any() and (pensions > 0).mean() < 0.02:
                reason = compose(
                    "Only pensions in payment have an amount, so 0 means that the amount is not "
                    "yet known.",
                    "Seules les rentes en service ont un montant : 0 signifie « non renseigné ».",
                )
                draft.decide(plan.place, "zero_pension", "blank", reason)
    if "benefit" in rows.columns:
        _decide_close_benefits(
            draft, rows[(rows["reason"] == 0) & (rows["benefit"] > 0) & (rows["owner"] >= 0)]
        )
    is_derived = any(
        plan.rule(name) != "none"
        for plan in draft.plan.parts
        for name in ("incapacity_sums", "pension_sums")
    )
    amounts = np.fmax(column(rows, "benefit", np.nan), column(rows, "invalidity_benefit", np.nan))
    may_lack = (
        np.isnan(amounts) & (rows["outcome"] == ONGOING) & (rows["reason"] == 0)
    ).any() or not is_whole
    if (
        (is_derived or np.isfinite(amounts).any())
        and (may_lack or is_derived)
        and not draft.answers.has_benefit
    ):
        reason = compose(
            "An open claim with no amount yet is valued with the mean benefit of the other claims "
            "in its state.",
            "Un sinistre en cours sans montant connu est évalué avec la prestation moyenne des "
            "sinistres dans le même état.",
        )
        draft.decide(WHOLE, "missing_benefit", "mean", reason, others=["zero"], asked=GUESS)


def _decide_sums(draft: Draft, plan: SourcePlan, rows: pd.DataFrame) -> None:
    """Decide how the sums paid give a benefit, in each state.

    A payment is divided by its days or, if all whole months are paid the same, by its months.
    """
    first, end = column(rows, "entry"), rows["exit"].to_numpy()
    claim = group_rows([rows["owner"].to_numpy(), rows["onset"].to_numpy()])[0]
    is_ledger, claims = plan.rule("rows") in ("payments", "details"), claim.max(initial=-1) + 1
    is_dated = plan.has("exit", "paid_to", "duration") and (
        len(group_rows([claim, end])[1]) > claims
        or len(rows) == claims
        or (plan.has("entry") and len(rows) < 1.2 * claims)
    )
    rates = np.fmax(column(rows, "benefit", np.nan), column(rows, "invalidity_benefit", np.nan))
    lines = pd.DataFrame({"claim": claim, "first": first, "end": end, "paid": rows["paid"].values})
    for state, name in enumerate(("incapacity_sums", "pension_sums")):
        is_own = ((rows["state"] == state) & (rows["paid"] > 0)).to_numpy()
        if is_own.any() and (rates[is_own] > 0).all():
            continue
        if is_ledger and is_dated:
            way = "month" if _are_paid_by_month(lines[is_own]) else "day"
            draft.decide(plan.place, name, way, _OF_SUMS[way])
        elif plan.has("days_paid") and (
            is_ledger or not (plan.has("benefit") or _mix_states(rows))
        ):
            draft.decide(plan.place, name, "mean", _OF_SUMS["mean"])


def _mix_states(rows: pd.DataFrame) -> bool:
    """Whether the sum on a pension's row may hold the allowances that came before it."""
    passage, entry = column(rows, "passage"), column(rows, "entry")
    is_pension = (rows["state"] == 1).to_numpy() | (passage > UNREADABLE)
    is_after = (entry > UNREADABLE) & (entry >= np.maximum(passage, rows["onset"].to_numpy() + 1))
    is_before = (rows["exit"] > UNREADABLE).to_numpy() & (rows["exit"].to_numpy() < passage)
    return share(~is_after & ~is_before, is_pension) > 0.05


def _are_paid_by_month(lines: pd.DataFrame) -> bool:
    lines = lines.groupby(["claim", "end", "first"], as_index=False)["paid"].max()
    before = lines.groupby("claim")["end"].shift() + 1
    first = lines["first"].where(lines["first"] > UNREADABLE, before).fillna(0).to_numpy(np.int64)
    lines = lines.assign(days=lines["end"] - first + 1)[
        whole_months(first, lines["end"].to_numpy()) > 0
    ]
    steps = lines[["days", "paid"]] / lines.groupby("claim")[["days", "paid"]].shift()
    return (
        share((steps["paid"] - 1).abs() < 0.001, (steps["days"] - 1).abs().between(0.005, 0.15))
        > 0.5
    )


def _decide_close_benefits(draft: Draft, rows: pd.DataFrame) -> None:
    """Decide whether two similar amounts for the same days add up, or one revises the other."""
    keys = [
        name
        for name in ("owner", "onset", "state", "cover", "stamp", "entry", "exit")
        if name in rows.columns
    ]
    lines = rows.drop_duplicates([*keys, "benefit"])
    lines = lines[lines.duplicated(keys, keep=False)]
    is_close = lines["benefit"] >= (1 - SUPPLEMENT) * lines.groupby(keys)["benefit"].transform(
        "max"
    )
    pairs = lines[is_close].groupby(keys).size().loc[lambda count: count > 1]
    if not len(pairs):
        return
    is_paid = "paid" in rows.columns and (rows["kind"] == PAYMENTS).any()
    is_repeated = (pairs.groupby("owner").size() > 1).mean() > 0.5 and "stamp" not in keys
    if is_paid or is_repeated:
        reason = compose(
            "Both amounts are paid, period after period.",
            "Les deux montants sont versés à chaque période : ils se cumulent.",
        )
        draft.decide(WHOLE, "close_benefits", "add", reason)
    elif draft.answers.rows == "payments":
        draft.state(WHOLE, "close_benefits", "last")
    else:
        reason = compose(
            "{count:,} claims have two benefits of similar amounts for the same days. The later "
            "one may replace the other, or both may be paid.",
            "{count:,} sinistres ont deux prestations de montants voisins sur la même période. "
            "Soit la dernière remplace la première, soit elles se cumulent.",
            count=len(pairs),
        )
        draft.decide(WHOLE, "close_benefits", "last", reason, others=["add"])
