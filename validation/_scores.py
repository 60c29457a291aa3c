"""Single figures on spells: the likelihood under a table, and the log-rank test of segments."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from survlaws._base.arrays import divide
from survlaws._base.errors import refusal
from survlaws._claims.segments import segments
from survlaws._laws.daily import daily_hazards
from survlaws._spells.arrays import as_frame, as_spells
from survlaws._spells.counts import Counts
from survlaws._spells.expected import log_likelihoods
from survlaws._tables.public import Table
from survlaws._tables.unwrap import law_of


def log_likelihood(spells: Any, table: Table) -> float:
    """The mean log-likelihood of spells under any table, on the scale of the estimators' `score`.

    Examples
    --------
    >>> import pandas as pd
    >>> from survlaws import load_reference
    >>> from survlaws.validation import log_likelihood
    >>> spells = pd.DataFrame({"age": [40], "stop": [30], "event": [0]})  # log(4073 / 10,000)
    >>> round(log_likelihood(spells, load_reference("bcac2010").incapacity), 4)
    -0.8982
    """
    usable = as_spells(spells, intervals=True)
    if not len(usable):
        raise refusal("nothing-to-score")
    ages, rows = np.unique(usable.age, return_inverse=True)
    law = law_of(table)
    return float(
        np.average(
            log_likelihoods(daily_hazards(law, ages), rows, usable, law.cause),
            weights=usable.weight,
        )
    )


def logrank_test(spells: Any, by: str) -> pd.DataFrame:
    """The log-rank test that the segments of a column share one law, with delayed entry.

    It does not allow for age: for that, use `CoxHeterogeneity`.

    Returns
    -------
    DataFrame
        By segment: `spells`, `observed` and `expected` exits, their `ratio` (the size of the
        gap), and the `p_value` of that segment against the rest. The test of all segments
        together is in the columns `statistic` and `overall_p_value`.

    Examples
    --------
    >>> from survlaws import SpellBuilder, load_reference, simulate_claims
    >>> from survlaws.validation import logrank_test
    >>> ratios = {"sex": {"F": 1, "M": 1.3}}
    >>> claims = simulate_claims(load_reference("bcac2010"), 5000, covariates=ratios, seed=1)
    >>> result = logrank_test(SpellBuilder(("2019-01-01", "2023-12-31")).transform(claims), "sex")
    >>> bool(result.loc["M", "ratio"] > 1), bool(result.loc["M", "p_value"] < 0.001)
    (True, True)
    """
    frame = as_frame(spells)
    usable = as_spells(frame)
    levels = segments(frame.iloc[usable.row], by)
    if len(levels.categories) < 2:
        raise refusal("single-segment", column=by)
    counts = Counts.of(
        usable, levels.codes.astype(np.int64), len(levels.categories), int(usable.stop.max())
    )
    at_risk, exits = counts.at_risk.sum(axis=0), counts.exits().sum(axis=0)
    shares = divide(counts.at_risk, at_risk, 0.0)
    spread = divide(exits * (at_risk - exits), at_risk - 1, 0.0)  # hypergeometric, so ties count
    covariance = np.diag(shares @ spread) - (shares * spread) @ shares.T
    observed, expected = counts.exits().sum(axis=1), shares @ exits
    statistic = (
        (observed - expected)
        @ np.linalg.pinv(covariance, rcond=1e-10, hermitian=True)
        @ (observed - expected)
    )
    freedom = np.linalg.matrix_rank(covariance, rtol=1e-10, hermitian=True)
    columns = {
        "spells": counts.entries.sum(axis=1),
        "observed": observed,
        "expected": expected,
        "ratio": divide(observed, expected),
        "p_value": chdtrc(1, divide((observed - expected) ** 2, np.diag(covariance))),
        "statistic": statistic,
        "overall_p_value": chdtrc(freedom, statistic) if freedom else np.nan,
    }
    return pd.DataFrame(columns, index=pd.Index(levels.categories, name="segment"))
