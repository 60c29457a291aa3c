"""The simulated portfolio of the demo."""

import pandas as pd

from survlaws._claims.read import read_claims
from survlaws._spells.simulate import simulate_claims
from survlaws._tables.references import load_reference

WINDOW = ("2019-01-01", "2023-12-31")
AGES = (23, 61)
FILES = {"incapacity": "simulated_claims.csv", "invalidity": "simulated_invalidity.csv"}


def demo_frame(state: str) -> pd.DataFrame:
    """Simulated claims of a portfolio that leaves sick leave a little faster than BCAC 2010."""
    bcac = load_reference("bcac2010")
    truth = bcac.replace(incapacity=bcac.incapacity.with_margin(-0.06))
    if state == "invalidity":
        return simulate_claims(truth, 15_000, window=WINDOW, ages=(35, 61), state=state, seed=2)
    covariates = {
        "sex": {"F": 0.96, "M": 1.04},
        "category": {"manager": 1.05, "employee": 1.0, "worker": 0.95},
    }
    return simulate_claims(
        truth,
        100_000,
        window=WINDOW,
        ages=AGES,
        deductibles={0: 0.6, 3: 0.3, 30: 0.1},
        covariates=covariates,
        seed=1,
    )


def demo_claims(state: str) -> pd.DataFrame:
    claims = read_claims(demo_frame(state))
    claims.attrs["name"] = FILES[state]
    return claims
