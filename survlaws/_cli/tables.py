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
from survlaws._tables.public import wrap
from survlaws._tables.unwrap import continuance_of, laws_of, resolve, resolve_life
from survlaws._tables.views import headline


def table(options: dict[str, Any]) -> None:
    names = ("kind", "step", "sheet", "column", "decimal", "encoding")
    reading = {name: options[name] for name in names if name in options}
    result, french = (
        _operate(resolve(options["source"], **reading), options),
        options.get("french_csv", False),
    )
    terminal.show_warnings(result.warnings, Language())
    if "out" in options:
        inputs = [Path(options[name]) for name in ("source", "mortality") if name in options]
        with guarded_file(Path(options["out"]), inputs) as draft:
            write_export(result, draft, french=french)
        print(f"{headline(result)}\nWrote {options['out']}")
    elif isinstance(result, Laws):
        print("\n\n".join(f"{role}: {wrap(law)!r}" for role, law in result.present.items()))
    elif sys.stdout.isatty() and not french:
        print(f"{wrap(result)!r}\nFor every figure, give --out FILE, or redirect the output.")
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
    print(
        terminal.paragraph(f"These data come from {remote.CREDIT}. They are not part of survlaws.")
    )
    for name in options["names"] or remote.DATASETS:
        terminal.progress(
            f"Fetching {name}"
            + (" (converting it takes about a minute, once)" if name == "portfolio" else "")
        )
        for done, path in remote.fetch(name, source=options.get("source")).items():
            print(f"{done}: {path}")
