"""The page that extends an invalidity table, gives it by month, and gets reference tables."""

import re
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from shiny import reactive, ui

from survlaws._app import downloads, messages, views
from survlaws._app.desk import Desk, Typed
from survlaws._app.settings import settings_of
from survlaws._app.work import Work
from survlaws._base.captions import caption
from survlaws._base.errors import check_number, refusal
from survlaws._base.language import Language
from survlaws._base.types import Array
from survlaws._laws import operations
from survlaws._laws.names import full_name
from survlaws._laws.records import Continuance
from survlaws._report.page import picture
from survlaws._tables.export import write_export
from survlaws._tables.fetch import DATASETS, fetch
from survlaws._tables.unwrap import resolve_laws, resolve_life
from survlaws._tables.views import draw_curves
from survlaws._workflows.inputs import Progress

_YEARS_BEFORE = 2
# A loading is a multiplier. One above this was surely typed as a percentage, and is refused.
_LARGEST_LOADING = 20


@dataclass(frozen=True)
class _Extended:
    source: Continuance
    law: Continuance

    def by(self, step: str) -> Continuance:
        return operations.to_monthly(self.law) if step == "monthly" else self.law

    def is_new(self, law: Continuance) -> Array:
        """Mark the added cells: those past the source's last age, and those of new rows."""
        ages = law.bands[:, :1] + np.arange(law.survivors.shape[1]) / law.grid.per_year
        is_added = (ages > self.end + 1e-9) | (law.bands[:, :1] > self.source.ages[-1])
        return np.asarray(is_added & ~np.isnan(law.survivors))

    @property
    def end(self) -> int:
        return int(
            (self.source.bands[:, 0] + self.source.ends // round(self.source.grid.per_year)).max()
        )


class Extending:
    def __init__(self, desk: Desk) -> None:
        self.desk = desk
        self.work = work = Work(desk, "extend", ("extend",), self._extend, is_automatic=True)
        self.fetching = Work(desk, "fetch", ("fetch",), self._fetch)
        for each in (work, self.fetching):
            views.serve_frame(each)
        self.fetching.output(
            "done",
            lambda say: ui.p(
                say(
                    "Sets of tables now available: {n}.",
                    "Jeux de tables disponibles : {n}.",
                    n=self.fetching.value(),
                )
            ),
        )
        reactive.effect(self._again)
        work.output("title", self._title)
        work.output("added", self._added)
        for step in ("yearly", "monthly"):
            work.output(step, partial(self._whole, step))
            for kind in ("csv", "xlsx"):
                work.download(
                    f"{step}_{kind}",
                    partial(self._file_name, step, kind),
                    partial(_export, step, kind),
                )
        work.output(
            "downloads",
            lambda say: work.buttons(
                {
                    "yearly_xlsx": "Excel",
                    "yearly_csv": "CSV",
                    "monthly_xlsx": say("Monthly, Excel", "Table mensuelle, Excel"),
                    "monthly_csv": say("Monthly, CSV", "Table mensuelle, CSV"),
                }
            ),
        )

    def page(self, say: Language) -> Any:
        place, fetching = self.work.place, self.fetching
        get = ui.tags.details(
            ui.tags.summary(caption("fetch", say)),
            fetching.place("form"),
            ui.tags.button(
                say("Get them", "Obtenir les tables"),
                {"data-run": "fetch"},
                class_="btn btn-outline-primary btn-sm mb-2",
            ),
            *views.results(fetching, fetching.place("done")),
        )
        panels = {
            "added": (say("The extension", "Prolongement"), place("added")),
            "yearly": (say("The whole table", "Table complète"), place("yearly")),
            "monthly": (say("By month", "Table mensuelle"), place("monthly")),
        }
        heading = ui.div(place("title"), place("downloads"), class_="heading")
        return views.beside(
            [place("form"), get],
            *views.results(self.work, heading, views.tabs(self.work, "view", panels)),
        )

    def _extend(self, typed: Typed, say: Language, _: Progress) -> _Extended:
        given = settings_of("extend", typed, say, self.desk)
        for name in {"to_age", "loading"} - set(given):
            raise refusal("setting-needed", name=name)
        table, age = resolve_laws(given["table"]).staying("invalidity"), given["to_age"]
        if age < (table.retirement_age or 0):
            return _Extended(table, operations.cut(table, age))
        life = resolve_life(given["mortality"])
        return _Extended(
            table,
            operations.extend(
                table, age, life, check_number("loading", given["loading"], 0, _LARGEST_LOADING)
            ),
        )

    def _fetch(self, typed: Typed, say: Language, tell: Progress) -> int:
        names = [name for name in DATASETS if name != "portfolio"]
        tell(say("Getting the tables", "Récupération des tables"))
        return len(fetch(*names, **settings_of("fetch", typed, say, self.desk)))

    def _again(self) -> None:
        self.fetching.value()
        with reactive.isolate():
            self.work.start()

    def _title(self, say: Language) -> Any:
        law = self.work.value().law
        return ui.h2(full_name(law, say)), messages.warnings(law.notes, self.work, say)

    def _file_name(self, step: str, kind: str) -> str:
        name = full_name(self.work.value().by(step), self.desk.say()).replace("× ", "x")
        return re.sub(r"[^\w ,.-]", "_", name)[:150] + f".{kind}"

    def _added(self, say: Language) -> Any:
        """Show the table by attained age, which puts all the new cells in the last columns."""
        found = self.work.value()
        law, steps = found.law, round(found.law.grid.per_year)
        last = law.retirement_age or found.end
        ages = np.arange(min(found.end, last) - _YEARS_BEFORE, last + 1)
        places = (ages - law.bands[:, :1]) * steps
        is_inside = (places >= 0) & (places < law.survivors.shape[1])
        places = places.clip(0, law.survivors.shape[1] - 1)
        values = np.where(is_inside, np.take_along_axis(law.survivors, places, 1), np.nan)
        marked = np.take_along_axis(found.is_new(law), places, 1) & is_inside
        corner = say("Entry age / age reached", "Âge à l'entrée / âge atteint")
        label = say("Survivors per 10,000", "Maintien pour 10 000")

        def draw(ax: Any) -> None:
            for own, name in ((found.source, say("Before", "Avant")), (law, say("After", "Après"))):
                plain = replace(own, name=name, provenance={})
                draw_curves(plain, own.survivors, label, ax, (30, 45, 55), say, log=False)

        title = say(
            "Before and after, for three entry ages",
            "Loi de maintien avant et après prolongement, pour trois âges à l'entrée",
        )
        return ui.div(
            ui.div(_key(say), views.figures_table(values, law, ages, corner, say, marked)),
            views.sections(
                say,
                lambda page: page.blocks.append(
                    ("figures", [(title, partial(picture, draw, 4.7, 3.8))])
                ),
            ),
            class_="halves",
        )

    def _whole(self, step: str, say: Language) -> Any:
        found = self.work.value()
        law = found.by(step)
        return _key(say), views.whole_law(law, say, found.is_new(law))


def _key(say: Language) -> Any:
    text = say(
        "Survivors per 10,000. New cells are in yellow.",
        "Maintien pour 10 000. Les cellules ajoutées sont en jaune.",
    )
    return ui.p(text, class_="help")


def _export(step: str, kind: str, found: _Extended, say: Language) -> bytes:
    return downloads.written(
        f".{kind}", lambda path: write_export(found.by(step), path, french=say.code == "fr")
    )
