"""The first page: what this is, and two ways to start with no file of one's own."""

import datetime
from pathlib import Path
from typing import Any

import pandas as pd
from shiny import render, ui

from survlaws._app.desk import Desk, Typed
from survlaws._app.downloads import written
from survlaws._app.guard import UPLOAD_BYTES
from survlaws._app.messages import status
from survlaws._app.work import Work
from survlaws._base.captions import choices
from survlaws._base.language import Language
from survlaws._claims.codes import STATES
from survlaws._files.write import write_csv
from survlaws._files.write_sheets import Sheet, write_workbook
from survlaws._workflows import demo
from survlaws._workflows.inputs import Progress

_HEADERS = {
    "id": ("Claim number", "N° sinistre"),
    "birth": ("Birth date", "Date de naissance"),
    "onset": ("Onset date", "Date de survenance"),
    "exit": ("Exit date", "Date de sortie"),
    "outcome": ("Outcome", "Motif de sortie"),
    "state": ("State", "État"),
    "deductible": ("Deductible", "Franchise"),
    "benefit": ("Yearly benefit", "Prestation annuelle"),
    "entry": ("Entry date", "Date d'entrée"),
    "sex": ("Sex", "Sexe"),
    "category": ("Category", "Catégorie"),
}
_IN_FRENCH = {"M": "H", "manager": "cadre", "employee": "employé", "worker": "ouvrier"}


class Home:
    def __init__(self, desk: Desk) -> None:
        self.desk = desk
        self.demo = Work(desk, "demo", (), self._simulate)
        self.demo.output("status", lambda say: status(self.demo, say))

        @render.download_button(filename=lambda: desk.say()("template.xlsx", "modèle.xlsx"))
        def template() -> Any:
            say = desk.say()
            yield written(".xlsx", lambda path: write_workbook(_template(say), path, say))

    def _simulate(self, _: Typed, say: Language, tell: Progress) -> list[Path]:
        tell(say("Simulating a portfolio", "Simulation d'un portefeuille"))
        names = say(
            "simulated_claims.csv simulated_invalidity.csv",
            "arrêts_simulés.csv invalidités_simulées.csv",
        )
        paths = [self.desk.new_folder() / name for name in names.split()]
        for state, path in zip(STATES, paths, strict=True):
            write_csv(_in_words(demo.demo_frame(state), say), path, french=say.code == "fr")
        return paths

    def page(self, say: Language) -> Any:
        steps = [
            (
                say("Your file", "Votre fichier"),
                say(
                    "Claims, payments or inventories, in CSV, Excel, Parquet or SAS, up to {n} MB.",
                    "Un fichier de sinistres, de règlements ou d'inventaires, au format CSV, "
                    "Excel, Parquet ou SAS, jusqu'à {n} Mo.",
                    n=UPLOAD_BYTES // 10**6,
                ),
            ),
            (
                say("How it was read", "La lecture du fichier"),
                say(
                    "One page shows how each column is read, and asks what is in doubt. You "
                    "correct it, then confirm.",
                    "Une page indique comment chaque colonne est interprétée et signale les "
                    "points douteux. Vous corrigez si nécessaire, puis vous confirmez.",
                ),
            ),
            (
                say("The laws", "Les lois"),
                say(
                    "Your experience tables, a backtest of the BCAC's, and a report for the "
                    "certifying actuary.",
                    "Vos tables d'expérience, le backtest des tables du BCAC et un rapport "
                    "destiné à l'actuaire certificateur.",
                ),
            ),
            (
                say("The reserve", "La provision"),
                say(
                    "Claim by claim, with its sensitivities and its run-off, in a workbook that "
                    "an auditor can follow.",
                    "La provision sinistre par sinistre, ses sensibilités et les boni-mali, dans "
                    "un classeur auditable.",
                ),
            ),
        ]
        return ui.div(
            ui.h1(
                say(
                    "Experience tables and reserves for sick leave and disability",
                    "Lois de maintien et provisions en arrêt de travail",
                )
            ),
            ui.p(
                say(
                    "This page is served by your own computer. Your claims never leave it, and "
                    "are deleted when you close the tab.",
                    "Cette application fonctionne entièrement sur votre ordinateur. Vos données "
                    "n'en sortent pas, et leur copie de travail est effacée à la fermeture de "
                    "l'onglet.",
                ),
                class_="lead",
            ),
            ui.tags.ol(*(ui.tags.li(ui.strong(title), text) for title, text in steps)),
            ui.div(
                ui.tags.button(
                    say("Open my file", "Ouvrir mon fichier"),
                    {"data-goto": "file-file"},
                    class_="btn btn-primary",
                ),
                ui.tags.button(
                    say("Try a simulated portfolio", "Essayer un portefeuille simulé"),
                    {"data-run": "demo"},
                    class_="btn btn-outline-primary",
                ),
                ui.download_button(
                    "template",
                    say("Download a template", "Télécharger un modèle"),
                    class_="btn-outline-primary",
                ),
                class_="downloads",
            ),
            self.demo.place("status"),
            class_="home",
        )


def _in_words(claims: pd.DataFrame, say: Language) -> pd.DataFrame:
    """Give the claims the headers and labels that an insurer would use in that language."""
    if say.code == "fr":
        labels = _IN_FRENCH | choices("outcomes", say) | choices("state", say) | {"other": "clos"}
        texts = [name for name in ("outcome", "state", "sex", "category") if name in claims]
        claims = claims.assign(**{n: claims[n].astype(str).replace(labels) for n in texts})
    return claims.rename(columns={name: say(*titles) for name, titles in _HEADERS.items()})


def _template(say: Language) -> list[Sheet]:
    day = datetime.date.fromisoformat
    rows = [
        (
            "A1",
            day("1975-04-21"),
            day("2022-03-14"),
            day("2022-06-17"),
            "recovery",
            STATES[0],
            3,
            14_600.0,
        ),
        (
            "A2",
            day("1968-11-30"),
            day("2020-01-20"),
            day("2022-09-30"),
            "invalidity",
            STATES[0],
            3,
            18_250.0,
        ),
        ("A3", day("1968-11-30"), day("2022-10-01"), None, "ongoing", STATES[1], 0, 12_000.0),
        ("A4", day("1984-07-15"), day("2022-08-22"), None, "ongoing", STATES[0], 90, 16_400.0),
    ]
    claims = _in_words(pd.DataFrame(rows, columns=list(_HEADERS)[:8]), say)
    meanings = [
        say(
            "Optional. Rows with one number are the payments of one claim.",
            "Facultatif. Les lignes qui portent le même numéro sont les règlements d'un même "
            "sinistre.",
        ),
        say("The claimant's date of birth.", "La date de naissance de l'assuré."),
        say(
            "The first day in the state: of sick leave, or of invalidity.",
            "Le premier jour de l'arrêt de travail ou, pour un invalide, de l'invalidité.",
        ),
        say(
            "The last day in the state. Empty while the claim is open.",
            "Le dernier jour d'incapacité ou d'invalidité. À laisser vide si le sinistre est en "
            "cours.",
        ),
        say(
            "ongoing, recovery, invalidity, death, retirement or other.",
            "en cours, reprise, invalidité, décès, retraite ou clos.",
        ),
        say("Optional: incapacity or invalidity.", "Facultatif : incapacité ou invalidité."),
        say("Optional, in days.", "Facultatif. La durée de la franchise, en jours."),
        say(
            "In euros. This column is needed only to work out a reserve.",
            "En euros. Nécessaire uniquement pour le calcul des provisions.",
        ),
    ]
    guide = pd.DataFrame(
        {say("Column", "Colonne"): claims.columns, say("Content", "Contenu"): meanings}
    )
    return [
        Sheet(
            say("Claims", "Sinistres"),
            say(
                "Replace these made-up rows by your own",
                "Remplacez ces lignes fictives par les vôtres",
            ),
            claims,
        ),
        Sheet(
            "Guide",
            say(
                "Other columns may serve as segments",
                "D'autres colonnes peuvent servir de segments",
            ),
            guide,
        ),
    ]
