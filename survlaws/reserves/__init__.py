"""Reserve factors, and the valuation of open claims."""

from survlaws.reserves._curve import read_curve
from survlaws.reserves._factors import (
    death_factors,
    incapacity_factors,
    invalidity_factors,
    pending_invalidity_factors,
)
from survlaws.reserves._present_values.discount import check_rate
from survlaws.reserves._unknown.result import claims_to_come
from survlaws.reserves._valuation import compare_bases, value_claims

__all__ = [
    "check_rate",
    "claims_to_come",
    "compare_bases",
    "death_factors",
    "incapacity_factors",
    "invalidity_factors",
    "pending_invalidity_factors",
    "read_curve",
    "value_claims",
]
