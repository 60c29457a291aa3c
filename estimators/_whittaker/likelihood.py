"""Penalised likelihood on a grid, and the choice of its penalties by REML or GCV."""

import warnings
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit, logit, xlogy
from sklearn.exceptions import ConvergenceWarning

from survlaws._base.arrays import divide
from survlaws._base.errors import SurvlawsError, refusal
from survlaws._base.types import Array
from survlaws.estimators._whittaker.banded import Factor, Penalty

_NEWTON_STEPS = 100
_REFINEMENTS = 4
_WARM_UP_STEPS = 4
# Newton's search for the logs of the penalties. A term with less freedom than `_SETTLED` is close
# to a plateau, where it gives way to a descent.
_FAST_STEPS, _LONGEST_STEP, _LAST_STEP, _SETTLED = 16, 4.0, 2e-3, 2.0
# Penalties are sought within these multiples of the mean weight. Past the upper one, the fit is
# a polynomial to working precision.
_SEARCH_RANGE = (1e-7, 1e9)


@dataclass(frozen=True)
class Data:
    """What is smoothed: `seen` values, events or successes; their weight, exposure or trials.

    The model of ``offset + θ`` is the mean, the log rate or the logit. A Gaussian's `scale` is
    the variance of a value of weight 1, or None to estimate it.
    """

    family: str
    seen: Array
    size: Array
    offset: Array
    scale: float | None = 1.0

    @property
    def T(self) -> "Data":
        return replace(
            self, seen=self.seen.T.copy(), size=self.size.T.copy(), offset=self.offset.T.copy()
        )

    @cached_property
    def _saturated(self) -> float:
        share = divide(self.seen, self.size, 1.0)
        if self.family == "poisson":
            return float((xlogy(self.seen, share) - self.seen).sum())
        return float((xlogy(self.seen, share) + xlogy(self.size - self.seen, 1 - share)).sum())

    def at(self, theta: Array) -> tuple[float, Array, Array, Array]:
        """The deviance and, by cell, the score, the weight and the weight's derivative."""
        eta = theta + self.offset
        if self.family == "gaussian":
            score = self.size * (self.seen - eta)
            return float((score * (self.seen - eta)).sum()), score, self.size, np.zeros_like(eta)
        if self.family == "poisson":
            mean = self.size * np.exp(np.minimum(eta, 300))
            return (
                2 * (self._saturated - (self.seen * eta - mean).sum()),
                self.seen - mean,
                mean,
                mean,
            )
        rate = expit(eta)
        weight = self.size * rate * expit(-eta)
        likelihood = (self.seen * eta - self.size * np.logaddexp(0, eta)).sum()
        return (
            2 * (self._saturated - likelihood),
            self.seen - self.size * rate,
            weight,
            weight * (1 - 2 * rate),
        )

    def rough(self) -> tuple[Array, Array]:
        """Crude values of θ and their weights, finite even in cells without events."""
        if self.family == "gaussian":
            return self.seen - self.offset, self.size
        mean = self.seen.sum() / self.size.sum()
        prior = (
            0.5 / max(mean, 1e-12) if self.family == "poisson" else 0.5 / np.clip(mean, 1e-12, 1)
        )
        rate = (self.seen + mean * prior) / (self.size + prior)
        theta = (np.log(rate) if self.family == "poisson" else logit(rate)) - self.offset
        return theta, self.at(theta)[2]


@dataclass(frozen=True)
class Fit:
    """The maximum for given `strengths` of the penalty's three terms."""

    strengths: Array
    theta: Array
    deviance: float
    roughness: Array
    weights: Array
    weight_slopes: Array
    factor: Factor

    @property
    def edf(self) -> float:
        return float((self.weights * self.factor.variances).sum())


def maximise(
    data: Data, penalty: Penalty, strengths: Array, theta: Array | None = None, tol: float = 1e-7
) -> Fit:
    """Newton's method with step halving, until no cell moves by more than `tol`."""
    if theta is None:
        crude, weights = data.rough()
        theta = penalty.factor(weights, strengths).solve(weights * crude)
    deviance, score, weights, slopes = data.at(theta)
    roughness = strengths * penalty.values(theta)
    for iteration in range(_NEWTON_STEPS):
        factor = penalty.factor(weights, strengths)
        gradient = score - np.einsum("t,tij->ij", strengths, penalty.slopes(theta))
        step = factor.solve(gradient)
        fit = Fit(strengths, theta, deviance, roughness, weights, slopes, factor)
        before = deviance + roughness.sum()
        for halving in range(40):
            theta = fit.theta + step / 2**halving
            deviance, score, weights, slopes = data.at(theta)
            roughness = strengths * penalty.values(theta)
            if deviance + roughness.sum() <= before + 1e-9 * (abs(before) + data.size.sum()):
                break
        # In a stiff system rounding bounds how small a step can get, but not how little it gains.
        is_flat = np.abs(step).max() < 1e-3 and (step * gradient).sum() < 1e-13
        is_done = np.abs(step).max() < tol or is_flat
        if data.family == "gaussian":  # one step solves it; further ones only mend rounding
            is_done = np.abs(step).max() <= 1e-10 * np.abs(theta).max() or iteration == _REFINEMENTS
        if is_done:
            return replace(fit, theta=theta, deviance=deviance, roughness=roughness)
    raise np.linalg.LinAlgError("no finite maximum")


def residual_scale(data: Data, fit: Fit) -> float:
    """The variance of a value of weight 1: as given, or by REML."""
    if data.scale is not None:
        return data.scale
    unpenalised = fit.theta.size - fit.factor.penalty.log_determinant(fit.strengths)[1].sum()
    freedom = max(np.count_nonzero(data.size) - unpenalised, 1.0)
    return float(max(fit.deviance + fit.roughness.sum(), 1e-300) / freedom)


class Search:
    """Choose the strengths marked `free`. Each fit starts from the one before."""

    def __init__(self, data: Data, penalty: Penalty, strengths: Array, free: Array) -> None:
        self.data, self.penalty, self.strengths, self.free = data, penalty, strengths, free
        typical = data.rough()[1].mean()
        stiffness = 4.0 ** np.array([*penalty.orders, 0])[free] / 16
        self.low = np.full(free.sum(), np.log(typical * _SEARCH_RANGE[0]))
        self.high = np.log(typical * _SEARCH_RANGE[1] / np.maximum(stiffness, 1))
        self.start = np.full(free.sum(), np.log(typical))
        self.fit: Fit | None = None
        self.pushes, self.drift = np.zeros((2, free.sum(), *penalty.shape))

    def at(self, logs: Array, tol: float = 1e-4) -> Fit:
        strengths, theta = self.strengths.copy(), None
        strengths[self.free] = np.exp(logs)
        if self.fit is not None:
            moved = np.clip(logs - np.log(self.fit.strengths[self.free]), -1, 1)
            theta = self.fit.theta + np.tensordot(moved, self.drift, 1)
        self.fit = maximise(self.data, self.penalty, strengths, theta, tol)
        return self.fit

    def reml(self, logs: Array, tol: float = 1e-4) -> tuple[float, Array, Array]:
        """Minus twice the log marginal likelihood (Laplace); its gradient is ``cost − gain``."""
        fit = self.at(logs, tol)
        log_determinant, ranks = self.penalty.log_determinant(fit.strengths)
        scale = residual_scale(self.data, fit)
        value = (
            (fit.deviance + fit.roughness.sum()) / scale
            + fit.factor.log_determinant
            - log_determinant
        )
        if self.data.scale is None:
            value += max(
                np.count_nonzero(self.data.size) - fit.theta.size + ranks.sum(), 1.0
            ) * np.log(scale)
        self.pushes = (fit.strengths[:, None, None] * self.penalty.slopes(fit.theta))[self.free]
        self.drift = -fit.factor.solve(self.pushes)
        through_weights = (self.drift * (fit.factor.variances * fit.weight_slopes)).sum(axis=(1, 2))
        gain = (ranks - fit.factor.traces(fit.weights, fit.strengths))[self.free]
        return float(value), fit.roughness[self.free] / scale + through_weights, gain

    def by_reml(self) -> Fit:
        with suppress(np.linalg.LinAlgError):
            if (logs := self._by_newton()) is not None:
                return self.at(logs, tol=1e-7)
        self.fit = None
        return self._by_descent()

    def _by_newton(self) -> Array | None:
        """Solve ``log cost = log gain``, in a few steps where the data settle every penalty.

        The slopes of the cost are nearly free. Those of the gain start as those of a long even
        grid, whose freedom goes as ``λ^(−1/2z)``, and follow Broyden's update.
        """
        logs, step, before = self.start, np.ones(len(self.start)), None
        orders = np.array([*self.penalty.orders, 1.5])[self.free]
        gain_slopes = np.tile(-0.45 / orders, (len(logs), 1))
        for _ in range(_FAST_STEPS):
            value, cost, gain = self.reml(
                logs, tol=float(np.clip(np.abs(step).max() / 4, 1e-4, 0.3))
            )
            if min(cost.min(), gain.min()) < _SETTLED or (before and value > before[0] + 1):
                return None
            if before:
                missed = np.log(gain / before[1]) - gain_slopes @ step
                gain_slopes += np.outer(missed, step) / (step @ step)
            pushes, drift = (each.reshape(len(logs), -1) for each in (self.pushes, self.drift))
            roughness = pushes @ self.fit.theta.ravel() if self.fit else cost
            slopes = np.eye(len(logs)) + 2 * (pushes @ drift.T) / roughness[:, None] - gain_slopes
            # Far from the best penalties the criterion may bend the wrong way.
            slopes += np.eye(len(logs)) * max(0, 0.1 - np.linalg.eigvals(slopes).real.min())
            step = np.linalg.solve(slopes, np.log(gain / cost))
            step *= min(1, _LONGEST_STEP / np.abs(step).max(initial=1e-300))
            logs, before = logs + step, (value, gain)
            if ((logs < self.low) | (logs > self.high)).any():
                return None
            if np.abs(step).max() < _LAST_STEP:
                return np.asarray(logs)
        return None

    def _by_descent(self) -> Fit:
        # Fellner-Schall steps, which balance cost and gain, get near fast; a quasi-Newton ends it.
        logs, gain, value = self.start, np.ones(len(self.start)), 0.0
        for _ in range(_WARM_UP_STEPS):
            value, cost, gain = self.reml(logs, tol=0.3)
            step = np.log(np.maximum(gain, 1e-9) / np.maximum(cost, 1e-9))
            logs = np.clip(logs + np.clip(1.5 * step, -3, 3), self.low, self.high)
        unit = np.sqrt(np.clip(gain / 2, 0.25, None))

        def objective(point: Array) -> tuple[float, Array]:
            try:
                own, cost, gain = self.reml(point / unit)
            except np.linalg.LinAlgError:
                # A leap to penalties so far apart that rounding hides the maximum: turn back.
                away = point - logs * unit
                return value + away @ away + 1, 2 * away
            return own, (cost - gain) / unit

        bounds = list(zip(self.low * unit, self.high * unit, strict=True))
        options = {"gtol": 2e-3, "ftol": 1e-10, "maxiter": 60, "maxls": 8}
        found = minimize(
            objective, logs * unit, jac=True, method="L-BFGS-B", bounds=bounds, options=options
        )
        _warn_if_unfinished(found.nit >= options["maxiter"], "REML")
        return self.at(found.x / unit, tol=1e-7)

    def by_gcv(self) -> Fit:
        cells = np.count_nonzero(self.data.size)

        def objective(logs: Array) -> float:
            fit = self.at(logs)
            return float(np.log(max(fit.deviance, 1e-300) / max(cells - fit.edf, 1e-3) ** 2))

        start = np.log(self.by_reml().strengths[self.free])
        self.drift[:] = 0
        inward = np.where(start + 1 > self.high, -1, 1)
        simplex = np.vstack([start, start + np.diag(inward)])
        options = {"xatol": 0.01, "fatol": 1e-7, "initial_simplex": simplex}
        bounds = list(zip(self.low - 1e-9, self.high + 1e-9, strict=True))
        found = minimize(objective, start, method="Nelder-Mead", bounds=bounds, options=options)
        _warn_if_unfinished(not found.success, "GCV")
        return self.at(found.x, tol=1e-7)


def _warn_if_unfinished(is_unfinished: bool, criterion: str) -> None:
    if is_unfinished:
        message = (
            f"The search for the penalty by {criterion} stopped early. Give the penalty yourself."
        )
        warnings.warn(message, ConvergenceWarning, stacklevel=4)


def undetermined() -> SurvlawsError:
    return refusal("undetermined-surface")
