"""Which claims are still open, where no label says; and the day up to which the data are known."""

import narwhals as nw
import numpy as np
import pandas as pd

from survlaws._base.arrays import group_rows
from survlaws._base.errors import refusal
from survlaws._base.messages import Text, compose
from survlaws._base.time import GRACE, INCAPACITY_DAYS, day_number, iso_date
from survlaws._base.types import Array
from survlaws._claims.coded import last_day_seen
from survlaws._claims.codes import LAST_DAY, MISSING, UNREADABLE
from survlaws._reading.apply import INVENTORIES, PAYMENTS
from survlaws._reading.endings import SAID
from survlaws._reading.match.matcher import is_month_end
from survlaws._reading.match.rows import column
from survlaws._reading.plan import WHOLE, SourcePlan
from survlaws._reading.propose.draft import Draft
from survlaws._reading.propose.layout import RECENT
from survlaws._reading.propose.words import phrase

# Pensions may be paid by the quarter, and a quarter late.
_LATEST_PAYMENT = 190
_BLANK_EXIT = compose(
    "A claim with no end date is open. Any other claim ended on its end date.",
    "Un sinistre sans date de fin est en cours ; les autres sont clos à leur date de fin.",
)
# By case: the rule `open_by`, its reason, and the rules that the evidence leaves possible.
_CASES: dict[str, tuple[str, Text, list[str]]] = {
    "empty-status": (
        "blank-status",
        compose(
            "An empty status goes with no old exit.",
            "Les sinistres sans statut n'ont presque jamais de date de sortie ancienne : ils sont "
            "considérés comme en cours.",
        ),
        [],
    ),
    "paid-is-no-exit": (
        "blank-status",
        compose(
            "The last day paid is not an exit date: a claim stays open until an exit is recorded.",
            "Le dernier jour indemnisé n'est pas une date de sortie : le sinistre reste en cours "
            "tant qu'aucune sortie n'est enregistrée.",
        ),
        [],
    ),
    "no-closing": (
        "blank-closing",
        compose(
            "Open claims have a last day paid, but no closing date.",
            "Les sinistres en cours ont un dernier jour indemnisé, mais pas de date de clôture.",
        ),
        [],
    ),
    "only-payments": (
        "last-paid",
        compose(
            "No column says which claims are open, so this is inferred from the last day paid.",
            "Aucune colonne n'identifie les sinistres en cours : ils sont repérés par leur "
            "dernier jour indemnisé.",
        ),
        [],
    ),
    "no-exit": ("blank-exit", _BLANK_EXIT, []),
    "no-exit-or-status": ("blank-exit", _BLANK_EXIT, ["blank-status"]),
}


def last_rows(rows: pd.DataFrame) -> pd.DataFrame:
    """The latest row of each claim, among those that date it. It needs `owner`."""
    is_dated = (
        (rows["exit"] != MISSING)
        | (column(rows, "entry", 0) != MISSING)
        | (rows["kind"] != PAYMENTS)
    )
    rows = rows[
        (rows["reason"] == 0)
        & (rows["kind"] <= INVENTORIES)
        & is_dated
        & ~(column(rows, "paid", 0) < 0)
    ]
    if (rows["owner"] < 0).all():
        return rows
    owner = np.where(rows["owner"] < 0, -1 - np.arange(len(rows)), rows["owner"])
    ordered = rows.assign(owner=owner, end=rows["exit"].replace(MISSING, LAST_DAY))
    ordered = ordered.sort_values(
        ["owner", "onset", "end", "basis"], ascending=[True, True, True, False]
    )
    is_last = ~ordered.duplicated(["owner", "onset"], keep="last")
    goes_on = ordered["end"] + 1 == ordered["onset"].shift(-1)  # in the next row, under a new onset
    goes_on &= ordered["owner"] == ordered["owner"].shift(-1)
    return ordered[is_last & ~goes_on]


def crowds(ends: Array, last: int) -> pd.Series:
    """The recent days on which unusually many claims stop, with the number of claims on each.

    Recent means within about half a year of `last`. Such days mark how far open claims were paid.
    """
    counts = pd.Series(ends[(ends > UNREADABLE) & (ends <= last)]).value_counts()
    is_recent = counts.index >= last - _LATEST_PAYMENT
    earlier = counts[~is_recent].to_numpy()
    usual = np.sort(earlier)[-3:].min() if len(earlier) > 30 else _usual(counts)
    recent = counts[is_recent]
    is_crowd = recent >= max(5, 2 * usual + 3 * usual**0.5, 0.02 * recent.to_numpy().max(initial=0))
    if (is_crowd & is_month_end(recent.index.to_numpy())).any():  # ordinary days may be busy too
        others = recent[~is_month_end(recent.index.to_numpy())]
        is_crowd &= recent >= (
            3 * others.median() + 3 * others.median() ** 0.5 if len(others) > 10 else 0
        )
    return recent[is_crowd]


def _usual(counts: pd.Series) -> float:
    """In a short history, the count of an ordinary day: the three busiest are left aside."""
    ordinary = np.sort(counts.to_numpy())[:-3]
    return float(np.quantile(ordinary, 0.9)) if len(ordinary) else 0.0


def decide_openness(draft: Draft, rows: pd.DataFrame) -> None:
    """Decide how each source shows that a claim is open.

    `rows` were observed with the rule ``blank-exit``, and have the column `owner`.
    """
    claims = last_rows(rows)
    sound = rows[(rows["kind"] <= INVENTORIES) & (rows["onset"] > UNREADABLE)]
    last = last_day_seen(nw.from_native(sound)) if len(sound) else None
    for plan in draft.plan.parts:
        is_dated = plan.has("onset", "last_worked", "exit")
        if is_dated and plan.rule("rows") in ("claims", "payments", "inventories"):
            if draft.answers.open_within is not None:
                if header := plan.column("outcome") or plan.column("status"):
                    raise refusal("open-within-and-status", column=header)
                draft.state(plan.place, "open_by", "last-paid")
            own = claims[(claims["source"] == plan.place) & (claims["basis"] != SAID)]
            case = _open_by(plan, own, claims[claims["basis"] != SAID], last or 0)
            rule, reason, others = _CASES[case]
            draft.decide(plan.place, "open_by", rule, reason, others=others)
        elif plan.has("duration") and plan.has("outcome", "status"):
            reason = compose(
                "Every claim has a duration, so only its status or its cause of exit shows that "
                "it is closed.",
                "Tous les sinistres ont une durée : seul le statut ou le motif de sortie indique "
                "s'ils sont clos.",
            )
            draft.decide(plan.place, "open_by", "blank-status", reason)
    places = [plan.place for plan in draft.plan.parts if plan.rule("open_by") == "last-paid"]
    paid = claims[claims["source"].isin(places) & (claims["basis"] != SAID)]
    if places and last is not None:
        ends = paid["exit"][paid["exit"] > UNREADABLE].to_numpy()
        reason = compose(
            "This is the latest date in the claims, ignoring a few outliers.",
            "C'est la date la plus récente des données, hors quelques dates aberrantes.",
        )
        draft.decide(
            WHOLE, "known_until", iso_date(min(last, ends.max()) if len(ends) else last), reason
        )
        if not draft.knows(WHOLE, "open_within"):
            _decide_delays(draft, paid, day_number("", draft.plan.rule("known_until")))


def _open_by(plan: SourcePlan, own: pd.DataFrame, every: pd.DataFrame, last: int) -> str:
    """The case of `_CASES` for the claims `own`, whose labels say nothing.

    `every` has such claims of all the sources, and `last` is their latest date.
    """
    ends = own["exit"].to_numpy()
    has_end, is_ledger = ends > UNREADABLE, plan.rule("rows") == "payments"
    is_listed = plan.rule("rows") == "inventories"
    old = (has_end & (ends < last - RECENT)).sum()
    is_cause_only = is_ledger and has_end.any() and not plan.has("status")
    if plan.has("outcome", "status", "situation") and old <= 0.05 * len(own) and not is_cause_only:
        return "empty-status"
    is_ended_apart = plan.has("return_date", "closing_date") or is_listed or old <= 0.15 * len(own)
    if plan.has("paid_to") and not plan.has("exit", "duration") and is_ended_apart:
        return "no-closing" if plan.has("closing_date") else "paid-is-no-exit"
    crowd = crowds(every["exit"].to_numpy(), last) if has_end.any() else pd.Series()
    is_crowded = np.isin(ends, crowd.index).sum() > 0.5 * (~has_end).sum()
    if plan.has("closing_date") and plan.has("exit", "paid_to") and (is_crowded or has_end.all()):
        return "no-closing"
    is_paid_only = plan.has("paid_to") and not plan.has("exit")
    if not is_listed and (is_crowded or is_paid_only or (is_ledger and has_end.all())):
        return "only-payments"
    return "no-exit-or-status" if has_end.all() and plan.has("status") else "no-exit"


def _decide_delays(draft: Draft, paid: pd.DataFrame, last: int) -> None:
    """Decide how recently a claim must have been paid to count as open.

    Open claims are usually all paid up to one of a few days. If no such day stands out, 31 days are
    assumed.
    """
    by_state = [crowds(paid["exit"][paid["state"] == state].to_numpy(), last) for state in (0, 1)]
    every = crowds(paid["exit"].to_numpy(), last)
    if not len(every):
        reason = compose(
            "The last days paid do not cluster on any date, so a claim paid in the last month is "
            "treated as open.",
            "Les fins d'indemnisation ne se concentrent sur aucune date : tout sinistre indemnisé "
            "au cours du dernier mois est considéré comme en cours.",
        )
        draft.decide(WHOLE, "open_within", 31, reason, others=[0, 92])
        return
    for name, crowd in zip(("open_within", "pension_open_within"), by_state, strict=True):
        if len(crowd := crowd if len(crowd) or name != "open_within" else every):
            day = int(crowd.index.min())
            reason = compose(
                "{count:,} claims are paid up to {day}, far more than the usual number of exits "
                "in a day.",
                "{count:,} sinistres sont indemnisés jusqu'au {day}, soit bien plus que le nombre "
                "habituel de sorties par jour.",
                count=crowd[day],
                day=iso_date(day),
            )
            draft.decide(WHOLE, name, last - day, reason)
    days = np.concatenate([crowd.index.to_numpy(dtype=np.int64) for crowd in (*by_state, every)])
    if (is_month_end(days) | (days == last)).all() and (days < last).any():
        reason = compose(
            "Open claims are paid up to a month end, so a claim whose payments stop mid-month is "
            "closed.",
            "Les sinistres en cours sont indemnisés jusqu'à une fin de mois : un sinistre dont "
            "l'indemnisation cesse en cours de mois est donc clos.",
        )
        draft.decide(WHOLE, "open_at_month_end", True, reason)


def decide_pension_start(draft: Draft, rows: pd.DataFrame) -> None:
    """Decide whether pensions have the sick leave's onset, and so start at their first payment."""
    for plan in draft.plan.parts:
        if plan.has("invalidity_onset") or not plan.has("entry"):
            continue
        own = rows[
            (rows["source"] == plan.place) & (rows["state"] == 1) & (rows["entry"] > UNREADABLE)
        ]
        claim = group_rows(
            [own["owner"].to_numpy(), own["life"].to_numpy(), own["onset"].to_numpy()]
        )[0]
        first = own.groupby(claim)[["entry", "onset"]].min()
        # A ledger that starts on a given day says nothing of the pensions already running.
        waits = (first["entry"] - first["onset"])[first["entry"] > first["entry"].min() + 92]
        header = plan.column("entry") or ""
        is_paid = plan.rule("rows") == "payments" or not (
            header == "entry" or phrase(header).has("observation")
        )
        if is_paid and len(waits) >= 3 and waits.between(200, INCAPACITY_DAYS + GRACE).mean() > 0.6:
            reason = compose(
                "Pensions are first paid one to three years after the onset, so that onset is the "
                "start of the sick leave.",
                "Les rentes sont mises en service un à trois ans après la survenance : celle-ci "
                "est donc la date de l'arrêt initial.",
            )
            draft.decide(plan.place, "pension_start", "entry", reason)
