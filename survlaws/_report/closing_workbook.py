"""Workbooks that an auditor can follow: every reserve and total is a formula on visible figures."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from xlsxwriter.utility import xl_col_to_name

from survlaws._base.language import Language
from survlaws._base.types import Array
from survlaws._files.write_sheets import FIRST_ROW, Cell, Chart, Sheet
from survlaws._report.closing_report import (
    distinct,
    lines_of,
    named,
    runoff_tables,
    titles,
    valuation_tables,
)
from survlaws._report.closing_words import heading, label, terms_of
from survlaws._report.reading_sections import reading_sheets
from survlaws._report.sheets import factor_sheets, framed
from survlaws._report.unknown_sections import emergence_sentences, scope_sentences
from survlaws._study.closings import Closing, RunOff
from survlaws.reserves._gains import AMOUNTS
from survlaws.reserves._portfolio import Portfolio
from survlaws.reserves._results import kind_title

_CLAIMS_IN_WORKBOOK = 100_000
_AMOUNT, _FACTOR = "#,##0.00", "0.000000"


class _Columns:
    """The columns of a sheet of claims as it is built, and the references to them."""

    def __init__(self, name: str, size: int) -> None:
        self.name, self.size, self.frame, self.formats = (
            name,
            size,
            dict[str, Any](),
            dict[str, str](),
        )
        self.letters: dict[object, str] = {}
        self.is_shown = size <= _CLAIMS_IN_WORKBOOK

    def add(
        self, key: object, title: str, values: Any, *, formula: str = "", digits: str = ""
    ) -> None:
        """In a `formula`, ``{row}`` stands for each row's number."""
        self.letters[key] = xl_col_to_name(len(self.frame))
        if formula and self.is_shown:
            rows = enumerate(np.asarray(values).tolist(), start=FIRST_ROW)
            values = [
                Cell(value, _AMOUNT, formula.replace("{row}", str(row))) for row, value in rows
            ]
        self.frame[title] = values
        self.formats |= {title: digits} if digits else {}

    def cell(self, key: object) -> str:
        return f"{self.letters[key]}{{row}}"

    def range(self, key: object) -> str:
        letter = self.letters[key]
        return f"'{self.name}'!${letter}${FIRST_ROW}:${letter}${FIRST_ROW + max(self.size, 1) - 1}"

    def total(self, key: object, value: float, sign: str = "") -> Cell:
        return Cell(value, _AMOUNT, f"={sign}SUM({self.range(key)})" if self.is_shown else "")

    def sheet(self, title: str, file: str, say: Language) -> Sheet:
        if self.is_shown:
            return Sheet(
                self.name, title, pd.DataFrame(self.frame), formats=self.formats, is_list=True
            )
        where = say(
            "The {count:,} rows are too many for this workbook, whose totals are therefore values. "
            "All are in {name}.",
            "Le détail compte {count:,} lignes, ce qui est trop pour ce classeur : les totaux y "
            "figurent donc en valeurs, sans formules. Le détail complet se trouve dans {name}.",
            count=self.size,
            name=file,
        )
        return Sheet(self.name, title, pd.DataFrame(), remarks=where)


def valuation_sheets(closing: Closing) -> list[Sheet]:
    say = Language(closing.settings.lang)
    summary, terms = say("Summary", "Synthèse"), _terms(closing, say)
    loading = say("Handling expenses", "Frais de gestion")
    terms[loading] = Cell(closing.settings.expenses, "0.00%", is_term=True)
    claims, lines = _claims(closing, say), lines_of(closing)
    # The totals come first, under their header; the terms follow after an empty row.
    at_loading = f"'{summary}'!$B${FIRST_ROW + len(lines) + 1 + list(terms).index(loading)}"
    for basis, portfolio in enumerate(closing.portfolios):
        suffix = f" ({basis + 1})" * (len(closing.portfolios) > 1)
        _reserves(claims, basis, portfolio, suffix, at_loading, say)
    rows = [
        (
            label("kind", kind, say),
            *(_line(claims, lines, kind, basis) for basis in range(lines.shape[1])),
        )
        for kind in lines.index
    ]
    sheets = [
        _summary(summary, closing, ["", *lines.columns], rows, terms),
        claims.sheet(
            say(
                "Each open claim, and its factors per 1 of yearly benefit",
                "Détail des sinistres en cours, avec leurs coefficients pour 1 € de prestation "
                "annuelle",
            ),
            "reserves.csv",
            say,
        ),
    ]
    short = [
        say("Conventions", "Conventions"),
        say("Sensitivities", "Sensibilités"),
        "Segments",
        say("Change", "Écart"),
        say("Years of onset", "Exercices"),
        say("Not yet known", "Tardifs"),
    ]
    frames = [
        closing.conventions,
        closing.sensitivities,
        closing.valuation.by_segment,
        None if closing.change is None else closing.change.steps,
        closing.by_onset_year,
        closing.unknown[0].by_month if closing.unknown else None,
    ]
    names = [
        name for name, frame in zip(short, frames, strict=True) if frame is not None and len(frame)
    ]
    tables = list(valuation_tables(closing, say).items())[1:]
    sheets += [
        _table(name, title, frame, say) for name, (title, frame) in zip(names, tables, strict=True)
    ]
    for own in closing.unknown[:1]:
        title = say(
            "Known claims, cumulated by months of delay",
            "Nombre cumulé de sinistres connus, par mois de survenance et délai en mois",
        )
        triangle = own.triangle.rename(index=str, columns=str).rename_axis(
            heading("onset_month", say)
        )
        sheets.append(Sheet("Triangle", title, triangle.reset_index(), "#,##0"))
    flows, statuses = (
        closing.valuation.cash_flows,
        closing.valuation.statuses.rename_axis("status").to_frame(),
    )
    for name, frame in ((say("Cash flows", "Flux"), flows), (say("Rows", "Lignes"), statuses)):
        sheets.append(
            _table(name, name, named(frame, say), say, heading(str(frame.index.name), say))
        )
    payments = [n for n, kind in enumerate(flows.columns, 1) if kind != "total"]
    if len(flows):
        chart = Chart(
            say("Expected payments", "Prestations attendues"),
            sheets[-2].name,
            payments,
            has_bars=True,
        )
        sheets[-2] = replace(sheets[-2], charts=[chart])
    sheets += reading_sheets(closing.controls, closing.plan, say)
    return framed([*sheets, *_grids(closing, say)], closing.notes, closing.settings)


def _claims(closing: Closing, say: Language) -> _Columns:
    found, detail = closing.portfolios[0].claims, closing.valuation.claims
    columns = _Columns(say("Claims", "Sinistres"), len(detail))
    _describe(columns, detail, ("id", "line", "segment", "state", "status"), say)
    figures: dict[str, Array] = {name: closing.dates[name].to_numpy() for name in closing.dates}
    figures |= {"entry_age": found.age, "days": found.days}
    figures |= {"deductible": found.deductible.astype(int)} if found.deductible.any() else {}
    figures |= {"end_age": found.end_age} if closing.has_end_ages else {}
    figures |= {"weight": found.weight} if (found.weight != 1).any() else {}
    for name, values in (figures | {"benefit": found.benefit, "pension": found.pension}).items():
        columns.add(name, heading(name, say), values)
    if "death_cover" in detail.columns:
        columns.add("death_cover", heading("death_cover", say), detail["death_cover"].to_numpy())
    return columns


def _describe(
    columns: _Columns, detail: pd.DataFrame, names: tuple[str, ...], say: Language
) -> None:
    for name in (name for name in names if name in detail.columns):
        own = detail[name]
        if name in ("state", "status", "cause"):
            own = own.cat.rename_categories(
                [label(name, level, say) for level in own.cat.categories]
            )
        columns.add(name, heading(name, say), own.to_numpy())


def _reserves(
    claims: _Columns, basis: int, portfolio: Portfolio, suffix: str, loading: str, say: Language
) -> None:
    """Add the columns of one basis: its factors, then each reserve as benefit times factor."""
    for kind in portfolio.kinds:
        title = say("Factor: {k}", "Coefficient : {k}", k=kind_title(kind, say).lower()) + suffix
        claims.add(("factor", kind, basis), title, portfolio.factors[kind], digits=_FACTOR)
    weight, parts = [claims.cell("weight")] if "weight" in claims.letters else [], list[str]()
    for kind, values in portfolio.by_kind().items():
        if kind == "expenses":
            formula = f"={loading}*({'+'.join(parts)})"
        else:
            amount = "benefit" if portfolio.benefit(kind) is portfolio.claims.benefit else "pension"
            formula = "=" + "*".join(
                [*weight, claims.cell(amount), claims.cell(("factor", kind, basis))]
            )
        claims.add((kind, basis), kind_title(kind, say) + suffix, values, formula=formula)
        parts.append(claims.cell((kind, basis)))
    claims.add(("total", basis), "Total" + suffix, portfolio.totals, formula="=" + "+".join(parts))


def _line(claims: _Columns, lines: pd.DataFrame, kind: str, basis: int) -> Cell:
    value = float(lines.loc[kind].iloc[basis])
    key = "death_cover" if (kind, basis) == ("death_cover", 0) else (kind, basis)
    if "known_reserve" in lines.index and kind == "known_reserve":
        key = "total", basis
    elif "known_reserve" in lines.index and kind == "total":  # known plus not yet known
        column, row = xl_col_to_name(basis + 1), FIRST_ROW + list(lines.index).index(kind)
        return Cell(value, _AMOUNT, f"={column}{row - 2}+{column}{row - 1}", is_bold=True)
    cell = claims.total(key, value) if key in claims.letters else Cell(value, _AMOUNT)
    return cell._replace(is_bold=kind == "total")


def _terms(found: Closing | RunOff, say: Language) -> dict[str, Any]:
    title, subtitle = titles(found, say)
    files = subtitle.rpartition(" · ")[0] or say("claims in memory", "sinistres en mémoire")
    terms = {say("File", "Fichier"): files, "Date": title, **terms_of(found, say)}
    texts = (
        scope_sentences(found, say)
        if isinstance(found, Closing)
        else emergence_sentences(found, say)
    )
    return terms | ({say("Claims covered", "Sinistres couverts"): " ".join(texts)} if texts else {})


def _summary(
    name: str,
    found: Closing | RunOff,
    header: list[str],
    rows: list[tuple[Any, ...]],
    terms: dict[str, Any],
) -> Sheet:
    say = Language(found.settings.lang)
    padded = [(*row, *[None] * (len(header) - len(row))) for row in (*rows, (), *terms.items())]
    return Sheet(name, titles(found, say)[0], pd.DataFrame(padded, columns=header, dtype=object))


def _table(name: str, title: str, frame: pd.DataFrame, say: Language, corner: str = "") -> Sheet:
    return Sheet(
        name,
        title,
        frame.rename_axis(corner).reset_index(),
        formats={heading("share", say): "+0.0%;-0.0%;0.0%"},
    )


def _grids(closing: Closing, say: Language) -> list[Sheet]:
    bases = enumerate(zip(distinct(closing.names), closing.portfolios, strict=True), start=1)
    return [
        sheet
        for basis, (name, own) in bases
        for sheet in factor_sheets(
            own.laws, own.terms, name, say, f" {basis}" * (len(closing.names) > 1)
        )
    ]


def runoff_sheets(found: RunOff) -> list[Sheet]:
    say, detail = Language(found.settings.lang), found.claims
    claims = _Columns(say("Claims", "Sinistres"), len(detail))
    _describe(claims, detail, ("id", "line", "segment", "state", "onset_year", "cause"), say)
    for name in (*(["due"] if found.has_ledger else []), *AMOUNTS):
        formula = "={}+{}-{}-{}".format(*map(claims.cell, AMOUNTS[:4])) if name == "gain" else ""
        claims.add(name, heading(name, say), detail[name].to_numpy(), formula=formula)
    rows, since = [], FIRST_ROW
    for row, (step, value) in enumerate(found.bridge.items(), start=FIRST_ROW):
        cell = Cell(value, _AMOUNT)
        if step in ("closing", "total"):
            cell, since = Cell(value, _AMOUNT, f"=SUM(B{since}:B{row - 1})", is_bold=True), row
        elif step in (*AMOUNTS, "loss"):
            cell = claims.total(
                step.replace("loss", "gain"), value, "-" * (step in ("paid", "loss"))
            )
        rows.append((label("step", step, say), cell))
    limits = (
        say("Lowest gain by chance", "Intervalle de fluctuation du boni : borne basse"),
        say("Highest gain by chance", "Intervalle de fluctuation du boni : borne haute"),
        say("Lowest gain predicted", "Intervalle de prévision du boni : borne basse"),
        say("Highest gain predicted", "Intervalle de prévision du boni : borne haute"),
        say("Standard deviation: chance", "Écart type : aléa des sinistres"),
        say("Standard deviation: fitted laws", "Écart type : estimation des lois"),
        say("Standard deviation: good or bad year", "Écart type : effet de l'exercice"),
    )
    figures = (*found.range, *found.prediction_range, *found.prediction_parts.values())
    terms = {
        name: Cell(value, _AMOUNT, is_term=True)
        for name, value in zip(limits, figures, strict=True)
    }
    unknown = say(
        "Reserved at the first closing for claims not yet known",
        "Provision des sinistres tardifs à la première clôture",
    )
    terms |= {unknown: Cell(found.not_yet_known, _AMOUNT, is_term=True)} | _terms(found, say)
    sheets = [
        _summary(say("Summary", "Synthèse"), found, ["", heading("amount", say)], rows, terms),
        claims.sheet(
            say(
                "Each claim open at the first closing",
                "Détail des sinistres en cours à la première clôture",
            ),
            "runoff.csv",
            say,
        ),
    ]
    tabs = [*(heading(key, say) for key in found.splits), say("Year and state", "Exercice et état")]
    tabs = [say("Not yet known", "Tardifs")] * (found.emergence is not None) + tabs
    for tab, (title, frame) in zip(tabs, list(runoff_tables(found, say).items())[1:], strict=True):
        sheets.append(_table(tab, title, frame, say))
    place = 2 + tabs.index(heading("cause", say))
    causes = sheets[place]
    gains = Chart(heading("gain", say), causes.name, [causes.frame.shape[1] - 1], has_bars=True)
    sheets[place] = replace(causes, charts=[gains])
    sheets += reading_sheets(found.controls, found.plan, say)
    return framed(sheets, found.notes, found.settings)
