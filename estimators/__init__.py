"""scikit-learn estimators that turn spells into tables."""

from survlaws.estimators._additive.estimator import AdditiveLaw
from survlaws.estimators._cox.estimator import CoxHeterogeneity
from survlaws.estimators._crude.hoem import HoemExposure
from survlaws.estimators._crude.kaplan_meier import KaplanMeierLaw
from survlaws.estimators._crude.turnbull import TurnbullEM
from survlaws.estimators._parametric.estimator import ParametricLaw
from survlaws.estimators._profiled.classifier import ClassifierLaw
from survlaws.estimators._shared.risk_model import as_risk_model
from survlaws.estimators._smoothed.death import DeathLaw
from survlaws.estimators._smoothed.positioned import PositionedLaw
from survlaws.estimators._smoothed.smoother import WhittakerHendersonSmoother
from survlaws.estimators._whittaker.arrays import smooth_counts, smooth_values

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
    "as_risk_model",
    "smooth_counts",
    "smooth_values",
]
