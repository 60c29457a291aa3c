"""The controls and places of the study's page."""

from typing import Any

from shiny import ui

from survlaws._app import widgets
from survlaws._app.spelling import date_orders
from survlaws._base.language import Language


def page(say: Language) -> Any:
    sources = {
        "demo": say("Simulated portfolio", "Portefeuille simulé"),
        "upload": say("My own file", "Mon fichier"),
    }
    date = say("YYYY-MM-DD", "AAAA-MM-JJ")
    controls = ui.sidebar(
        ui.input_radio_buttons("study_source", None, sources),
        ui.panel_conditional(
            "input.study_source === 'upload'",
            widgets.upload("study_file", say("Claims", "Sinistres"), say),
            _pair(
                ui.input_text("study_sheet", say("Sheet", "Feuille"), update_on="blur"),
                ui.input_select("study_dates", "Dates", date_orders(say)),
            ),
            _pair(
                ui.input_text("study_from", say("From", "Du"), placeholder=date),
                ui.input_text("study_to", say("To", "Au"), placeholder=date),
            ),
        ),
        _pair(
            ui.input_numeric("study_youngest", say("Entry ages from", "Âges, de"), 20),
            ui.input_numeric("study_oldest", say("to", "à"), 65),
        ),
        ui.input_checkbox(
            "study_ignore_entry", say("Ignore the entry date", "Ignorer la date d'entrée")
        ),
        ui.input_action_button(
            "study_run", say("Run the study", "Lancer l'étude"), class_="btn-primary"
        ),
        ui.help_text(
            say(
                "Smoothing: 0 is REML's choice, and each step of 1 is ten times more.",
                "Lissage : 0 est le choix du REML, et chaque pas de 1 le multiplie par dix.",
            )
        ),
        ui.input_slider("study_by_age", say("Across ages", "Selon l'âge"), -3, 3, 0, step=0.25),
        ui.input_slider(
            "study_by_duration", say("Across durations", "Selon l'ancienneté"), -3, 3, 0, step=0.25
        ),
        width=320,
    )
    plots = ui.layout_columns(
        *(ui.output_ui(f"study_{name}") for name in ("curves", "rates", "backtest"))
    )
    return ui.layout_sidebar(
        controls,
        ui.panel_conditional(
            "input.study_source === 'upload'",
            ui.output_ui("study_columns"),
            ui.output_ui("study_labels"),
        ),
        ui.output_ui("study_summary"),
        ui.output_ui("study_smoothing"),
        plots,
        ui.output_ui("study_audit"),
        fillable=False,
    )


def _pair(*inputs: Any) -> Any:
    return ui.div(*inputs, class_="d-flex gap-2")
