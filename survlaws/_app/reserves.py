"""The page that values open claims on two bases."""

from collections.abc import Iterator
from typing import Any

import pandas as pd
from shiny import reactive, render, req, ui

from survlaws._app import widgets
from survlaws._app.study import StudyPage
from survlaws._base.errors import SurvlawsError, check_number
from survlaws._base.language import Language
from survlaws._claims.read import notes_of, read_claims
from survlaws._files.write import write_workbook
from survlaws._study import demo
from survlaws._study import reserve as work
from survlaws._tables.lawset import law_title
from survlaws._tables.references import resolve
from survlaws.reserves._results import kind_title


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
        self.claims = reactive.calc(self._claims)
        self.found = widgets.attempted(self._value)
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
            raise SurvlawsError(
                self.say(
                    "Run the study first, on its own page.", "Lancez d'abord l'étude, sur sa page."
                )
            )

    def _claims(self) -> pd.DataFrame:
        source = self.input.reserve_source()
        if source == "demo":
            return work.stacked(*map(demo.demo_claims, demo.FILES))
        if source == "study":
            self._need_study()
            return self.study.first().get().main.claims
        return read_claims(widgets.uploaded(self.input.reserve_file()))

    def _basis(self, name: str) -> Any:
        choice = self.input[name]()
        if choice == "study":
            self._need_study()
            return self.study.complete(checks=False).experience
        if choice == "loaded":
            laws: Any = resolve("bcac2010")
            loaded = {
                role: laws._need(role).with_margin(0.1) for role in ("incapacity", "invalidity")
            }
            return laws.replace(**loaded, name="BCAC 2010 × 0.9")
        return resolve(
            widgets.uploaded(self.input[f"{name}_file"]()) if choice == "upload" else choice
        )

    def _value(self) -> work.Reserve:
        input = self.input
        req(input.reserve_rate() is not None)
        rate = (
            check_number(
                self.say("The rate, in percent,", "Le taux, en pourcentage,"),
                input.reserve_rate(),
                -15,
                15,
            )
            / 100
        )
        bases = [self._basis(name) for name in ("basis_a", "basis_b")]
        found = work.value(
            self.claims(), bases, input.reserve_date(), rate, None, benefit=input.reserve_benefit()
        )
        found.notes[:0] = notes_of(self.claims())
        return found

    def _summary(self) -> Any:
        if self.found().error:
            return self.found().alert()
        say, found = self.say, self.found().value
        first, second = (
            [*v.by_kind, v.total, v.std] for v in (found.change.before, found.change.after)
        )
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
        steps = found.change.steps["change"][1:]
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

    def _plot(self, result: Any) -> Any:
        return widgets.figure(lambda ax: result.plot(ax=ax, lang=self.say.code), 5.4)

    def _workbook(self) -> Iterator[bytes]:
        found = self.found().get()
        settings = {
            "date": self.input.reserve_date(),
            "rate": f"{self.input.reserve_rate()}%",
            "laws": found.names[0],
            "compare": found.names[1],
        }
        yield widgets.file_bytes(
            ".xlsx",
            lambda path: write_workbook(work.reserve_sheets(found, settings, self.say), path),
        )
