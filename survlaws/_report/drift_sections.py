"""The report's section on how the experience changes from one calendar year to the next."""

import numpy as np
import pandas as pd

from survlaws._base import plots
from survlaws._base.chance import critical
from survlaws._report.page import Page
from survlaws._study.records import Study


def drift_frame(study: Study) -> pd.DataFrame | None:
    """By year: exits and passages over those expected, and the reserve on that year alone."""
    if study.reserves is None or (years := study.reserves.by_year) is None:
        return None
    margin = critical(0.95) * years["std_error"]
    ratios = {name: years[name] for name in ("exits_ratio", "passages_ratio") if name in years}
    limits = {"low": years["change"] - margin, "high": years["change"] + margin}
    return pd.DataFrame(
        {**ratios, "reserve": years["reserve"], "change": years["change"], **limits}
    )


def drift(page: Page, study: Study) -> None:
    if (frame := drift_frame(study)) is None:
        return
    say = page.say
    page.section(say("Drift, year by year", "Dérive de la sinistralité, par exercice"))
    page.text(
        "Each year's exits are set against those that the laws expect. The reserve is that of "
        "today's open claims, if they went on to leave as claims did in that year alone; it is "
        "exact for small changes only. If the years differ by more than their intervals, the laws "
        "drift, and <<half_life>> makes the fit follow the recent ones.",
        "Les sorties observées de chaque exercice sont rapportées aux sorties attendues selon les "
        "lois. La provision indiquée est celle qu'il faudrait constituer pour les sinistres "
        "actuellement en cours si les taux de sortie restaient ceux de cet exercice ; ce calcul "
        "n'est précis que pour de faibles écarts. Des différences entre exercices qui dépassent "
        "les intervalles de confiance révèlent une dérive : le paramètre <<half_life>> permet "
        "alors de donner plus de poids aux exercices récents.",
    )
    columns = [
        (say("Year", "Exercice"), ""),
        (say("Exits over expected", "Sorties sur attendu"), ".1%"),
        (say("Passages over expected", "Passages sur attendu"), ".1%"),
        (say("Reserve", "Provision"), ",.0f"),
        (say("Change", "Écart"), "+.1%"),
        (say("Interval", "Intervalle"), "+.1%"),
    ]
    rows = [
        (
            year,
            row["exits_ratio"],
            row.get("passages_ratio", np.nan),
            row["reserve"],
            row["change"],
            (row["low"], row["high"]),
        )
        for year, row in frame.iterrows()
    ]
    page.table(columns, rows)

    def draw(ax: object) -> None:
        label = say("Change in the reserve", "Écart de provision")
        figures = frame["change"], frame["low"], frame["high"]
        drawn = plots.forest(plots.axes(ax, label), list(frame.index), *figures, rule=0)
        plots.plain_ticks(drawn.xaxis, say, "+.0%")

    caption = say(
        "The reserve on each year's experience",
        "Provision selon l'expérience de chaque exercice",
    )
    page.figures((caption, draw), height=1 + 0.22 * len(frame))
