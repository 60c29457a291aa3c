"""Experience tables, backtests and reserves for French sick-leave and disability cover."""

import importlib as _importlib
import pathlib as _pathlib
from typing import TYPE_CHECKING

from survlaws._base.version import __version__ as __version__

# In a checkout, `estimators` and `validation` sit beside this package instead of inside it.
_here = _pathlib.Path(__file__).parent
if not (_here / "estimators").is_dir():
    __path__.append(str(_here.parent))

if TYPE_CHECKING:
    from survlaws._base.errors import SurvlawsError as SurvlawsError
    from survlaws._base.errors import SurvlawsWarning as SurvlawsWarning
    from survlaws._reading.public import ReadingPlan as ReadingPlan
    from survlaws._reading.read import plan_reading as plan_reading
    from survlaws._reading.read import read_claims as read_claims
    from survlaws._spells.builder import SpellBuilder as SpellBuilder
    from survlaws._spells.cumulated import cumulated_deductible as cumulated_deductible
    from survlaws._spells.periods import spells_from_periods as spells_from_periods
    from survlaws._spells.reduce import reduce_claims as reduce_claims
    from survlaws._spells.simulate import simulate_claims as simulate_claims
    from survlaws._tables.continuance import ContinuanceTable as ContinuanceTable
    from survlaws._tables.fetch import fetch as fetch
    from survlaws._tables.lawset import LawSet as LawSet
    from survlaws._tables.life import LifeTable as LifeTable
    from survlaws._tables.public import load_reference as load_reference
    from survlaws._tables.public import read_table as read_table
    from survlaws._tables.transition import TransitionTable as TransitionTable
    from survlaws._workflows.runoff import run_runoff as run_runoff
    from survlaws._workflows.study import run_backtest as run_backtest
    from survlaws._workflows.study import run_study as run_study
    from survlaws._workflows.valuation import run_valuation as run_valuation

# Names load on first use, so that `survlaws --help` does not wait for pandas and scikit-learn.
_HOMES = {
    "ContinuanceTable": "_tables.continuance",
    "LawSet": "_tables.lawset",
    "LifeTable": "_tables.life",
    "ReadingPlan": "_reading.public",
    "SpellBuilder": "_spells.builder",
    "SurvlawsError": "_base.errors",
    "SurvlawsWarning": "_base.errors",
    "TransitionTable": "_tables.transition",
    "cumulated_deductible": "_spells.cumulated",
    "fetch": "_tables.fetch",
    "load_reference": "_tables.public",
    "plan_reading": "_reading.read",
    "read_claims": "_reading.read",
    "read_table": "_tables.public",
    "reduce_claims": "_spells.reduce",
    "run_backtest": "_workflows.study",
    "run_runoff": "_workflows.runoff",
    "run_study": "_workflows.study",
    "run_valuation": "_workflows.valuation",
    "simulate_claims": "_spells.simulate",
    "spells_from_periods": "_spells.periods",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> object:
    if name in _HOMES:
        return getattr(_importlib.import_module(f"survlaws.{_HOMES[name]}"), name)
    if name in ("estimators", "reserves", "validation"):
        return _importlib.import_module(f"survlaws.{name}")
    raise AttributeError(f"module 'survlaws' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "estimators", "reserves", "validation", "__version__"]
