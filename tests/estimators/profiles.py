"""Spells drawn month by month from a known law with covariates, without the package's help."""

import numpy as np
import pandas as pd
from scipy.special import expit

MONTH = 365.25 / 12
KNOTS = np.append(np.floor(np.arange(36) * MONTH), 1096).astype(int)
MONTHS = np.arange(36)


def true_rates(age, is_accident):
    """An accident leaves more slowly than an illness at first, and faster after a few months."""
    base = -0.2 - 0.9 * np.log1p(MONTHS) + 0.03 * MONTHS - 0.02 * (np.asarray(age)[..., None] - 40)
    return expit(base + np.asarray(is_accident)[..., None] * (0.5 - 1.1 * np.exp(-MONTHS / 3)))


def true_survivors(age, is_accident):
    return np.append(1, np.cumprod(1 - true_rates(age, is_accident))) * 1e4


def draw(count, seed, *, peak_at=None, deductibles=(0, 0), accidents=0.3):
    """The hazard is even within a month. `deductibles` are an illness's and an accident's."""
    random = np.random.default_rng(seed)
    lived = random.integers(30 * 366, 64 * 365, count)
    age, is_accident = (lived // 365.25).astype(int), random.random(count) < accidents
    rates = true_rates(age, is_accident)
    if peak_at is not None:
        rates = np.where(lived[:, None] // MONTH + MONTHS == 12 * peak_at, 0.6, rates)
    force = np.cumsum(-np.log1p(-rates), axis=1)
    luck = random.exponential(size=count)
    month = (force < luck[:, None]).sum(axis=1)
    own, rows = month.clip(max=35), np.arange(count)
    share = 1 - (force[rows, own] - luck) / -np.log1p(-rates[rows, own])
    day = np.where(month > 35, 1097, np.ceil(KNOTS[own] + share * np.diff(KNOTS)[own])).astype(int)
    seen = random.integers(1, 3000, count).clip(max=1096)
    onset = pd.Timestamp("2024-01-01") - pd.to_timedelta(seen, "D")
    passes = random.random(count) < expit(-4 + 0.12 * own + is_accident)
    spells = pd.DataFrame(
        {
            "age": age,
            "start": np.where(is_accident, *deductibles[::-1]),
            "stop": np.minimum(day, seen),
            "cause": np.where(day > seen, "censored", np.where(passes, "invalidity", "recovery")),
            "kind": np.where(is_accident, "accident", "illness"),
            "site": random.choice(list("abcde"), count),
            "birth": onset - pd.to_timedelta(lived, "D"),
            "onset": onset,
        }
    )
    return spells[spells["stop"] > spells["start"]].reset_index(drop=True)


def months_left(survivors, month):
    return survivors[month:35].sum() / survivors[month]


def left_in_first_month(model, ages):
    """Accidents seen from day 20 that leave by day 30: predicted over true."""
    rows = pd.DataFrame({"age": ages, "start": 20, "kind": "accident"})
    truth = 1 - (1 - true_rates(np.arange(30, 64), True)[:, 0]) ** (1 / 3)
    return (1 - model.predict_survival(rows, days=30)[30]).mean() / truth.mean()
