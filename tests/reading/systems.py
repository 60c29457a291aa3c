"""One simulated portfolio in both states, as several claims systems would export it.

Each layout takes the facts of `portfolio`, and gives a frame with that system's own headers.
"""

import numpy as np
import pandas as pd

from survlaws import load_reference, run_valuation
from survlaws.reserves import value_claims

LAST, DAY, YEAR = pd.Timestamp("2023-12-31"), pd.Timedelta(1, "D"), 365.25


def portfolio(seed=0, count=150):
    """A row for each claim. `end` is the last day of incapacity, and `over` that of the pension."""
    random = np.random.default_rng(seed)
    onset = pd.Series(pd.Timestamp("2019-01-01") + random.integers(0, 1780, count) * DAY)
    days = np.exp(random.normal(5.6, 1, count)).clip(20, 1095).astype(int)
    end = onset + (days - 1) * DAY
    passes = (days > 500) & (end < LAST - 10 * DAY)
    over = (end + random.integers(40, 4000, count) * DAY).where(passes)
    facts = {
        "id": [f"S{number:04}" for number in range(count)],
        "birth": pd.Timestamp("1968-01-01") + random.choice(9000, count, replace=False) * DAY,
        "onset": onset,
        "end": end.where(end < LAST),
        "passage": (end + DAY).where(passes),
        "over": over.where(over < LAST),
        "daily": random.integers(2000, 9000, count) / 100,
        "pension": 12.0 * random.integers(600, 2000, count),
    }
    return pd.DataFrame(facts)


def by_state(facts):
    """The clean claims: a row for each state, with standard names and yearly benefits."""
    has_passed = facts["passage"].notna()
    outcome = np.select([has_passed, facts["end"].isna()], ["invalidity", "ongoing"], "recovery")
    sick = facts.assign(
        exit=facts["end"], outcome=outcome, state="incapacity", benefit=facts["daily"] * YEAR
    )
    paid = facts[has_passed]
    pensions = paid.assign(
        onset=paid["passage"],
        exit=paid["over"],
        outcome=np.where(paid["over"].isna(), "ongoing", "death"),
        state="invalidity",
        benefit=paid["pension"],
    )
    columns = ["id", "birth", "onset", "exit", "outcome", "state", "benefit"]
    return pd.concat([sick, pensions], ignore_index=True)[columns]


def true_reserve(facts):
    """From the open claims alone, which leaves nothing for a reader to decide."""
    claims = by_state(facts).query("outcome == 'ongoing'").assign(excluded="")
    return value_claims(claims, load_reference("bcac2010"), LAST, 0.02).total


def reserve(claims, **settings):
    return run_valuation(claims, date=LAST, rate=0.02, **settings).total


def written(frame, name="claims.csv"):
    frame.to_csv(name, sep=";", decimal=",", date_format="%d/%m/%Y", index=False, encoding="utf-8")
    return name


CAUSES = {"recovery": "Reprise", "invalidity": "Mise en invalidité", "death": "Décès"}


def row_per_claim(facts):
    outcome = by_state(facts).drop_duplicates("id")["outcome"]
    columns = {
        "N° sinistre": facts["id"],
        "Date de naissance": facts["birth"],
        "Date de survenance": facts["onset"],
        "Fin d'incapacité": facts["end"],
        "Motif de fin d'incapacité": outcome.map(CAUSES),
        "Date de mise en invalidité": facts["passage"],
        "Date de fin de rente": facts["over"],
        "Motif de fin de rente": np.where(facts["over"].notna(), "Décès", ""),
        "Montant IJ": facts["daily"],
        "Rente annuelle": facts["pension"].where(facts["passage"].notna()),
    }
    return pd.DataFrame(columns)


def row_per_state(facts):
    """As SAS names its columns. A pension's row bears the onset of the sickness."""
    rows = by_state(facts)
    is_sick = rows["state"] == "incapacity"
    columns = {
        "NUM_SIN": rows["id"],
        "DT_NAIS": rows["birth"],
        "DT_SURV": rows["id"].map(facts.set_index("id")["onset"]),
        "CD_GAR": np.where(is_sick, "INC", "INV"),
        "DT_DEB_INDEM": rows["onset"],
        "DT_FIN_INDEM": rows["exit"],
        "MOTIF_SORTIE": rows["outcome"].map(
            {"recovery": "REP", "invalidity": "INV", "death": "DC"}
        ),
        "MT_IJ": (rows["benefit"] / YEAR).round(2).where(is_sick),
        "MT_RENTE_MENS": (rows["benefit"] / 12).where(~is_sick),
    }
    return pd.DataFrame(columns)


def ledger(facts):
    """A line for each month paid, with no status: open claims are those paid to the last day."""
    rows = by_state(facts).assign(last=lambda own: own["exit"].fillna(LAST))
    months = rows["last"].dt.to_period("M").astype(int) - rows["onset"].dt.to_period("M").astype(
        int
    )
    lines = rows.loc[rows.index.repeat(months + 1)]
    month = lines["onset"].dt.to_period("M") + lines.groupby(level=0).cumcount().to_numpy()
    first = np.maximum(month.dt.start_time, lines["onset"])
    last = np.minimum(month.dt.end_time.dt.floor("D"), lines["last"])
    days, is_sick = (last - first).dt.days + 1, lines["state"] == "incapacity"
    part = np.where(is_sick | (days < month.dt.days_in_month), days / YEAR, 1 / 12)
    columns = {
        "Réf. dossier": lines["id"],
        "Né(e) le": lines["birth"],
        "Date d'arrêt": lines["id"].map(facts.set_index("id")["onset"]),
        "Prestation": np.where(is_sick, "Indemnités journalières", "Rente d'invalidité"),
        "Période du": first,
        "Période au": last,
        "Montant réglé": (lines["benefit"] * part).round(2),
    }
    return pd.DataFrame(columns).reset_index(drop=True)


def inventories(facts):
    """The claims open at each year's end, in English."""
    rows, years = by_state(facts), []
    for day in pd.date_range("2021-12-31", LAST, freq="YE"):
        own = rows[(rows["onset"] <= day) & ~(rows["exit"] <= day)]
        columns = {
            "Valuation date": day,
            "Claim reference": own["id"],
            "Date of birth": own["birth"],
            "Date of disability": own["onset"],
            "Benefit type": own["state"].map({"incapacity": "STD", "invalidity": "LTD"}),
            "Annual benefit": own["benefit"],
        }
        years.append(pd.DataFrame(columns))
    return pd.concat(years, ignore_index=True)


def movements(facts):
    """A row for each event, with its date and no last day."""
    events = [
        ("Ouverture incapacité", facts["onset"]),
        ("Clôture - reprise", facts["end"].where(facts["passage"].isna())),
        ("Passage en invalidité", facts["passage"]),
        ("Clôture - décès", facts["over"]),
    ]
    rows = pd.concat([facts.assign(what=what, day=day)[day.notna()] for what, day in events])
    columns = {
        "no_sinistre": rows["id"],
        "ne_le": rows["birth"],
        "date_arret": rows["onset"],
        "libelle_mouvement": rows["what"],
        "date_effet_mouvement": rows["day"],
        "ij_servie": rows["daily"].where(rows["what"] == events[0][0]),
        "rente_annuelle": rows["pension"].where(rows["what"] == events[2][0]),
    }
    return pd.DataFrame(columns).reset_index(drop=True)


def bare_movements(facts):
    """The same log, in which only the first event tells when a claim began."""
    rows = movements(facts).drop(columns="date_arret")
    return rows.rename(columns={"date_effet_mouvement": "date_evenement"})


def yearly_account(facts):
    """The claims paid in the last year, with the days and the sums paid, but no benefit."""
    rows = by_state(facts).loc[lambda own: ~(own["exit"] < "2023-01-01")]
    first, last = rows["onset"].clip(pd.Timestamp("2023-01-01")), rows["exit"].fillna(LAST)
    days, is_sick = (last - first).dt.days + 1, rows["state"] == "incapacity"
    columns = {
        "Référence": rows["id"],
        "Né le": rows["birth"],
        "Survenu le": rows["id"].map(facts.set_index("id")["onset"]),
        "Risque": np.where(is_sick, "Arrêt de travail", "Invalidité"),
        "Date de passage en invalidité": rows["onset"].where(~is_sick),
        "Premier jour payé 2023": first,
        "Dernier jour payé": last,
        "Jours indemnisés 2023": days,
        "Prestations 2023": (rows["benefit"] * days / YEAR).round(2),
        "État du sinistre": np.where(rows["exit"].isna(), "En cours", "Soldé"),
    }
    return pd.DataFrame(columns).reset_index(drop=True)


LAYOUTS = (
    row_per_claim,
    row_per_state,
    ledger,
    inventories,
    movements,
    bare_movements,
    yearly_account,
)
