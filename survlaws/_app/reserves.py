"""The page that values open claims on two bases."""

from collections.abc import Iterator
from typing import Any

import pandas as pd
from shiny import render, req, ui

from survlaws._app import widgets
from survlaws._app.study import StudyPage
from survlaws._base.errors import check_number, refusal
from survlaws._base.language import Language
from survlaws._base.messages import compose
from survlaws._base.types import FilePath
from survlaws._claims.codes import STATES
from survlaws._files.write import write_workbook
from survlaws._laws.names import law_title
from survlaws._laws.operations import with_margin
from survlaws._laws.sets import replaced
from survlaws._report.closing_workbook import valuation_sheets
from survlaws._study.records import Closing
from survlaws._study.settings import CLAIMS_FILES
from survlaws._tables.lawset import LawSet
from survlaws._tables.public import wrap
from survlaws._tables.references import bcac2010
from survlaws._workflows import demo
from survlaws._workflows.results import closing_of
from survlaws._workflows.valuation import run_valuation
from survlaws.reserves._results import BasisChange, Valuation, kind_title


def page(say: Language) -> Any:
    sources = {
        "demo": say("Simulated portfolio", "Portefeuille simulé"),
        "study": say("The study's claims", "Les sinistres de l'étude"),
        "upload": say("My own file", "Mon fichier"),
    }
    bases = {
        "bcac2010": "BCAC 2010",
        "loaded": say("BCAC 2010, exit rates less 10%", "BCAC 2010, sorties −10 %"),
        "bcac2013": "BCAC 2013",
        "study": say("The study's laws", "Les lois de l'étude"),
        "upload": say("My own laws", "Mes propres lois"),
    }
    controls: list[Any] = [
        ui.input_radio_buttons("reserve_source", None, sources),
        ui.panel_conditional(
            "input.reserve_source === 'upload'",
            widgets.upload("reserve_file", say("Claims", "Sinistres"), say),
        ),
        ui.input_text(
            "reserve_date",
            say("Valuation date (YYYY-MM-DD)", "Date d'évaluation (AAAA-MM-JJ)"),
            demo.WINDOW[1],
            update_on="blur",
        ),
        ui.input_numeric(
            "reserve_rate", say("Discount rate (%)", "Taux d'actualisation (%)"), 2, step=0.05
        ),
        ui.input_numeric(
            "reserve_benefit",
            say("Yearly benefit, where missing", "Prestation annuelle, si absente"),
            None,  # type: ignore[arg-type]  # an empty box
        ),
    ]
    for name, chosen in (("a", "bcac2010"), ("b", "loaded")):
        controls.append(
            ui.input_select(
                f"basis_{name}",
                say("Basis {n}", "Base {n}", n=name.upper()),
                bases,
                selected=chosen,
            )
        )
        controls.append(
            ui.panel_conditional(
                f"input.basis_{name} === 'upload'",
                widgets.upload(f"basis_{name}_file", say("Laws", "Lois"), say),
            )
        )
    plots = ui.layout_columns(*(ui.output_ui(f"reserve_{name}") for name in ("flows", "change")))
    return ui.layout_sidebar(
        ui.sidebar(*controls, width=320),
        ui.output_ui("reserve_summary"),
        plots,
        ui.output_ui("reserve_notes"),
        fillable=False,
    )


class ReservesPage:
    def __init__(self, input: Any, say: Language, study: StudyPage) -> None:
        self.input, self.say, self.study = input, say, study
        self.found = widgets.attempted(self._value, say)
        widgets.output("reserve_summary", render.ui, self._summary)
        widgets.output(
            "reserve_notes", render.ui, lambda: widgets.alerts(self.found().get().notes, say)
        )
        widgets.output("reserve_flows", render.ui, lambda: self._plot(self.found().get().valuation))
        widgets.output("reserve_change", render.ui, lambda: self._plot(self.found().get().change))
        widgets.output(
            "reserve_workbook", render.download_button(filename="reserves.xlsx"), self._workbook
        )

    def _need_study(self) -> None:
        if not self.input.study_run() or self.study.first().error:
            raise refusal("study-not-run")

    def _claims(self) -> dict[str, Any]:
        """The settings that give the claims, and say how to read them."""
        source = self.input.reserve_source()
        if source == "demo":
            return dict(zip(CLAIMS_FILES, map(widgets.demo_file, STATES), strict=True))
        if source == "study":
            self._need_study()
            settings = self.study.first().get().settings
            return {"file": settings.file, **settings.reading}
        return {"file": widgets.uploaded(self.input.reserve_file())}

    def _basis(self, name: str) -> LawSet | FilePath:
        choice: str = self.input[name]()
        if choice == "study":
            self._need_study()
            return wrap(widgets.needed(self.study.complete().experience))
        if choice == "loaded":
            loaded = {state: with_margin(bcac2010().staying(state), 0.1) for state in STATES}
            return wrap(replaced(bcac2010(), loaded, "BCAC 2010 × 0.9"))
        return widgets.uploaded(self.input[f"{name}_file"]()) if choice == "upload" else choice

    def _value(self) -> Closing:
        input = self.input
        req(input.reserve_rate() is not None)
        subject = compose("<<rate>>, in percent,", "<<rate>>, en pourcentage,")
        result = run_valuation(
            date=input.reserve_date(),
            rate=check_number(subject, input.reserve_rate(), -15, 15) / 100,
            laws=self._basis("basis_a"),
            compare=self._basis("basis_b"),
            benefit=input.reserve_benefit(),
            lang=self.say.code,
            **self._claims(),
        )
        return closing_of(result)

    def _summary(self) -> Any:
        if self.found().error:
            return self.found().alert()
        say, found = self.say, self.found().get()
        change = widgets.needed(found.change)
        first, second = ([*v.by_kind, v.total, v.std] for v in (change.before, change.after))
        kinds = [
            *(kind_title(kind, say) for kind in (*found.valuation.by_kind.index, "total")),
            say("Standard deviation", "Écart type"),
        ]
        sides = pd.DataFrame(
            {
                say("Reserve", "Provision"): kinds,
                f"A · {found.names[0]}": first,
                f"B · {found.names[1]}": second,
            }
        )
        sides["B − A"] = sides.iloc[:, 2] - sides.iloc[:, 1]
        steps = change.steps["change"][1:]
        by_law = pd.DataFrame(
            {
                say("Law changed", "Loi modifiée"): [law_title(law, say) for law in steps.index],
                kind_title("change", say): steps.to_numpy(),
            }
        )
        title = say("{n:,} open claims", "{n:,} sinistres en cours", n=len(found.valuation.claims))
        tables = ui.layout_columns(
            widgets.table(sides, say), widgets.table(by_law, say, "+,.0f"), col_widths=(8, 4)
        )
        return ui.h5(title), tables, widgets.downloads(reserve_workbook=say("Workbook", "Classeur"))

    def _plot(self, result: Valuation | BasisChange | None) -> Any:
        return widgets.figure(
            lambda ax: widgets.needed(result).plot(ax=ax, lang=self.say.code), 5.4
        )

    def _workbook(self) -> Iterator[bytes]:
        sheets = valuation_sheets(self.found().get())
        yield widgets.file_bytes(".xlsx", lambda path: write_workbook(sheets, path))
