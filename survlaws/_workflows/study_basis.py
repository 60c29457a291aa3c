"""The state that a study is about, its reference, and its retirement age."""

from dataclasses import replace

from survlaws._base.errors import refusal
from survlaws._base.language import Language
from survlaws._base.time import GRACE
from survlaws._laws.names import shown_name
from survlaws._laws.records import Laws
from survlaws._laws.sets import retiring_at
from survlaws._study.settings import Settings
from survlaws._tables.references import bcac2010
from survlaws._tables.unwrap import resolve_life
from survlaws._workflows.inputs import Job


def basis_of(job: Job[Settings]) -> tuple[Settings, Laws, int]:
    """The settings with their state, the reference at the retirement age, and that age."""
    settings = job.settings
    reference = retiring_at(job.laws("reference"), settings.retirement_age, resolve_life("td88-90"))
    state = settings.state or ("invalidity" if reference.incapacity is None else "incapacity")
    reference.staying(state)
    own = reference.invalidity or bcac2010().staying("invalidity")
    retirement = settings.retirement_age or own.retirement_age
    if retirement is None:
        raise refusal("no-retirement-age")
    if state == "invalidity" and settings.grace not in (0, GRACE):
        raise refusal("grace-in-invalidity")
    if state == "invalidity" and (job.has("invalidity") or settings.step != "month"):
        raise refusal("invalidity-alone")
    name = shown_name(reference.name, Language(settings.lang))
    return replace(settings, state=state), replace(reference, name=name), retirement
