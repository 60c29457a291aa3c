"""Write docs/warning-codes.md from the notes' declarations.

python tests/project/warnings_page.py
"""

from functools import cache
from pathlib import Path

from survlaws._base.messages import catalog, compose, in_python
from survlaws._base.notes import INFO, SEVERITIES
from survlaws._cli.parser import build_parser, options_by_command
from survlaws._cli.spelling import as_options

PAGE = Path(__file__).parents[2] / "docs" / "warning-codes.md"
INTRODUCTION = """\
<!-- tests/project/warnings_page.py writes this page from survlaws/_base/texts/notes*.toml. -->

# Every warning

Look a warning up by the code that is printed with it, such as `[late-exits]`. A `void` result must
not be used. After a `caution`, the result may be off by 5% or more. [Warnings](warnings.md)
explains these severities, and what no alarm sees.

Options are shown as typed on the command line. [Every setting](settings.md) gives their names in
Python and in the app. A table is *too high* when it has too many survivors.
"""
SUBJECTS = {
    "reading": "Reading the claims",
    "benefits": "Benefit amounts",
    "window": "The observation window",
    "alarms": "How claims start and end",
    "fit": "Fitting a law",
    "covariates": "Laws with covariates",
    "tables": "Tables and their conditions of use",
    "backtests": "Backtests",
    "valuation": "The claims of a valuation",
    "basis": "The basis of a valuation",
    "unknown": "Claims not yet known",
    "runoff": "Run-offs",
    "run": "Replays, samples and skipped analyses",
}
FIELDS = {"means": "What was seen", "size": "Size of the error", "remedy": "What to do"}


def declared_warnings():
    """The notes that may be more than information: the gravest first, then by code."""
    codes = sorted(code for code, entry in catalog("notes").items() if entry["severity"] != INFO)
    codes.sort(key=lambda code: SEVERITIES.index(catalog("notes")[code]["severity"]))
    return {code: catalog("notes")[code] for code in codes}


def page():
    parts, entries = [INTRODUCTION], declared_warnings().items()
    for subject, title in SUBJECTS.items():
        parts.append(f"## {title}\n")
        parts += [_section(code, entry) for code, entry in entries if entry["subject"] == subject]
    return "\n".join(parts)


def _section(code, entry):
    lines = [f"### `{code}`", "", f"Severity: `{entry['severity']}`.", ""]
    for field, title in FIELDS.items():
        text = compose(entry[field], entry[field]).render("en", _as_typed)
        lines.append(f"- **{title}.** {text}")
    return "\n".join([*lines, ""])


@cache
def _options():
    return options_by_command(build_parser())


def _as_typed(setting, lang):
    for command in ("study", "reserve", "runoff"):
        if setting.name in _options()[command]:
            return f"`{as_options(_options(), command)(setting, lang)}`"
    return f"`{in_python(setting, lang)}` (in Python)"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8", newline="\n")
