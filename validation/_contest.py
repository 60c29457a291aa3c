"""Estimators set against each other, on claims that they have not seen."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from survlaws._base import plots
from survlaws._base.chance import critical
from survlaws._base.errors import check_whole, refusal
from survlaws._base.language import Language
from survlaws._base.notes import quiet
from survlaws._base.result import Result
from survlaws._base.sharing import each_of
from survlaws._base.time import day_number, iso_date
from survlaws._base.types import Array
from survlaws._claims.coded import day_numbers
from survlaws._spells.arrays import CENSORED, as_frame, as_spells
from survlaws._tables.unwrap import law_of
from survlaws.estimators._shared.base import LawEstimator, spell_scores

CROSS_VALIDATION, OUT_OF_TIME = "cross-validation", "out-of-time"
Split = tuple[pd.DataFrame, pd.DataFrame]


@dataclass(frozen=True, repr=False, eq=False)
class EstimatorComparison(Result):
    """The result of `compare_estimators`.

    Attributes
    ----------
    scores : DataFrame
        By test and estimator: the mean `log_likelihood` of a claim; its `gain` over the first
        estimator's, per 1,000 claims; and the `std_error` of that gain, claim by claim. That error
        leaves out the sampling error of the fits themselves.
    """

    scores: pd.DataFrame

    @property
    def best(self) -> str:
        """The estimator that cross-validation scores highest."""
        return str(self.scores.loc[CROSS_VALIDATION, "gain"].idxmax())

    def to_frame(self) -> pd.DataFrame:
        """The scores."""
        return self.scores.copy()

    def plot(self, *, ax: Any = None, lang: str = "en") -> Any:
        """The gains, with their 95% intervals."""
        say = Language(lang)
        label = say(
            "Log-likelihood gained per 1,000 claims",
            "Gain de log-vraisemblance pour 1 000 sinistres",
        )
        gain, margin = self.scores["gain"], critical(0.95) * self.scores["std_error"]
        names = [f"{name}, {title_of(test, say).lower()}" for test, name in self.scores.index]
        ax = plots.forest(plots.axes(ax, label), names, gain, gain - margin, gain + margin, rule=0)
        plots.plain_ticks(ax.xaxis, say)
        return ax

    def _headline(self) -> str:
        return f"On claims left out of the fit, {self.best} predicts best"


def title_of(test: str, say: Language) -> str:
    if test == CROSS_VALIDATION:
        return say("Cross-validation", "Validation croisée")
    return say("Out of time", "Hors échantillon")


def compare_estimators(
    estimators: Mapping[str, Any], spells: Any, *, split: Any = None, folds: int = 5, seed: int = 0
) -> EstimatorComparison:
    """Score estimators on the same held-out claims, by cross-validation and out of time.

    Parameters
    ----------
    estimators : mapping of name to estimator
        Estimators from `survlaws.estimators`, all with the same horizon and cause. Gains are
        measured against the first.
    spells : DataFrame
        From `SpellBuilder`. A row of weight n counts as n claims, which may go to different folds.
    split : date, optional
        Also fit on what was known before this day, and score from it on.
    folds, seed : int
        The number of folds of the cross-validation, and the seed that draws them.

    Examples
    --------
    >>> from survlaws import SpellBuilder, load_reference, simulate_claims
    >>> from survlaws.estimators import AdditiveLaw
    >>> from survlaws.validation import compare_estimators
    >>> ratios = {"sex": {"F": 1.0, "M": 1.4}}
    >>> claims = simulate_claims(load_reference("bcac2010"), 5000, covariates=ratios, seed=1)
    >>> spells = SpellBuilder(("2019-01-01", "2023-12-31")).transform(claims)
    >>> models = {"by age": AdditiveLaw(), "by sex too": AdditiveLaw(["sex"])}
    >>> compare_estimators(models, spells, split="2023-01-01").best
    'by sex too'
    """
    is_mapping = isinstance(estimators, Mapping) and len(estimators)
    if not (is_mapping and all(isinstance(model, LawEstimator) for model in estimators.values())):
        raise refusal("not-estimators")
    frame = as_frame(spells)
    tests = {CROSS_VALIDATION: contest(estimators, folds_of(frame, folds, seed))}
    if split is not None:
        tests[OUT_OF_TIME] = contest(estimators, [_at(frame, day_number("split", split))])
    return comparison_of(tests)


def comparison_of(tests: Mapping[str, pd.DataFrame]) -> EstimatorComparison:
    return EstimatorComparison(pd.concat(tests, names=["test", "estimator"]))


def contest(models: Mapping[str, LawEstimator], splits: Iterable[Split]) -> pd.DataFrame:
    """Fit each model on the first spells of each split, and score it on the second."""
    scored = each_of([partial(_scores, models, *split) for split in splits])
    values, weights = (np.hstack(parts) for parts in zip(*scored, strict=True))
    gains, shares = values - values[0], weights / weights.sum()
    variance = (gains - (gains @ shares)[:, None]) ** 2 @ shares / weights.sum()
    columns = {"gain": 1000 * gains @ shares, "std_error": 1000 * np.sqrt(variance)}
    return pd.DataFrame({"log_likelihood": values @ shares, **columns}, index=list(models))


def _scores(models: Mapping[str, LawEstimator], known: Any, unknown: Any) -> tuple[Array, Array]:
    """By model, the score of each spell; and the spells' weights."""
    with quiet():
        fits = [clone(model).fit(known) for model in models.values()]
        scores = [spell_scores(fit, unknown) for fit in fits]
    laws = [law_of(fit.table_) for fit in fits]
    if len({(law.grid.days, law.cause) for law in laws}) > 1:
        raise refusal("scores-differ-in-kind")
    return np.array([values for values, _ in scores]), scores[0][1]


def folds_of(frame: pd.DataFrame, folds: int, seed: int) -> Iterator[Split]:
    usable, random = as_spells(frame, intervals=True), np.random.default_rng(seed)
    count, rows = check_whole("folds", folds, 2, 100), frame.iloc[usable.row]
    whole, rest = np.divmod(usable.weight, 1)
    weights = random.multinomial(whole.astype(np.int64), np.full(count, 1 / count)).astype(float)
    weights[np.arange(len(rest)), random.integers(count, size=len(rest))] += rest
    for fold in np.flatnonzero(weights.any(axis=0)):
        others = np.delete(weights, fold, axis=1).sum(axis=1)
        yield rows.assign(weight=others), rows.assign(weight=weights[:, fold])


def _at(frame: pd.DataFrame, day: int) -> Split:
    """Split spells at a day. One that spans it is censored for the fit, and enters for the test."""
    if "onset" not in frame.columns or frame["onset"].isna().all():
        raise refusal("window-without-dates")
    spells = as_spells(frame)
    rows = frame.iloc[spells.row]
    elapsed = day - day_numbers(rows["onset"]) - np.asarray(rows.get("gap_days", 0))
    cut = elapsed.clip(spells.start, spells.stop)
    if (cut == spells.start).all() or (cut == spells.stop).all():
        raise refusal("split-outside-window", window=frame.attrs.get("window"), day=iso_date(day))
    before = replace(spells, stop=cut, cause=np.where(cut < spells.stop, CENSORED, spells.cause))
    own = before.to_frame()
    return rows.assign(stop=cut, cause=own["cause"].array), rows.assign(start=cut)
