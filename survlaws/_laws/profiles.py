"""Laws by profile: which profile each claim has, and the whole laws of each."""

from collections.abc import Callable
from dataclasses import replace

from survlaws._laws.records import Law, Laws, Transition
from survlaws._laws.sets import replaced


def slim(law: Law) -> Law:
    """A law with only what a valuation needs. The pooled law keeps the errors and the notes."""
    kept = {name: values for name, values in law.layers.items() if name == law.MAIN}
    found = law.with_layers(kept, provenance={}, notes=())
    return replace(found, total=None) if isinstance(found, Transition) else found


def pooled(laws: Laws) -> Laws:
    return replace(laws, profiles=None)


def laws_of_profile(laws: Laws, place: int) -> Laws:
    """The profile's own laws, completed by the pooled ones. Place -1 is for no profile."""
    if laws.profiles is None or place < 0:
        return pooled(laws)
    return replaced(pooled(laws), laws.profiles.laws[place])


def changed(laws: Laws, change: Callable[[Laws], Laws]) -> Laws:
    """The same change made to the pooled laws and to those of each profile."""
    found = change(pooled(laws))
    if laws.profiles is None:
        return found
    own = [change(laws_of_profile(laws, place)).present for place in range(len(laws.profiles.laws))]
    return replace(found, profiles=replace(laws.profiles, laws=tuple(own)))
