"""scikit-learn estimators that turn spells into tables."""

from survlaws.estimators._additive import AdditiveLaw
from survlaws.estimators._classifier import ClassifierLaw
from survlaws.estimators._cox import CoxHeterogeneity
from survlaws.estimators._crude import HoemExposure, KaplanMeierLaw
from survlaws.estimators._death import DeathLaw
from survlaws.estimators._parametric import ParametricLaw
from survlaws.estimators._positioned import PositionedLaw
from survlaws.estimators._smoother import WhittakerHendersonSmoother
from survlaws.estimators._turnbull import TurnbullEM
from survlaws.estimators._whittaker import smooth_counts, smooth_values

__all__ = [
    "AdditiveLaw",
    "ClassifierLaw",
    "CoxHeterogeneity",
    "DeathLaw",
    "HoemExposure",
    "KaplanMeierLaw",
    "ParametricLaw",
    "PositionedLaw",
    "TurnbullEM",
    "WhittakerHendersonSmoother",
    "smooth_counts",
    "smooth_values",
]
