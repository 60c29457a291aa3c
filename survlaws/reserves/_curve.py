"""Read a yield curve from a file, as yearly zero-coupon rates by maturity in years."""

import numpy as np

from survlaws._base.errors import refusal
from survlaws._base.messages import compose
from survlaws._base.notes import Note, note, warn
from survlaws._base.time import YEAR
from survlaws._base.types import Array, FilePath
from survlaws._files import formats
from survlaws._files.labels import tidy
from survlaws._files.numbers import parse_numbers
from survlaws._laws.words import STEPS
from survlaws._tables.cells import says
from survlaws.reserves._curve_layout import (
    FACTOR,
    FORWARD,
    MATURITY,
    SPOT,
    UNITS,
    CurveSheet,
    find_curve,
)

_PER_YEAR = {"day": YEAR, "month": 12, "year": 1}
# A rate above 0.15 is not taken as a fraction, and a maturity above 150 is not taken as years.
_LARGEST_RATE, _LONGEST = 0.15, 150
_THE_CURVE = compose("the curve", "la courbe")


def read_curve(
    path: FilePath, *, country: str | None = None, adjusted: bool | None = None
) -> dict[float, float]:
    """Read a yield curve: maturities and rates under a header, or EIOPA's workbook.

    Maturities are in years, unless the header or the cells say months or days. Rates are fractions
    or percentages. Forward rates and discount factors, if so headed, are turned into spot rates.

    Parameters
    ----------
    path : path
        The file, in any format that `read_table` takes.
    country : str, optional
        The header of the column to read, if there are several: ``France`` or ``FR`` for EIOPA.
    adjusted : bool, optional
        With or without the volatility adjustment. EIOPA's workbook needs it. Its shocked curves
        are never read.

    Returns
    -------
    dict
        Yearly zero-coupon rates by maturity in years, to give as a `rate`.

    Examples
    --------
    >>> from pathlib import Path
    >>> from survlaws.reserves import read_curve
    >>> lines = ["Maturité (mois);Taux (%)", "6;2", "120;2,5"]
    >>> _ = Path("courbe.csv").write_text(chr(10).join(lines), encoding="utf-8")
    >>> read_curve("courbe.csv")
    {0.5: 0.02, 10.0: 0.025}
    """
    curve, notes = curve_with_notes(path, country, adjusted)
    warn(notes)
    return curve


def curve_with_notes(
    path: FilePath, country: str | None = None, adjusted: bool | None = None
) -> tuple[dict[float, float], list[Note]]:
    """The curve, and what was decided in reading it."""
    if adjusted not in (None, True, False):
        raise refusal("curve-which-adjustment")
    with formats.reading(path) as file:
        cells = find_curve(file, country, adjusted)
        notes = list(cells.notes)
        years = _years(cells, notes)
        if len(set(years)) < len(years):
            raise refusal("curve-repeats")
        rates = _spot_rates(cells, years, notes)
        if not len(rates):
            raise refusal("curve-layout")
        if (years == 0).any():
            notes.append(note("curve-zero-maturity"))
        return dict(zip(years[years > 0].tolist(), rates.tolist(), strict=True)), notes


def _unit(*texts: str) -> str | None:
    units = [unit for unit, words in UNITS.items() if says(words, *texts)]
    return units[0] if len(units) == 1 else None


def _years(cells: CurveSheet, notes: list[Note]) -> Array:
    """The maturities, in years.

    The unit written in a cell comes first, then that of the header. With neither, maturities are in
    years, and those that look like months are refused.
    """
    parts = [match for cell in cells.maturities if (match := MATURITY.fullmatch(cell))]
    counts = np.array([float(part[1].replace(",", ".")) for part in parts])
    own = [_unit(part[2] or "") for part in parts]
    # A single letter is a unit in a cell or in brackets. Alone in a header, it is an ordinary word.
    header = "".join(cells.above_maturities[-1:])
    words = [w for w in header.replace("'", " ").split() if len(w) > 1]
    headed = _unit(*words) or ("month" if says("mensuel\\w*|monthly", header) else None)
    if headed is None and None in own:
        later = counts[counts > 12]
        is_monthly = 12 in counts and len(later) > 0 and not (later % 6).any() and later.max() >= 24
        is_titled = says("en mois|in months", *cells.titles)
        if counts.max() > _LONGEST or is_monthly or is_titled or set(own) - {None, "year"}:
            raise refusal("curve-which-unit")
        notes.append(note("curve-unit-assumed"))
    units = [unit or headed or "year" for unit in own]
    if headed or any(own):
        notes += [note("curve-unit", steps=STEPS[unit]) for unit in dict.fromkeys(units)]
    years = np.asarray(counts / [_PER_YEAR[unit] for unit in units])
    if years.max() > 10 * _LONGEST:  # calendar years
        at = years.argmax()
        raise refusal("curve-bad-cell", line=cells.lines[at], cell=cells.maturities[at])
    return years


def _spot_rates(cells: CurveSheet, years: Array, notes: list[Note]) -> Array:
    """The spot rates, at the maturities above 0."""
    # A rate has no thousands separator, so a comma and a point are both decimal marks.
    written = [c.replace(",", ".") if isinstance(c, str) else c for c in cells.rates]
    figures, kept = parse_numbers(written, ".", _THE_CURVE)[0], years > 0
    if (is_bad := np.isnan(figures) & kept).any():
        at = is_bad.argmax()
        raise refusal("curve-bad-cell", line=cells.lines[at], cell=tidy(cells.rates[at]))
    header = cells.above_rates
    if says(r"instantan\w+|continu\w*|taux mensuels?|monthly rates?", *header):
        raise refusal("curve-not-yearly", header=header[-1])
    if not kept.any():
        return figures[kept]
    if says(FACTOR, *header) and (figures[kept] > 0).all() and 0.3 < figures[kept].max() < 1.2:
        notes.append(note("curve-factors"))
        return np.asarray(figures[kept] ** (-1 / years[kept]) - 1)
    is_signed = np.array([tidy(cell).endswith("%") for cell in cells.rates])
    rates = _fractions(figures[kept], is_signed[kept], " ".join([*header, *cells.titles]), notes)
    is_forward = says(FORWARD, *header) or (
        says(FORWARD, *cells.titles) and not says(SPOT, *header)
    )
    if not is_forward:
        return rates
    # Forward rates are accepted only for periods of equal length, each labelled by its end.
    # Otherwise, the period that a rate covers is in doubt.
    if not np.allclose(years, years[0] * np.arange(1, len(years) + 1)) or not 0 < years[0] <= 1:
        raise refusal("curve-forward-periods")
    notes.append(note("curve-forward"))
    return np.asarray(np.expm1(np.cumsum(np.log1p(rates)) * years[0] / years))


def _fractions(figures: Array, is_signed: Array, words: str, notes: list[Note]) -> Array:
    is_large = np.abs(figures) > _LARGEST_RATE
    is_headed = "%" in words or says(r"pour ?cent\w*|percent\w*|pct", words)
    if not is_large.any():
        if is_headed and not is_signed.any():
            notes.append(note("curve-small-percent", largest=np.abs(figures).max()))
        return figures
    if is_signed.all():
        return figures
    may_be_factors = 0.85 < figures[0] < 1.1 and figures.min() > 0 and (np.diff(figures) < 0).all()
    is_clear = is_headed or (is_large.mean() > 0.5 and not may_be_factors)
    if is_signed.any() or not is_clear or np.abs(figures).max() > 100 * _LARGEST_RATE:
        raise refusal("curve-which-scale")
    notes.append(note("curve-percent"))
    return figures / 100
