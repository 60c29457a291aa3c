"""The app's forms: which settings each has, in groups. A group with a title starts folded."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from survlaws._tables.references import LIFE_TABLES


@dataclass(frozen=True)
class Control:
    """The control of a setting, in a form. `default` is as typed.

    `hint` stands for no value: the title of an empty choice, or the grey text of an empty box.
    A control `of_file` goes back to its default with each new file.
    """

    name: str
    kind: str
    default: Any = ""
    hint: tuple[str, str] = ("", "")
    options: Mapping[str, str] = field(default_factory=dict)
    of_file: bool = False


Group = tuple[tuple[str, str] | None, list[Control]]
STUDY_LAWS, OWN_TABLE = "study", "upload"

_DETECTED = ("detected", "détection automatique")
_NONE = ("none", "aucun")
_NO_LAWS = ("none", "aucune")
_OF_TABLE = ("the table's", "celui de la table")
_BCAC = {"bcac2010": "BCAC 2010", "bcac2013": "BCAC 2013"}
_AGES = [
    Control("age_convention", "choice", "days"),
    Control("retirement_age", "whole", hint=_OF_TABLE),
]
_BY = Control("by", "column", hint=_NONE, of_file=True)
_DEDUCTIBLE = Control("deductible", "whole", of_file=True)
_IGNORE_ENTRY = Control("ignore_entry", "flag", False, of_file=True)
_WINDOW = [Control(name, "date", of_file=True) for name in ("first_day", "last_day")]
_DECIMAL, _ENCODING = (Control(name, "choice", hint=_DETECTED) for name in ("decimal", "encoding"))

FORMS: dict[str, list[Group]] = {
    "file": [
        (None, [Control("file", "files", ())]),
        (
            None,
            [
                Control("dates", "choice", hint=_DETECTED),
                Control("rows", "choice", hint=_DETECTED),
                Control("state", "choice", hint=_DETECTED),
            ],
        ),
        (
            ("Other ways to read it", "Autres options de lecture"),
            [
                Control("invalidity", "files", ()),
                Control("open_within", "whole"),
                Control("exit_is_return", "flag", False),
                Control("duplicates", "choice", "keep"),
                Control("max_gap", "whole"),
                _DECIMAL,
                _ENCODING,
            ],
        ),
    ],
    "study": [
        (None, [*_WINDOW, _DEDUCTIBLE, _BY]),
        (
            ("Claims and reference", "Périmètre et référence"),
            [
                Control("ages", "span", ("", ""), of_file=True),
                _IGNORE_ENTRY,
                Control("both_states", "flag", True),
                Control("reference", "table", "bcac2010", options=_BCAC),
                *_AGES,
                Control("grace", "whole", hint=("92", "92")),
                Control("rate", "percent", "2"),
                Control("engine", "choice", "auto"),
            ],
        ),
        (
            ("Estimator and smoothing", "Estimateur et lissage"),
            [
                Control("estimator", "choice", "auto"),
                Control("penalty", "sliders", ("0", "0")),
                Control("covariates", "columns", (), of_file=True),
                Control("attained_age", "choice", hint=("not fitted apart", "non isolées")),
                Control("step", "choice", "month"),
                Control("age_bands", "whole"),
                Control("order", "whole", hint=("2", "2")),
                *(
                    Control(name, "flag", True)
                    for name in ("shape", "borrow_switch", "borrow_segments", "weekly")
                ),
                Control("draws", "whole", hint=("0", "0")),
            ],
        ),
    ],
    "reserve": [
        (
            None,
            [
                Control("date", "date", of_file=True),
                Control("rate", "percent", hint=("such as 1.5", "par exemple 1,5")),
                Control("laws", "table", "bcac2010", options=_BCAC),
                Control("compare", "table", hint=_NO_LAWS, options=_BCAC),
                _BY,
            ],
        ),
        (
            ("Benefits and expenses", "Prestations et frais"),
            [
                Control("benefit_per", "choice", "year", of_file=True),
                Control("benefit", "amount", of_file=True),
                _DEDUCTIBLE,
                Control("indexation", "percent"),
                Control("expenses", "percent"),
            ],
        ),
        (
            ("Ages and conventions", "Âges et conventions"),
            [
                *_AGES,
                Control("end", "choice", "table"),
                Control("end_age", "number"),
                Control("stop_incapacity", "flag", False),
                Control("at_three_years", "choice", "stop"),
                Control("timing", "choice", "trapezoid"),
                Control("formula", "choice", "current"),
            ],
        ),
        (
            ("Yield curve and legal ceiling", "Courbe des taux et plafond légal"),
            [
                Control("curve", "files", ()),
                Control("country", "text"),
                Control("adjusted", "choice", hint=("not stated", "non précisée")),
                Control("tme", "percent"),
            ],
        ),
        (
            ("Scope and death cover (reserve only)", "Périmètre et décès (provision seule)"),
            [
                Control("incapacity_only", "flag", False),
                Control("horizon", "whole"),
                Control("combined", "flag", False),
                Control("capital", "column", hint=_NO_LAWS, of_file=True),
                Control("deaths", "table", hint=("BCAC 2002", "BCAC 2002")),
                Control("death_basis", "choice", hint=("not stated", "non précisé")),
                Control("death_method", "choice", "capital"),
                Control("mean_death_rate", "percent"),
            ],
        ),
    ],
    "runoff": [
        (None, _WINDOW),
        (
            ("Another basis at the second closing", "Autre base à la seconde clôture"),
            [
                Control("closing_rate", "percent", hint=("the same", "le même")),
                Control("closing_curve", "files", ()),
                Control("compare", "table", hint=("the same", "les mêmes"), options=_BCAC),
            ],
        ),
        (None, [_IGNORE_ENTRY]),
    ],
    "extend": [
        (
            None,
            [
                Control("table", "table", "bcac2010", options=_BCAC),
                Control("to_age", "whole", "64"),
                Control("mortality", "table", "td88-90", options=LIFE_TABLES),
                Control("loading", "number", "1"),
            ],
        ),
    ],
    "fetch": [(None, [Control("source", "text")])],
}
# Each choice of a table has a form of its own, named after it, for a table that the user gives.
_OF_A_TABLE: list[Group] = [
    (None, [Control("file", "files", ())]),
    (
        ("How to read this table", "Lecture de cette table"),
        [
            Control("kind", "choice", hint=_DETECTED),
            Control("step", "choice", hint=_DETECTED),
            *(Control(name, "text") for name in ("sheet", "column")),
            Control("age", "whole"),
            _DECIMAL,
            _ENCODING,
        ],
    ),
]


def controls_of(form: str) -> list[Control]:
    return [control for _, controls in FORMS[form] for control in controls]


FORMS |= {
    f"{form}-{control.name}": _OF_A_TABLE
    for form in FORMS
    for control in controls_of(form)
    if control.kind == "table"
}
# The file's own sheets, columns and labels make these, so its page draws them.
FROM_THE_FILE = [
    Control("sheet", "choice", hint=_DETECTED),
    *(Control(name, "mapping", {}) for name in ("columns", "outcomes", "state_labels")),
]
CONTROLS = {f"{form}-{control.name}": control for form in FORMS for control in controls_of(form)}
CONTROLS |= {f"file-{control.name}": control for control in FROM_THE_FILE}
