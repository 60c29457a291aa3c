"""Simulated claims from daily hazards in closed form, without the package's own simulator.

Unlike a table read linearly, they have what real claims have: exits that crowd into the first
days, and a switch to invalidity on one day.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from survlaws import ContinuanceTable, TransitionTable, load_reference

FIRST, LAST = "2019-01-01", "2023-12-31"
WINDOW = {"first_day": FIRST, "last_day": LAST}
AGES, DAYS = np.arange(20, 62), np.arange(1, 1097)


@dataclass(frozen=True)
class Truth:
    """`late` multiplies recoveries after three months; `passing` is the switch's share."""

    late: float = 1.0
    passing: float = 0.8

    @cached_property
    def hazards(self):
        """The daily chances of any exit and of invalidity, by age. No one outlasts day 1,095."""
        age = AGES[:, None] - 40
        recovery = 0.7 * np.exp(-0.018 * age) / (DAYS + 8) * np.where(DAYS > 91, self.late, 1)
        passage = (4e-5 + 1e-3 * (DAYS / 1095) ** 2) * np.exp(0.02 * age)
        recovery[:, 1094:], passage[:, 1094:] = 1 - self.passing, self.passing
        return np.minimum(recovery + passage, 1), passage

    @cached_property
    def alive(self):
        return np.pad(np.cumprod(1 - self.hazards[0], axis=1), ((0, 0), (1, 0)), constant_values=1)

    @cached_property
    def laws(self):
        """By day, with BCAC 2010's invalidity."""
        counts = self.alive[:, :-1] * self.hazards[1]
        return load_reference("bcac2010").replace(
            incapacity=ContinuanceTable(pd.DataFrame(self.alive, AGES), "day"),
            transition=TransitionTable(pd.DataFrame(1e4 * counts, AGES), "day"),
            name="Truth",
        )

    def draw(self, count, seed, deductible=0, first_onset="2015-09-01"):
        """Claims seen inside the window, with their true exits and their length in `days`."""
        random, parts, size = np.random.default_rng(seed), [], max(4 * count, 2000)
        span = (pd.Timestamp(LAST) - pd.Timestamp(first_onset)).days + 1
        while sum(map(len, parts)) < count:
            row = random.triangular(0, 26, len(AGES), size).astype(int)
            luck, days = random.random(size), np.zeros(size, dtype=int)
            for own in np.unique(row):
                days[row == own] = np.searchsorted(-self.alive[own], -luck[row == own])
            passes = (
                random.random(size) * self.hazards[0][row, days - 1]
                < self.hazards[1][row, days - 1]
            )
            onset = pd.Timestamp(first_onset) + pd.to_timedelta(
                random.integers(span, size=size), "D"
            )
            lived = np.ceil(AGES[row] * 365.25) + random.integers(364, size=size)
            part = pd.DataFrame(
                {
                    "birth": onset - pd.to_timedelta(lived, "D"),
                    "onset": onset,
                    "exit": onset + pd.to_timedelta(days - 1, "D"),
                    "outcome": np.where(passes, "invalidity", "recovery"),
                    "benefit": (12_000 * random.lognormal(0, 0.4, size)).round(),
                    "days": days,
                }
            )
            reported = onset + pd.Timedelta(deductible, "D")
            parts.append(
                part[(part["exit"] >= reported) & (part["exit"] >= FIRST) & (reported <= LAST)]
            )
        return pd.concat(parts, ignore_index=True).head(count)

    def reported(self, per_year, seed, deductible, mean_delay):
        """Five years of claims past a deductible, known or not, with their dates of report.

        Onsets are a fifth more frequent in January than on average, and grow by 4% a year. A claim
        is reported after its deductible, with an exponential delay.
        """
        random, days = np.random.default_rng([2, seed]), pd.date_range(FIRST, LAST)
        years = np.arange(-len(days), 0) / 365.25
        onset = days.repeat(
            random.poisson(per_year / 365 * 1.04**years * (1 + 0.2 * np.cos(2 * np.pi * years)))
        )
        row = random.triangular(0, 26, len(AGES), len(onset)).astype(int)
        luck, length = random.random(len(row)) * self.alive[row, deductible], np.zeros_like(row)
        for own in np.unique(row):
            length[row == own] = np.searchsorted(-self.alive[own], -luck[row == own])
        lived = np.ceil(AGES[row] * 365.25) + random.integers(364, size=len(row))
        delay = deductible + random.exponential(mean_delay, len(row)).astype(int)
        columns = {
            "birth": onset - pd.to_timedelta(lived, "D"),
            "onset": onset,
            "reported": onset + pd.to_timedelta(delay, "D"),
            "exit": onset + pd.to_timedelta(length - 1, "D"),
            "outcome": "recovery",
            "benefit": (12_000 * random.lognormal(0, 0.4, len(row))).round(),
            "days": length,
        }
        return pd.DataFrame(columns)


def extract(claims, date=LAST):
    """The claims as they are known on the last day, or at another date."""
    claims = claims[claims.get("reported", claims["onset"]) <= date]
    is_open = claims["exit"] > date
    exits, outcomes = claims["exit"].mask(is_open), claims["outcome"].mask(is_open, "ongoing")
    claims = claims.drop(columns="days", errors="ignore")
    return claims.assign(exit=exits, outcome=outcomes)
