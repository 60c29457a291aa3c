"""Claims not yet known and laws by profile, in the words and tables of a closing."""

from functools import partial

import pandas as pd

from survlaws._base.language import Language
from survlaws._report.page import Page
from survlaws._study.closings import Closing, RunOff
from survlaws.reserves._unknown.result import UnknownClaims

_MONTHS_SHOWN = 12


def scope_sentences(closing: Closing, say: Language) -> list[str]:
    """Which claims the reserve covers, and what laws by profile change."""
    if not closing.unknown:
        texts = [
            say(
                "This reserve covers the claims in the file only. To add those that have begun but "
                "are not yet known, give <<unknown_claims=True>>.",
                "Cette provision ne couvre que les sinistres du fichier. Pour y ajouter les "
                "tardifs (sinistres survenus mais non encore connus), activez l'option "
                "<<unknown_claims=True>>.",
            )
        ]
    else:
        texts = [_estimate(closing.unknown[0], say), *_arrears(closing.unknown[0], say)]
    if (pooled := closing.valuation.pooled_total) is not None:
        texts.append(
            say(
                "Each claim is valued on the laws of its own profile. On the pooled laws, the open "
                "claims would need {pooled:,.0f} €, so the profiles change that by {share:+.1%}.",
                "Chaque sinistre est évalué selon les lois de son profil. Avec les lois de "
                "l'ensemble du portefeuille, la provision des sinistres en cours serait de "
                "{pooled:,.0f} € : la segmentation par profil la fait varier de {share:+.1%}.",
                pooled=pooled,
                share=closing.valuation.total / pooled - 1 if pooled else 0.0,
            )
        )
    return texts


def _estimate(found: UnknownClaims, say: Language) -> str:
    return say(
        "About {n:,.0f} claims have begun but are not yet known ({a:,.0f} to {b:,.0f}). The "
        "reserve includes {amount:,.0f} € for them ({low:,.0f} to {high:,.0f}). The sensitivities "
        "and the expected payments are those of the known claims alone.",
        "Le nombre de tardifs (sinistres survenus mais non encore connus) est estimé à {n:,.0f}, "
        "dans un intervalle de {a:,.0f} à {b:,.0f}. La provision comprend {amount:,.0f} € à ce "
        "titre (de {low:,.0f} € à {high:,.0f} €). Les sensibilités et les prestations attendues "
        "ne portent que sur les sinistres connus.",
        n=found.claims,
        amount=found.reserve,
        **dict(
            zip(("a", "b", "low", "high"), (*found.claims_range, *found.reserve_range), strict=True)
        ),
    )


def _arrears(found: UnknownClaims, say: Language) -> list[str]:
    text = say(
        "Of that amount, {owed:,.0f} € is for claims that the file holds, but that became known "
        "after the closing. It is what they cost beyond their reserve as open claims.",
        "Sur ce montant, {owed:,.0f} € concernent des sinistres du fichier, connus seulement après "
        "la clôture : c'est la part de leur coût que la provision des sinistres en cours ne couvre "
        "pas.",
        owed=found.arrears,
    )
    return [text] * (found.arrears > 0)


def last_months(found: UnknownClaims) -> pd.DataFrame:
    """The last twelve months of onset, after one row for all the earlier ones."""
    months = found.by_month.rename(index=str)
    earlier = months[:-_MONTHS_SHOWN]
    first = [earlier.sum().to_frame(f"≤ {earlier.index[-1]}").T] if len(earlier) else []
    return pd.concat([*first, months[-_MONTHS_SHOWN:]]).rename_axis("onset_month")


def pictures(page: Page, found: UnknownClaims) -> None:
    say, draw = page.say, partial(found.plot, lang=page.say.code)
    page.figures(
        (
            say("Claims by month of onset", "Sinistres par mois de survenance"),
            partial(draw, "months"),
        ),
        (
            say("Delay until a claim is known", "Délai de connaissance des sinistres"),
            partial(draw, "delays"),
        ),
    )


def prediction_sentence(found: RunOff, say: Language) -> str:
    (low, high), parts, gain = found.prediction_range, found.prediction_parts, -found.bridge["loss"]
    source = say("the least that the settings allow", "valeur minimale retenue par hypothèse")
    if found.shock > found.settings.shock_floor:
        source = say(
            "as in {n} earlier years",
            "valeur estimée sur {n} exercices antérieurs",
            n=found.shock_years,
        )
    return say(
        "Laws are never exactly true. A prediction's range is from {low:+,.0f} to {high:+,.0f}, "
        "and the result is {place}. That range combines three standard deviations: {chance:,.0f} "
        "for chance, {laws:,.0f} for the error of the fitted laws, and {shock:,.0f} for a good or "
        "bad year ({share:.1%} of the reserve, {source}).",
        "Les lois n'étant jamais exactes, il faut aussi considérer l'intervalle de prévision : il "
        "va de {low:+,.0f} € à {high:+,.0f} €, et le résultat constaté se situe {place}. Il "
        "combine trois écarts types : {chance:,.0f} € pour l'aléa des sinistres, {laws:,.0f} € "
        "pour l'erreur d'estimation des lois et {shock:,.0f} € pour l'effet d'un bon ou d'un "
        "mauvais exercice ({share:.1%} de la provision, {source}).",
        low=low,
        high=high,
        place=say("inside it", "à l'intérieur")
        if low <= gain <= high
        else say("outside it", "à l'extérieur"),
        share=max(found.shock, found.settings.shock_floor),
        source=source,
        **parts,
    )


def emergence_sentences(found: RunOff, say: Language) -> list[str]:
    if (own := found.emergence) is None:
        return []
    return [
        say(
            "At the first closing, {n:,.0f} claims were estimated to be not yet known ({a:,.0f} to "
            "{b:,.0f}), for {reserve:,.0f} €. Since then {claims:,.0f} have become known, and cost "
            "{cost:,.0f} €. The number still to come is estimated at {still:,.0f}.",
            "À la première clôture, le nombre de tardifs était estimé à {n:,.0f} (de {a:,.0f} à "
            "{b:,.0f}), pour une provision de {reserve:,.0f} €. Le nombre de tardifs déclarés "
            "depuis est de {claims:,.0f}, pour un coût de {cost:,.0f} €. Le nombre de ceux qui "
            "restent à déclarer est estimé à {still:,.0f}.",
            n=own.estimate.claims,
            a=own.estimate.claims_range[0],
            b=own.estimate.claims_range[1],
            reserve=own.estimate.reserve,
            claims=own.claims,
            cost=own.cost,
            still=own.still_unknown,
        )
    ]
