"""The commands `table` and `fetch`."""

import io
import sys
from pathlib import Path
from typing import Any

from survlaws._base.errors import refusal
from survlaws._base.language import Language
from survlaws._cli import terminal
from survlaws._files.guard import guarded_file
from survlaws._laws.operations import extend, to_monthly
from survlaws._laws.records import Continuance, Laws, Record
from survlaws._laws.sets import combined, replaced
from survlaws._tables import fetch as remote
from survlaws._tables.export import plain_frame, write_export
from survlaws._tables.public import in_brief, wrap
from survlaws._tables.unwrap import continuance_of, laws_of, resolve, resolve_life
from survlaws._tables.views import headline


def table(options: dict[str, Any]) -> None:
    names = ("kind", "step", "sheet", "column", "decimal", "encoding")
    reading = {name: options[name] for name in names if name in options}
    result, french = (
        _operate(resolve(options["source"], **reading), options),
        options.get("french_csv", False),
    )
    say = Language(options.get("lang", "en"))
    terminal.show_warnings(result.warnings, say)
    if "out" in options:
        inputs = [Path(options[name]) for name in ("source", "mortality") if name in options]
        with guarded_file(Path(options["out"]), inputs) as draft:
            write_export(result, draft, french=french, lang=options.get("lang"))
        print(
            headline(result, say),
            say("Wrote {f}", "Fichier écrit : {f}", f=options["out"]),
            sep="\n",
        )
    elif isinstance(result, Laws):
        print(
            "\n\n".join(
                f"{say('{r}:', '{r:@law} :', r=role)} {in_brief(law, say)}"
                for role, law in result.present.items()
            )
        )
    elif sys.stdout.isatty() and not french:
        print(in_brief(result, say))
        print(
            say(
                "For every figure, give <<out=FILE>>, or redirect the output.",
                "Pour tous les chiffres, indiquez <<out=FICHIER>>, ou redirigez la sortie.",
            )
        )
    else:
        separator, decimal = (";", ",") if french else (",", ".")
        if french and not sys.stdout.isatty() and isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8")
            sys.stdout.write("\ufeff")  # by which Excel knows the encoding
        plain_frame(result).to_csv(
            sys.stdout, index=False, lineterminator="\n", sep=separator, decimal=decimal
        )


def _operate(source: Record, options: dict[str, Any]) -> Record:
    def extended(law: Continuance) -> Continuance:
        if "to_age" not in options:
            return law
        life = resolve_life(options.get("mortality", "td88-90"))
        return extend(law, options["to_age"], life, options.get("loading", 1.0))

    action = options["action"]
    if "to_age" not in options and ("mortality" in options or "loading" in options):
        raise refusal("extension-needs-age")
    if action == "combine":
        laws = laws_of(wrap(source), "source")
        laws = replaced(laws, {"invalidity": extended(laws.staying("invalidity"))})
        return combined(laws, cap_transitions=options.get("cap_transitions", False))
    if "law" in options:
        laws = laws_of(wrap(source), "source")
        source = laws.present.get(options["law"]) or laws.need(options["law"])
    if action == "show":
        return source
    law = extended(
        source.staying("invalidity")
        if isinstance(source, Laws)
        else continuance_of(wrap(source), "source")
    )
    return to_monthly(law) if action == "monthly" else law


def fetch(options: dict[str, Any]) -> None:
    say = Language(options.get("lang", "en"))
    credit = say(
        "These data come from {credit}. They are not part of survlaws.",
        "Ces données viennent de CASdatasets 1.2-1 (C. Dutang et A. Charpentier), sous licence "
        "GNU GPL, version 2 ou ultérieure. Elles ne font pas partie de survlaws.",
        credit=remote.CREDIT,
    )
    print(terminal.paragraph(credit))
    slow = say(
        " (converting it takes about a minute, once)", " (une minute de conversion, une fois)"
    )
    for name in options["names"] or remote.DATASETS:
        step = say("Fetching {name}", "Récupération de {name}", name=name)
        terminal.progress(step + slow * (name == "portfolio"))
        for done, path in remote.fetch(name, source=options.get("source")).items():
            print(f"{done}: {path}")
