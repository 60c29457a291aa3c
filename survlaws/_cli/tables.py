"""The commands `table` and `fetch`."""

import sys
from typing import Any

from survlaws._base.errors import SurvlawsError
from survlaws._base.notes import quiet
from survlaws._cli import terminal
from survlaws._tables import fetch as remote
from survlaws._tables.continuance import continuance
from survlaws._tables.export import plain_frame
from survlaws._tables.lawset import LawSet, law_set
from survlaws._tables.references import resolve


def table(options: dict[str, Any]) -> None:
    reading = {
        name: options[name]
        for name in ("kind", "step", "sheet", "decimal", "encoding")
        if name in options
    }
    with quiet():
        result = _operate(resolve(options["source"], **reading), options)
    terminal.show_warnings(getattr(result, "notes", ()))
    french = options.get("french_csv", False)
    if "out" in options:
        result.export(options["out"], french=french)
        print(f"{result._headline()}\nWrote {options['out']}")
    elif isinstance(result, LawSet):
        print("\n\n".join(f"{role}: {law!r}" for role, law in result._laws.items()))
    elif sys.stdout.isatty() and not french:
        print(f"{result!r}\nFor every figure, give --out FILE, or redirect the output.")
    else:
        marks = {"sep": ";", "decimal": ","} if french else {}
        plain_frame(result).to_csv(sys.stdout, index=False, lineterminator="\n", **marks)


def _operate(source: Any, options: dict[str, Any]) -> Any:
    action = options["action"]
    extension = {
        name: options[name] for name in ("to_age", "mortality", "loading") if name in options
    }
    if extension and "to_age" not in extension:
        raise SurvlawsError("--mortality and --loading go with --to-age.")
    if action == "combine":
        laws = law_set(source, "For combine, NAME_OR_FILE")
        if extension:
            laws = laws.replace(invalidity=laws._need("invalidity").extend(**extension))
        return laws.combined(cap_transitions=options.get("cap", False))
    if "law" in options:
        laws = law_set(source, "With --law, NAME_OR_FILE")
        source = laws._laws.get(options["law"]) or laws._need(options["law"])
    if action == "show":
        return source
    result = continuance(source._need("invalidity") if isinstance(source, LawSet) else source)
    result = result.extend(**extension) if extension else result
    return result.to_monthly() if action == "monthly" else result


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
