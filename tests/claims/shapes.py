"""One simulated portfolio, written in the shapes that claims systems export."""

import numpy as np
import pandas as pd

LAST = pd.Timestamp("2023-12-31")
DAY = pd.Timedelta(1, "D")
LABELS = {"recovery": "Reprise", "invalidity": "Passage en invalidité", "ongoing": "En cours"}


def payments(rows, random):
    """A line for each 30 days, up to the last day. A few are reversed, or adjusted with no date."""
    lengths = (rows["exit"].fillna(LAST) - rows["onset"]).dt.days // 30 + 1
    lines = rows.loc[rows.index.repeat(lengths)]
    entry = lines["onset"] + 30 * DAY * lines.groupby(level=0).cumcount()
    end = np.minimum(entry + 29 * DAY, lines["exit"].fillna(LAST))
    lines = lines.assign(entry=entry, exit=end, paid=50.0 * ((end - entry).dt.days + 1))
    last = lines[~lines.index.duplicated(keep="last") & (lines["outcome"] != "ongoing")]
    wrong = last.sample(frac=0.1, random_state=random)
    wrong = wrong.assign(entry=wrong["exit"] + DAY, exit=wrong["exit"] + 20 * DAY, paid=1000.0)
    adjusted = last.sample(frac=0.1, random_state=random).assign(
        entry=pd.NaT, exit=pd.NaT, paid=-12.3
    )
    extra = [wrong, wrong.assign(paid=-1000.0), adjusted.astype(lines.dtypes)]
    return pd.concat([lines, *extra], ignore_index=True)


def inventories(rows):
    """At each year's end: the claims then open, and those that closed in the year."""
    years = []
    for year in range(rows["onset"].min().year, 2024):
        seen = rows[(rows["onset"].dt.year <= year) & ~(rows["exit"].dt.year < year)]
        is_open = ~(seen["exit"].dt.year == year)
        ends = {
            "exit": seen["exit"].mask(is_open),
            "outcome": seen["outcome"].mask(is_open, "ongoing"),
        }
        years.append(seen.assign(**ends, extracted=year))
    return pd.concat(years, ignore_index=True)


def written(claims, random):
    """The claims as text in a random shape, and the names of its features."""

    def choose(*options):
        chosen.append(options[random.integers(len(options))])
        return chosen[-1]

    chosen, rows = [], claims.assign(key=[f"K{number}" for number in range(len(claims))])
    kind = choose("claims", "payments", "payments", "inventories", "supplements")
    if kind == "payments":
        rows = payments(rows, random)
    elif kind == "inventories":
        rows = inventories(rows)
    elif kind == "supplements":
        shares = [rows.assign(benefit=rows["benefit"] * share) for share in (0.875, 0.125)]
        rows = pd.concat(shares, ignore_index=True)
    if choose("in order", "shuffled") == "shuffled":
        rows = rows.sample(frac=1, random_state=random)
    text = pd.DataFrame(index=rows.index)
    if header := choose("N° sinistre", "REF_DOSS_X", "Matricule", ""):
        text[header] = rows["key"]
    headers = {
        "birth": "DT_NAISS",
        "onset": "DT_SURV",
        "entry": "DT_DEB_INDEM",
        "exit": "DT_FIN_INDEM",
    }
    pattern = choose("%d/%m/%Y", "%Y-%m-%d", "%Y%m%d")
    for role in (role for role in headers if role in rows.columns):
        text[headers[role]] = rows[role].dt.strftime(pattern)
    dummy = choose("", "01/01/1900", "31/12/9999", "99999999") if kind != "payments" else ""
    text["DT_FIN_INDEM"] = text["DT_FIN_INDEM"].fillna(dummy)
    status = choose("one column", "status and reason", *(["no status"] * (kind == "payments")))
    if status == "one column":
        text["Statut"] = rows["outcome"].map(LABELS)
    elif status == "status and reason":
        text["Statut"] = np.where(rows["outcome"] == "ongoing", "En cours", "Clos")
        text["Motif de sortie"] = rows["outcome"].map({"invalidity": "Invalidité"})
    header, per_year = choose(
        ("Rente annuelle", 1), ("Rente mensuelle", 12), ("Montant IJ", 365.25)
    )
    text[header] = rows["benefit"] / per_year
    for role, name in {"paid": choose("MT_REGLE", "paid"), "extracted": "Exercice"}.items():
        if role in rows.columns:
            text[name] = rows[role]
    return text, chosen
