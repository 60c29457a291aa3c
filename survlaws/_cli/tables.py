"""The commands `table` and `fetch`."""

from pathlib import Path
from typing import Any

from survlaws._base.errors import check_whole, refusal
from survlaws._base.language import Language
from survlaws._cli import terminal
from survlaws._files.guard import guarded_file
from survlaws._laws.operations import cut, extend, splice, to_monthly
from survlaws._laws.records import Continuance, Laws, Record
from survlaws._laws.sets import combined, replaced, retiring_at
from survlaws._tables import fetch as remote
from survlaws._tables import storage
from survlaws._tables.export import plain_frame, write_export
from survlaws._tables.public import in_brief, wrap
from survlaws._tables.references import reference_named
from survlaws._tables.unwrap import (
    as_laws,
    continuance_of,
    laws_of,
    resolve,
    resolve_laws,
    resolve_life,
)
from survlaws._tables.views import headline


def table(options: dict[str, Any]) -> None:
    names = ("kind", "step", "sheet", "column", "decimal", "encoding")
    source = resolve(
        options["source"], **{name: options[name] for name in names if name in options}
    )
    inputs = [
        Path(options[name]) for name in ("source", "mortality", "reference") if name in options
    ]
    if "to_age" not in options and ("mortality" in options or "loading" in options):
        raise refusal("extension-needs-age")
    if options["action"] == "factors":
        from survlaws._cli.factors import factors

        factors(_to_age(as_laws(source), options), options, inputs)
        return
    result, french = _operate(source, options), options.get("french_csv", False)
    say = Language(options.get("lang", "en"))
    terminal.show_warnings(result.warnings, say)
    if "out" in options:
        with guarded_file(Path(options["out"]), inputs) as draft:
            if (
                options["action"] == "splice"
                and isinstance(result, Laws)
                and draft.suffix.lower() == ".csv"
            ):
                draft.write_bytes(storage.dumps(result).encode())
            else:
                write_export(result, draft, french=french, lang=options.get("lang"))
        print(headline(result, say))
        print(say("Wrote {f}", "Fichier écrit : {f}", f=options["out"]))
    elif isinstance(result, Laws):
        parts = (
            say("{r}: {t}", "{r:@law} : {t}", r=r, t=in_brief(law, say))
            for r, law in result.present.items()
        )
        print("\n\n".join(parts))
    else:
        terminal.show_figures(plain_frame(result), in_brief(result, say), say, french=french)


def _extended(law: Continuance, options: dict[str, Any]) -> Continuance:
    if "to_age" not in options:
        return law
    life = resolve_life(options.get("mortality", "td88-90"))
    return extend(law, options["to_age"], life, options.get("loading", 1.0))


def _to_age(laws: Laws, options: dict[str, Any]) -> Laws:
    if "to_age" not in options:
        return laws
    law, age = laws.staying("invalidity"), options["to_age"]
    is_earlier = options["action"] == "factors" and age < (law.retirement_age or 0)
    return replaced(laws, {"invalidity": cut(law, age) if is_earlier else _extended(law, options)})


def _operate(source: Record, options: dict[str, Any]) -> Record:
    action = options["action"]
    if action == "combine":
        laws = _to_age(laws_of(wrap(source), "source"), options)
        return combined(laws, cap_transitions=options.get("cap_transitions", False))
    if action == "splice":
        return _spliced(as_laws(source), options)
    if "law" in options:
        laws = laws_of(wrap(source), "source")
        source = laws.present.get(options["law"]) or laws.need(options["law"])
    if action == "show":
        return source
    own = (
        source.staying("invalidity")
        if isinstance(source, Laws)
        else continuance_of(wrap(source), "source")
    )
    law = _extended(own, options)
    return to_monthly(law) if action == "monthly" else law


def _spliced(laws: Laws, options: dict[str, Any]) -> Record:
    """Splice a reference onto one of the user's laws.

    If the user gave a set of laws, the whole set is returned. On its own, the spliced law would be
    valued with the BCAC's other laws instead of the user's.
    """
    state = options.get("law", "invalidity" if laws.incapacity is None else "incapacity")
    own, tail = laws.staying(state), resolve_laws(options.get("reference", "bcac2010"))
    if state == "invalidity":
        tail = retiring_at(tail, own.retirement_age, resolve_life("td88-90"))
    earliest = int((own.grid.knots <= own.first_day).sum()) if own.first_day else 0
    at = check_whole("at", options["at"], earliest, own.ends.max())
    law = splice(own, tail.staying(state), at, None)
    is_whole = len(laws.present) > 1 and reference_named(options["source"]) is None
    return replaced(laws, {state: law}) if is_whole else law


def fetch(options: dict[str, Any]) -> None:
    say = Language(options.get("lang", "en"))
    credit = say(
        "These data come from {credit}. They are not part of survlaws.",
        "Ces données proviennent de CASdatasets 1.2-1 (C. Dutang et A. Charpentier), sous licence "
        "GNU GPL, version 2 ou ultérieure. Elles ne font pas partie de survlaws.",
        credit=remote.CREDIT,
    )
    print(terminal.paragraph(credit))
    slow = say(
        " (converting it takes about a minute, once)",
        " (la conversion prend environ une minute, la première fois seulement)",
    )
    for name in options["names"] or remote.DATASETS:
        step = say("Fetching {name}", "Récupération de {name}", name=name)
        terminal.progress(step + slow * (name == "portfolio"))
        for done, path in remote.fetch(name, source=options.get("source")).items():
            print(f"{done}: {path}")
