"""The additive law's terms, as figures and as pictures."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from survlaws._base import plots
from survlaws._base.chance import critical
from survlaws._base.errors import check_choice, refusal
from survlaws._base.language import Language
from survlaws._base.types import Array
from survlaws.estimators._additive.model import Model
from survlaws.estimators._additive.terms import BASE, Bases
from survlaws.estimators._shared.covariates import Covariate

_LEVELS_DRAWN = 6
_MARGIN = 2  # years of attained age, on each side of the features


@dataclass(frozen=True)
class Effects:
    model: Model
    bases: Bases
    covariates: Sequence[Covariate]
    cause: str | None

    @property
    def names(self) -> list[str]:
        return [term.name for term in self.model.fit.terms]

    def frame(self, name: str) -> pd.DataFrame:
        fit, periods, weights = self.model.fit, self.bases.periods, self.bases.weights
        place = self.names.index(check_choice("term", name, self.names))
        term, own = fit.terms[place], fit.places[place]
        if self.model.extras.ridge.features and place == len(self.names) - 1:
            index, levels = self._attained_ages()
            # Durations are averaged by their length, as in a reserve. If they were weighted by
            # exits, the first period would dominate.
            basis = term.basis[0, ~periods.is_switch].mean(axis=0, keepdims=True)
        else:
            labels = self.covariates[place - 1].labels if place else (BASE,)
            durations = np.where(periods.is_switch, periods.grid.periods, periods.columns)
            index = pd.MultiIndex.from_product([labels, durations], names=["level", "duration"])
            levels = term.levels[: len(labels)]
            by_age = weights.sum(axis=1) if len(term.ages) > 1 else None
            basis = np.average(term.basis, axis=0, weights=by_age)
        design = np.einsum("lr,kp->lkrp", levels, basis).reshape(len(index), -1)
        effect = design @ fit.coefficients[own]
        margin = critical(0.95) * np.linalg.norm(design @ fit.root[own], axis=1)
        columns = {"odds_ratio": effect, "lower": effect - margin, "upper": effect + margin}
        return pd.DataFrame({key: np.exp(v) for key, v in columns.items()}, index=index)

    def _attained_ages(self) -> tuple[pd.Index, Array]:
        ridge = self.model.extras.ridge
        places, margin = [at for at, _ in ridge.features], _MARGIN * ridge.per_year
        attained = np.arange(max(min(places) - margin, 0), max(places) + margin + 1)
        kinds, classes = ridge.classes
        return pd.Index(attained / ridge.per_year, name="attained_age"), kinds[classes[attained]]

    def plot(self, name: str | None, ax: Any, say: Language) -> Any:
        if name is None and ax is not None and len(self.names) > 1:
            raise refusal("effects-on-one-axis")
        if name is not None or ax is not None:
            return self._draw(name or BASE, ax, say)
        import matplotlib.pyplot as plt

        across = min(len(self.names), 2)
        down = -(-len(self.names) // across)
        figure = plt.figure(figsize=(5.6 * across, 3.4 * down), layout="constrained")
        for place, each in enumerate(self.names, start=1):
            self._draw(each, figure.add_subplot(down, across, place), say)
        return figure

    def _draw(self, name: str, ax: Any, say: Language) -> Any:
        frame, periods = self.frame(name), self.bases.periods
        label = say("Odds ratio of leaving", "Rapport de cotes de la sortie")
        if self.cause is not None:
            label = say("Odds ratio of the cause", "Rapport de cotes du motif de sortie")
        if frame.index.nlevels == 1:
            title = say("Attained age", "Âge atteint")
            ax = plots.axes(ax, title, label, title)
            ax.step(frame.index, frame["odds_ratio"], where="post", color=plots.BLUE)
            limits = frame["lower"], frame["upper"]
            ax.fill_between(frame.index, *limits, step="post", color=plots.BLUE, alpha=0.15, lw=0)
        else:
            whole = say(
                "All claims, against the reference", "Tous sinistres, par rapport à la référence"
            )
            across = plots.duration_label(say, periods.grid.step)
            across += (
                say("; dot: the switch at three years", " ; point : passage à trois ans")
                * periods.has_switch
            )
            ax = plots.axes(ax, across, label, whole if name == BASE else name)
            for level, color in zip(self._drawn(name), plots.PALETTE, strict=False):
                _curve(ax, frame.loc[level], periods.is_switch, color, level[:30])
            if name != BASE:
                plots.legend(ax)
        ax.axhline(1, color=plots.GREY, linewidth=1)
        plots.log_scale(ax, say)
        plots.whole_ticks(ax.xaxis)
        return ax

    def _drawn(self, name: str) -> list[str]:
        if not (place := self.names.index(name)):
            return [BASE]
        covariate = self.covariates[place - 1]
        return [covariate.labels[level] for level in covariate.typical(_LEVELS_DRAWN)]


def _curve(ax: Any, rows: pd.DataFrame, is_switch: Array, color: str, label: str) -> None:
    usual, switch = rows[~is_switch], rows[is_switch]
    ax.plot(usual.index, usual["odds_ratio"], color=color, label=label)
    ax.fill_between(usual.index, usual["lower"], usual["upper"], color=color, alpha=0.12, lw=0)
    ax.plot(switch.index, switch["odds_ratio"], "o", color=color, markersize=4)
