"""The settings, reading plan and controls, for the terminal, the report and the workbook."""

import numpy as np
import pandas as pd

from survlaws._base.captions import caption
from survlaws._base.language import Language
from survlaws._files.write_sheets import Sheet
from survlaws._reading.controls import Controls
from survlaws._reading.plan import Plan
from survlaws._reading.public import in_words
from survlaws._report.page import Page
from survlaws._study.settings import JobSettings


def control_lines(controls: Controls, say: Language) -> list[str]:
    """A sentence for each control."""
    lines = [
        say(
            "Lines: {read:,} read, {used:,} used, {merged:,} merged into another, {excluded:,} "
            "excluded.",
            "Lignes lues : {read:,} ; retenues : {used:,} ; fusionnées avec une autre : "
            "{merged:,} ; écartées : {excluded:,}.",
            **controls.lines,
        )
    ]
    if controls.every > 1:
        lines.append(
            say(
                "The controls below are on one claimant in {n:,}.",
                "Les contrôles qui suivent portent sur un échantillon d'un assuré sur {n:,}.",
                n=controls.every,
            )
        )
    for state, own in controls.states[controls.states["open_claims"] > 0].iterrows():
        text = say(
            "Open in {s:@state}: {n:,.0f}",
            "Sinistres en cours en {s:@state} : {n:,.0f}",
            s=state,
            n=own["open_claims"],
        )
        if np.isfinite(own["yearly_benefit"]):
            text += say(
                ", for {yearly_benefit:,.0f} € a year, or {mean_benefit:,.0f} € each",
                ", pour {yearly_benefit:,.0f} € de prestations annuelles, soit "
                "{mean_benefit:,.0f} € en moyenne",
                **own,
            )
        if own["file_reserve"] > 0 and np.isfinite(own["our_reserve"]):
            text += say(
                ". The file reserves {file_reserve:,.0f} €, where we reserve {our_reserve:,.0f} €",
                ". La provision indiquée dans le fichier est de {file_reserve:,.0f} €, contre "
                "{our_reserve:,.0f} € pour la provision recalculée",
                **own,
            )
        lines.append(f"{text}.")
    if controls.far_apart:
        lines.append(
            say(
                "For {n:,} claims, one of the two reserves is over three times the other.",
                "Nombre de sinistres pour lesquels l'une de ces deux provisions dépasse le triple "
                "de l'autre : {n:,}.",
                n=controls.far_apart,
            )
        )
    if controls.paid is not None:
        text = say("Sums paid: {p:,.0f} €", "Montants réglés : {p:,.0f} €", p=controls.paid)
        due = say(
            ". They are {r:.0%} of the days paid times the benefits",
            ", soit {r:.0%} du montant théorique (jours indemnisés × prestation journalière)",
            r=controls.paid_over_due or 0,
        )
        lines.append(text + due * (controls.paid_over_due is not None) + ".")
    return lines


def settings_list(page: Page, settings: JobSettings) -> None:
    """List each setting under its title, followed by the name that it has in settings.toml."""
    pairs = {}
    for name, value in settings.shown().items():
        title = caption(name, page.say, settings.job)
        pairs[f"{title} ({name})" if title else name] = value
    page.blocks.append(("pairs", pairs))


def plan_section(page: Page, plan: Plan) -> None:
    page.heading(page.say("Reading plan", "Plan de lecture"))
    frame = in_words(plan, page.say)
    page.table([(title, "") for title in frame.columns], frame.itertuples(index=False, name=None))


def reading_sheets(controls: Controls, plan: Plan, say: Language) -> list[Sheet]:
    states = controls.states.rename(lambda state: say("{s:@state}", "{s:@state}", s=state))
    titles = {
        "read": say("Lines read", "Lignes lues"),
        "used": say("Lines used", "Lignes retenues"),
        "merged": say("Lines merged into another", "Lignes fusionnées avec une autre"),
        "excluded": say("Lines excluded", "Lignes écartées"),
        "open_claims": say("Open claims", "Sinistres en cours"),
        "yearly_benefit": say("Yearly benefits", "Prestations annuelles"),
        "mean_benefit": say("Mean yearly benefit", "Prestation annuelle moyenne"),
        "file_reserve": say("The file's reserve", "Provision du fichier"),
        "our_reserve": say(
            "Our reserve of those claims", "Provision recalculée des mêmes sinistres"
        ),
        "far_apart": say(
            "Claims whose two reserves differ over threefold",
            "Sinistres dont une provision dépasse le triple de l'autre",
        ),
        "paid": say("Sums paid", "Montants réglés"),
        "paid_over_due": say(
            "Sums paid, per 100 of days paid times benefits",
            "Montants réglés, en % du montant théorique (jours indemnisés × prestation "
            "journalière)",
        ),
        "every": say("Sample: one claimant in", "Échantillon : un assuré sur"),
    }
    rows: list[tuple[str, str, float | None]] = [
        (name, "", n) for name, n in controls.lines.items()
    ]
    rows += [
        (name, state, value) for state, own in states.iterrows() for name, value in own.items()
    ]
    rows += [("far_apart", "", controls.far_apart), ("paid", "", controls.paid)]
    rows += [("paid_over_due", "", controls.paid_over_due and 100 * controls.paid_over_due)]
    rows += [("every", "", controls.every)] * (controls.every > 1)
    name, of_plan = say("Controls", "Contrôles"), say("Reading plan", "Plan de lecture")
    frame = pd.DataFrame(
        [(titles[key], state, value) for key, state, value in rows if pd.notna(value)],
        columns=[say("Control", "Contrôle"), say("State", "État"), say("Value", "Valeur")],
    )
    title = say("The result, tied back to the file", "Rapprochement du résultat avec le fichier")
    return [Sheet(name, title, frame, "#,##0"), Sheet(of_plan, of_plan, in_words(plan, say))]
