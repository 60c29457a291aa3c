"""Backtests, statistical tests and intervals: tables set against spells, claims and each other."""

from survlaws.validation._actual import actual_vs_expected
from survlaws.validation._bootstrap import bootstrap
from survlaws.validation._closed import closed_claims_test
from survlaws.validation._compare import compare_tables
from survlaws.validation._contest import compare_estimators
from survlaws.validation._entry import entry_dependence
from survlaws.validation._exits import backtest_exits
from survlaws.validation._exposures import check_exposures
from survlaws.validation._intervals import confidence_intervals
from survlaws.validation._out_of_time import out_of_time_test
from survlaws.validation._review import review_claims
from survlaws.validation._scores import log_likelihood, logrank_test
from survlaws.validation._tests import chi_square_test, deviance_test, runs_test, signs_test
from survlaws.validation._years import backtest_years

__all__ = [
    "actual_vs_expected",
    "backtest_exits",
    "backtest_years",
    "bootstrap",
    "check_exposures",
    "chi_square_test",
    "closed_claims_test",
    "compare_estimators",
    "compare_tables",
    "confidence_intervals",
    "deviance_test",
    "entry_dependence",
    "log_likelihood",
    "logrank_test",
    "out_of_time_test",
    "review_claims",
    "runs_test",
    "signs_test",
]
