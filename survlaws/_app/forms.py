"""The app's forms: which settings each has, in groups. A group with a title starts folded.

The forms of the jobs derive from the settings' declarations. Those of tables are written here.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from survlaws._base.declarations import Declaration, declared, groups_of, settings_of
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
_BCAC = {name: title for name, (title, _) in declared("laws").values.items()}
# What an empty control holds, for the kinds where that is not an empty text.
_EMPTY: dict[str, Any] = {
    "files": (),
    "columns": (),
    "mapping": {},
    "span": ("", ""),
    "sliders": ("0", "0"),
}


def _control(setting: Declaration) -> Control:
    """The control of a setting. A whole number's box is empty, with its default as a hint."""
    kind, default, hint = setting.control, setting.default, setting.hint
    typed = _EMPTY.get(kind, "" if default is None else default)
    if kind == "whole" and default is not None:
        typed, hint = "", (str(default), str(default))
    elif kind == "percent":
        typed = f"{100 * default:g}" if default else ""
    elif kind in ("number", "amount"):
        typed = str(typed)
    return Control(setting.name, kind, typed, hint, of_file=setting.of_file)


def _form_of(form: str, job: str) -> list[Group]:
    return [
        (group.title if group.folded else None, [_control(s) for s in settings if s.control])
        for group, settings in groups_of(job, in_app=True).items()
        if form in group.forms
    ]


FORMS: dict[str, list[Group]] = {
    "file": _form_of("file", "inspect"),
    **{job: _form_of(job, job) for job in ("study", "reserve", "runoff")},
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
            *(_control(declared(name)) for name in ("decimal", "encoding")),
        ],
    ),
]
FORMS["file"].insert(1, (None, [Control("plan", "files", ())]))


def controls_of(form: str) -> list[Control]:
    return [control for _, controls in FORMS[form] for control in controls]


FORMS |= {
    f"{form}-{control.name}": _OF_A_TABLE
    for form in FORMS
    for control in controls_of(form)
    if control.kind == "table"
}
# The file's page draws these itself: the sheets, the plan's lists, and the button that confirms.
FROM_THE_FILE = [
    _control(setting)
    for setting in settings_of("inspect", in_app=True)
    if setting.group == "contents" and setting.control
] + [Control("accept", "button")]
CONTROLS = {f"{form}-{control.name}": control for form in FORMS for control in controls_of(form)}
CONTROLS |= {f"file-{control.name}": control for control in FROM_THE_FILE}
