"""The commands `reserve` and `runoff`."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from survlaws._base.language import Language
from survlaws._base.notes import Note, is_warning
from survlaws._cli import terminal
from survlaws._cli.values import Default
from survlaws._report import closing_report
from survlaws._report.closing_words import label
from survlaws._report.unknown_sections import scope_sentences
from survlaws._workflows.results import closing_of, runoff_of
from survlaws._workflows.valuation import run_valuation


def reserve(options: dict[str, Any]) -> None:
    found = closing_of(run_valuation(progress=terminal.progress, **_given(options)))
    say, valuation = Language(found.settings.lang), found.valuation
    terminal.show_warnings(found.notes, say)
    about = {"n": len(valuation.claims), "name": found.names[0]}
    print(
        "\n"
        + say(
            "Reserve of {n:,} open claims, on {name}",
            "Provision de {n:,} sinistres en cours, selon {name}",
            **about,
        )
    )
    counts = (
        say("{n:,} {s}", "{s} ({n:,})", n=n, s=label("status", s, say).lower())
        for s, n in valuation.statuses.items()
        if n
    )
    print(say("Rows: {rows}", "Lignes, par statut : {rows}", rows=", ".join(counts)))
    print("\n".join(map(terminal.paragraph, scope_sentences(found, say))))
    terminal.show_controls(found.controls, say)
    tables = closing_report.valuation_tables(found, say)
    if len(flows := valuation.cash_flows.head(5)):
        tables[say("Expected payments, first years", "Prestations attendues, premières années")] = (
            closing_report.named(flows, say)
        )
    _show(tables, found.notes, say)
    terminal.show_folder(options.get("out"), "report.html", say)


def runoff(options: dict[str, Any]) -> None:
    from survlaws._workflows.runoff import run_runoff  # it needs scikit-learn, unlike a reserve

    found = runoff_of(run_runoff(progress=terminal.progress, **_given(options)))
    say = Language(found.settings.lang)
    terminal.show_warnings(found.notes, say)
    print("\n" + "\n".join(map(terminal.paragraph, closing_report.verdict(found, say))))
    terminal.show_controls(found.controls, say)
    _show(dict(list(closing_report.runoff_tables(found, say).items())[:3]), found.notes, say)
    terminal.show_folder(options.get("out"), "report.html", say)


def _given(options: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if not isinstance(value, Default)}


def _show(tables: dict[str, pd.DataFrame], notes: Sequence[Note], say: Language) -> None:
    for place, (title, frame) in enumerate(tables.items()):
        specs = [",.2f"] * frame.shape[1] if place == 0 else closing_report.formats_of(frame, say)
        cells = {
            name: [say.format_field(value, spec) for value in column]
            for (name, column), spec in zip(frame.items(), specs, strict=True)
        }
        print(f"\n{title}\n{pd.DataFrame(cells, frame.index).to_string()}")
    if minor := [item for item in notes if not is_warning(item)]:
        print("\n" + say("Conventions and minor points", "Conventions et points mineurs"))
        for item in minor:
            print(terminal.paragraph(f"- {item.text(say.code)} [{item.code}]"))
