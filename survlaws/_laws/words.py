"""Steps, states and laws as words, to go inside a message."""

from survlaws._base.messages import compose

STEP = {
    "day": compose("day", "jour"),
    "month": compose("month", "mois"),
    "year": compose("year", "année"),
}
STEPS = {
    "day": compose("days", "jours"),
    "month": compose("months", "mois"),
    "year": compose("years", "années"),
}
STATE = {
    "incapacity": compose("incapacity", "incapacité"),
    "invalidity": compose("invalidity", "invalidité"),
}
# As in "the ... law" and « la loi de ... ».
LAW_OF = {
    "incapacity": compose("incapacity", "maintien en incapacité"),
    "transition": compose("transition", "passage en invalidité"),
    "invalidity": compose("invalidity", "maintien en invalidité"),
}
