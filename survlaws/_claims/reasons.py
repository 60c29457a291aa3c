"""Why a row is left out. A *fault* is an error in the data; the rest are out of scope."""

from typing import NamedTuple

import pandas as pd

from survlaws._base.language import Language


class Reason(NamedTuple):
    is_fault: bool
    english: str
    french: str


REASONS = {
    "": Reason(False, "Used", "Retenues"),
    "wrong-cell-count": Reason(
        True,
        "More or fewer cells than the header",
        "Nombre de champs différent de celui de l'en-tête",
    ),
    "unreadable-birth": Reason(
        True, "Birth date or age cannot be read", "Date de naissance ou âge illisible"
    ),
    "unreadable-onset": Reason(True, "Onset date cannot be read", "Date de survenance illisible"),
    "unreadable-exit": Reason(
        True, "Exit date or duration cannot be read", "Date de sortie ou durée illisible"
    ),
    "unreadable-entry": Reason(
        True,
        "Entry date cannot be read or is implausible",
        "Date d'entrée illisible ou invraisemblable",
    ),
    "missing-birth": Reason(True, "No birth date or age", "Date de naissance ou âge non renseigné"),
    "missing-onset": Reason(True, "No onset date", "Date de survenance non renseignée"),
    "implausible-date": Reason(
        True, "A date before 1900 or after 2199", "Date antérieure à 1900 ou postérieure à 2199"
    ),
    "implausible-age": Reason(
        True,
        "Age at onset under 14 or over 100",
        "Âge à la survenance inférieur à 14 ans ou supérieur à 100 ans",
    ),
    "exit-before-onset": Reason(True, "Exit before onset", "Sortie antérieure à la survenance"),
    "closed-without-exit": Reason(
        True, "Closed claim with no exit date", "Sinistre clos sans date de sortie"
    ),
    "unknown-outcome": Reason(True, "Unknown outcome label", "Motif de sortie inconnu"),
    "bad-deductible": Reason(
        True,
        "Deductible missing or not in whole days",
        "Franchise non renseignée ou non exprimée en jours entiers",
    ),
    "bad-weight": Reason(True, "Weight missing or negative", "Poids non renseigné ou négatif"),
    "faulty-period": Reason(
        True,
        "Another period of this claim is faulty",
        "Anomalie sur une autre période du même sinistre",
    ),
    "relapse-without-origin": Reason(
        True,
        "Relapse whose original claim is missing or ambiguous",
        "Rechute dont le sinistre d'origine est introuvable ou ambigu",
    ),
    "unlisted-claim": Reason(
        True,
        "A payment of a claim that is not listed",
        "Règlement d'un sinistre absent de la liste des sinistres",
    ),
    "duplicate": Reason(False, "Repeats an earlier row", "Doublon d'une ligne précédente"),
    "merged": Reason(
        False, "Merged into its claim's first row", "Fusionnée dans la première ligne du sinistre"
    ),
    "reversed": Reason(
        False, "Reversed payment, or its reversal", "Règlement annulé, ou écriture d'annulation"
    ),
    "cancelled": Reason(False, "Cancelled or refused", "Dossier annulé ou refusé"),
    "superseded": Reason(
        False, "Listed again in a later inventory", "Sinistre présent dans un inventaire ultérieur"
    ),
    "left-inventory": Reason(
        False,
        "Open claim that the latest inventory no longer lists",
        "Sinistre en cours absent du dernier inventaire",
    ),
    "other-cover": Reason(
        False,
        "Neither incapacity nor invalidity",
        "Garantie autre que l'incapacité ou l'invalidité",
    ),
    "other-source": Reason(
        False, "In a sheet that is not used", "Ligne d'une feuille non utilisée"
    ),
    "zero-weight": Reason(False, "Weight of 0", "Poids nul"),
    "other-state": Reason(
        False,
        "Not in the state studied (incapacity or invalidity)",
        "Hors de l'état étudié (incapacité ou invalidité)",
    ),
    "before-window": Reason(
        False, "Ends before the observation window", "Sortie antérieure à la période d'observation"
    ),
    "after-window": Reason(
        False,
        "Starts after the observation window",
        "Survenance postérieure à la période d'observation",
    ),
    "age-out-of-range": Reason(
        False, "Entry age outside the range studied", "Âge à l'entrée hors de la plage étudiée"
    ),
    "past-horizon": Reason(
        False,
        "First observed past the table's end",
        "Entrée en observation au-delà de la dernière ancienneté de la table",
    ),
    "past-retirement": Reason(
        False, "First observed past retirement", "Entrée en observation après l'âge de la retraite"
    ),
    "never-observed": Reason(
        False,
        "Ends within the deductible or before entry",
        "Sortie pendant la franchise ou avant l'entrée en observation",
    ),
    "reported-before-onset": Reason(
        True,
        "Reported before its onset: valued, but left out of the delays",
        "Déclaration antérieure à la survenance : sinistre évalué, mais exclu du calcul des "
        "délais de déclaration",
    ),
}
CODES = {name: code for code, name in enumerate(REASONS)}
# The rows that a study's window, ages or state leave out, though reading found them sound.
OUT_OF_SCOPE = tuple(REASONS)[CODES["zero-weight"] : CODES["never-observed"] + 1]
# The rows of an inventory that a later one replaces.
REPLACED = (CODES["superseded"], CODES["left-inventory"])


def as_reasons(codes: object) -> pd.Categorical:
    return pd.Categorical.from_codes(codes, list(REASONS))


def explain(reason: str, say: Language) -> str:
    return say(REASONS[reason].english, REASONS[reason].french)


def audit(spells: pd.DataFrame, rows: pd.Series | None = None) -> pd.Series:
    """Count the rows by reason for exclusion. The rows used are under the empty reason."""
    ones = pd.Series(1, index=spells.index) if rows is None else rows
    return ones.groupby(spells["excluded"], observed=True).sum()


def faults_first(rows: pd.DataFrame) -> pd.DataFrame:
    """Some excluded rows, those with an error in the data before those out of scope."""
    faults = [name for name, reason in REASONS.items() if reason.is_fault]
    return rows.iloc[(~rows["excluded"].isin(faults)).to_numpy().argsort(kind="stable")]
