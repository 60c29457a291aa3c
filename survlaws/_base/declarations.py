"""The one declaration of each setting, read from ``texts/settings*.toml``.

The parser, the app's forms, the settings' defaults and checks, and docs/settings.md derive from
it. The parser loads it before any command runs, so it imports nothing heavy.

An entry's keys are the attributes of `Declaration`. A key under a job's name holds for that job
alone: ``runoff.title`` is the title in a run-off. A backtest inherits the study's keys, and a
run-off the reserve's. A key under ``app`` holds in the app's forms.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from functools import cache
from typing import Any, TypeVar

from survlaws._base.errors import check_choice, check_whole, listing, refusal
from survlaws._base.messages import catalog, compose

JOBS = ("study", "backtest", "reserve", "runoff", "inspect")
_VARIANTS = (*JOBS, "app")
_INHERITS = {"backtest": "study", "runoff": "reserve"}
# A text in English, then in French.
Words = tuple[str, str]
# The default of a dataclass's field, which `with_defaults` replaces by the declared one.
DECLARED: Any = object()
C = TypeVar("C", bound=type)


@dataclass(frozen=True)
class ValueType:
    """What the settings of one type share: their usual `metavar` and `control`, and their check.

    A value must be an instance of `python`, which `words` describe to the user.
    """

    metavar: str | None
    control: str
    python: type = object
    words: Words = ("", "")


_TEXT, _MAPPING = ("text", "un texte"), ("a mapping", "un dictionnaire")
_LAWS = (
    "a file, a reference's name, or laws such as a study's .laws",
    "un fichier, le nom d'une référence, ou des lois telles que .laws d'une étude",
)
_CURVE = ("a file (a mapping goes in <<rate>>)", "un fichier (un dictionnaire va dans <<rate>>)")
TYPES = {
    "flag": ValueType(None, "flag", bool, ("true or false", "vrai ou faux")),
    "choice": ValueType(None, "choice"),
    "text": ValueType(None, "text"),
    "whole": ValueType("N", "whole"),
    "whole-or-text": ValueType(None, "whole"),
    "number": ValueType("X", "number"),
    "amount": ValueType("AMOUNT", "amount"),
    "rate": ValueType("R", "percent"),
    "date": ValueType("DATE", "date"),
    "span": ValueType("FIRST:LAST", "span"),
    "bands": ValueType("WIDTH_OR_BANDS", "whole"),
    "per-axis": ValueType("AGE,DURATION", "whole"),
    "column": ValueType("COLUMN", "column", str, _TEXT),
    "names": ValueType("COLUMN", "columns", list, ("a list", "une liste")),
    "file": ValueType("FILE", "files", str, _TEXT),
    # One file or more. The settings hold the first here, and the others in `pieces`.
    "files": ValueType("FILE", "files", str, _TEXT),
    "table": ValueType("NAME_OR_FILE", "table", str, _LAWS),
    "curve": ValueType("FILE", "files", str, _CURVE),
    # New keys are added to the earlier ones. In the second type, each value is one of `values`.
    "mapping": ValueType("KEY=VALUE", "mapping", dict, _MAPPING),
    "choice-by-key": ValueType("KEY=VALUE", "mapping", dict, _MAPPING),
    # A mapping that a run writes, and that is replaced whole.
    "record": ValueType(None, "", dict, _MAPPING),
    # Anything, which is passed on untouched.
    "object": ValueType(None, ""),
}


@dataclass(frozen=True, kw_only=True)
class Declaration:
    """A setting, as one job or one form takes it.

    Attributes
    ----------
    title, help
        Its name in plain words, and a sentence or two.
    type, default, jobs
        One of `TYPES`; the value when none is given; those of `JOBS` that take it.
    values, keys
        The titles of its values, which are the only ones allowed in a ``choice``, and of a
        mapping's keys. In an entry, ``values_of`` names a setting whose values it shares.
    limits
        The lowest and highest whole number allowed.
    instead_of
        The setting that it replaces, as a curve replaces a rate.
    saved_if_default
        Whether ``settings.toml`` and the report list it while it has its default.
    group
        Its group in ``texts/groups.toml``. A group lists its settings in the order declared.
    flag, metavar, required
        Its option, which is its name with hyphens unless stated, and empty if it has none; the
        word that stands for its value in the help; whether the command needs it.
    aliases, synonyms, split
        Other names of the option; other words that it takes for a value; whether ``KEY=VALUE`` is
        split at the ``first`` or the ``last`` equals sign.
    control, hint, of_file, explained
        In the app: its kind of control, which is its type's unless stated, and empty if it has
        none; what an empty control shows; whether each new file resets it; whether its help is
        written under it, and not only shown on hovering.
    """

    name: str
    title: Words
    help: Words = ("", "")
    type: str = "text"
    default: Any = None
    jobs: tuple[str, ...] = ()
    values: Mapping[str, Words] = field(default_factory=dict)
    keys: Mapping[str, Words] = field(default_factory=dict)
    limits: tuple[int, float] | None = None
    instead_of: str | None = None
    saved_if_default: bool = True
    group: str = ""
    flag: str
    metavar: str | None
    required: bool = False
    aliases: tuple[str, ...] = ()
    synonyms: Mapping[str, str] = field(default_factory=dict)
    split: str = "last"
    control: str
    hint: Words = ("", "")
    of_file: bool = False
    explained: bool = False

    @property
    def choices(self) -> tuple[str, ...]:
        """The only values allowed, if there is such a list."""
        return tuple(self.values) if self.type in ("choice", "choice-by-key") else ()

    @property
    def is_keyed(self) -> bool:
        return self.type in ("mapping", "choice-by-key")

    @property
    def is_positional(self) -> bool:
        """Whether it is given with no option before it. Its `flag` is then a word such as FILE."""
        return self.flag.isupper()

    def new_default(self) -> Any:
        """The default, which for a list or a mapping is a new empty one."""
        kind = TYPES[self.type].python
        return kind() if kind in (list, dict) else self.default

    def check_type(self, value: Any, given: Any) -> None:
        """Refuse a `value` of another type. The message quotes it as it was `given`."""
        kind = TYPES[self.type]
        if not isinstance(value, kind.python):
            words = compose(*kind.words)
            raise refusal(
                "setting-of-wrong-type", name=self.name, kind=words, value=listing([given])
            )

    def check_value(self, value: Any) -> None:
        """Refuse a value that is not one of the choices, or not within the limits."""
        if self.default is None and (value is None or (isinstance(value, str) and not value)):
            return
        if self.choices:
            for chosen in value.values() if self.is_keyed else [value]:
                check_choice(self.name, chosen, self.choices)
        if self.limits:
            check_whole(self.name, value, *self.limits)


@dataclass(frozen=True)
class Group:
    """Settings that are shown together. `forms` are the app's forms that show them."""

    name: str
    title: Words
    forms: tuple[str, ...] = ()
    folded: bool = False


def is_declared(name: str) -> bool:
    return name in catalog("settings")


@cache
def declared(name: str, job: str = "", *, in_app: bool = False) -> Declaration:
    """The declaration of a setting, with what `job` and the app change in it."""
    entry = catalog("settings")[name]
    changes: dict[str, Any] = {}
    for variant in (_INHERITS.get(job, ""), job, "app" if in_app else ""):
        changes |= entry.get(variant, {}) if variant in _VARIANTS else {}
    return amended(name, changes)


def amended(name: str, changes: Mapping[str, Any]) -> Declaration:
    """A setting's declaration with some keys changed. If it has none, `changes` are all of it."""
    entry = catalog("settings").get(name, {})
    facts = {key: value for key, value in entry.items() if key not in _VARIANTS} | dict(changes)
    if "values_of" in facts:
        facts["values"] = declared(facts.pop("values_of")).values
    kind = TYPES[facts.get("type", "text")]
    usual = {"flag": "--" + name.replace("_", "-"), "metavar": kind.metavar}
    return Declaration(name=name, **_frozen(usual | {"control": kind.control} | facts))


def settings_of(job: str, *, in_app: bool = False) -> list[Declaration]:
    """The settings that a job takes, in the order declared. Those that read claims come first."""
    names = catalog("settings_reading") | catalog("settings")
    every = (declared(name, job, in_app=in_app) for name in names)
    return [setting for setting in every if job in setting.jobs]


def groups() -> list[Group]:
    return [Group(name, **_frozen(entry)) for name, entry in catalog("groups").items()]


def groups_of(job: str, *, in_app: bool = False) -> dict[Group, list[Declaration]]:
    """A job's settings, in the groups that hold any."""
    settings = settings_of(job, in_app=in_app)
    found = {group: [s for s in settings if s.group == group.name] for group in groups()}
    return {group: members for group, members in found.items() if members}


def with_defaults(job: str = "") -> Callable[[C], C]:
    """Under ``@dataclass``, give each field that is set to `DECLARED` its default for `job`."""

    def fill(kind: C) -> C:
        for name in [name for name, value in vars(kind).items() if value is DECLARED]:
            setting = declared(name, job)
            is_mutable = isinstance(setting.new_default(), list | dict)
            default = field(default_factory=setting.new_default) if is_mutable else setting.default
            setattr(kind, name, default)
        return kind

    return fill


def check_fields(record: Any, job: str = "") -> None:
    """Check the choices and limits of each field of a dataclass that is a declared setting."""
    for name in filter(is_declared, (item.name for item in fields(record))):
        declared(name, job).check_value(getattr(record, name))


def _frozen(value: Any) -> Any:
    """TOML's lists as tuples, at any depth."""
    if isinstance(value, dict):
        return {key: _frozen(item) for key, item in value.items()}
    return tuple(value) if isinstance(value, list) else value
