"""Claims to come from a triangle of counts: by hand, against plain loops, and on a real one."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import thin
from hypothesis import given
from hypothesis import strategies as st

from survlaws import SurvlawsError, SurvlawsWarning
from survlaws.reserves import claims_to_come


def triangle_of(new, last="2023-12"):
    """From the claims that become known, by month of onset and delay. The future is cut off."""
    counts = np.cumsum(new, axis=1, dtype=float)
    counts[np.add.outer(*map(np.arange, counts.shape)) >= len(counts)] = np.nan
    return pd.DataFrame(counts, pd.period_range(end=last, periods=len(counts), freq="M"))


def plain_chain_ladder(triangle):
    counts = triangle.to_numpy(copy=True)
    latest = triangle.ffill(axis=1).iloc[:, -1].sum()
    for delay in range(1, counts.shape[1]):
        seen = np.isfinite(counts[:, delay])
        factor = counts[seen, delay].sum() / counts[seen, delay - 1].sum()
        counts[~seen, delay] = factor * counts[~seen, delay - 1]
    return counts[:, -1].sum() - latest


def steady(seed, level=100, months=36):
    """A triangle, and the claims that it has still to show."""
    new = np.random.default_rng(seed).poisson(level * np.array([0.1, 0.4, 0.3, 0.2]), (months, 4))
    triangle = triangle_of(new)
    return triangle, new[triangle.isna().to_numpy()].sum()


def test_by_hand():
    """The factors are 50/25 and 25/20, so February ends at 37.5 and March at 30."""
    found = claims_to_come(triangle_of([[10, 10, 5], [15, 15, 0], [12, 0, 0]]), "chain-ladder")
    assert found.by_month["unknown"].tolist() == pytest.approx([0, 7.5, 18])
    assert found.delays.tolist() == pytest.approx([0.4, 0.8, 1])


@given(st.integers(0, 10_000), st.integers(2, 15))
def test_the_chain_ladder_is_that_of_plain_loops(seed, months):
    new = np.random.default_rng(seed).integers(0, 40, (months, min(months, 6)))
    new[:, 0] += 1
    triangle = triangle_of(new)
    found = claims_to_come(triangle, "chain-ladder")
    assert found.claims == pytest.approx(plain_chain_ladder(triangle))


def test_the_default_is_unbiased_and_nearer_than_the_chain_ladder():
    errors, held = [], []
    for triangle, truth in map(steady, range(60)):
        found, ladder = (claims_to_come(triangle, how) for how in ("credibility", "chain-ladder"))
        errors.append([found.claims / truth - 1, ladder.claims / truth - 1])
        held.append(found.claims_range[0] <= truth <= found.claims_range[1])
    ours, ladder = np.sqrt(np.mean(np.square(errors), axis=0))
    assert abs(np.mean(errors, axis=0)[0]) < 0.04
    assert ours < 0.7 * ladder
    assert np.mean(held) >= 0.9


@thin
def test_the_real_triangle(shared):
    path = shared / "data" / "casdatasets" / "fretri1dis1418.csv"
    ladder, default = claims_to_come(path, "chain-ladder"), claims_to_come(path)
    assert ladder.claims == pytest.approx(563.8, abs=0.05)
    assert ladder.claims == pytest.approx(plain_chain_ladder(ladder.triangle))
    assert (default.claims, *default.claims_range) == pytest.approx((771, 624, 934), abs=0.5)


@thin
def test_the_real_triangle_replayed_misses_as_the_manual_says(shared):
    whole = claims_to_come(shared / "data" / "casdatasets" / "fretri1dis1418.csv").triangle
    errors, held = [], 0
    for months in range(19, 49):
        later = whole.iloc[:months]
        then = later.mask(np.add.outer(*map(np.arange, later.shape)) >= months)
        truth = (later.ffill(axis=1) - then.ffill(axis=1)).iloc[:, -1].sum()
        then = then.dropna(axis=1, how="all")
        ladder, default = (claims_to_come(then, how) for how in ("chain-ladder", "credibility"))
        errors.append([ladder.claims / truth - 1, default.claims / truth - 1])
        held += default.claims_range[0] <= truth <= default.claims_range[1]
    assert (*np.mean(errors, axis=0).round(2), held) == (-0.23, -0.13, 14)


@pytest.mark.parametrize("month", ["%Y%m", "%Y-%m", "%m/%Y", "01/%m/%Y"])
@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_a_file_gives_the_figure_of_its_frame(month, suffix):
    triangle, path = steady(0)[0], Path(f"triangle{suffix}")
    rows = triangle.set_axis(triangle.index.strftime(month)).rename_axis("Survenance")
    rows.loc["Total"] = rows.sum()
    rows.to_excel(path) if suffix == ".xlsx" else rows.to_csv(path, sep=";", decimal=",")
    assert claims_to_come(path).claims == pytest.approx(claims_to_come(triangle).claims)


def test_a_count_that_falls_is_mended_and_named():
    triangle = steady(0)[0]
    slipped, mended = triangle.copy(), triangle.copy()
    slipped.iloc[30, 3], mended.iloc[30, 3] = 9, triangle.iloc[30, 2]
    with pytest.warns(SurvlawsWarning, match="2023-07"):
        assert claims_to_come(slipped).claims == pytest.approx(claims_to_come(mended).claims)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda t: t.diff(axis=1).fillna({0: t[0]}), "must be cumulated"),
        (lambda t: t.drop(t.index[5]), "none missing"),
        (lambda t: t.reset_index(drop=True), "starts with its month"),
        (lambda t: t.astype(object).mask(t == t.iloc[3, 1], "n/a"), "is missing"),
        (lambda t: t.ffill(axis=1), "after the last month"),
        (lambda t: t.tail(8), "at least 12 months"),
    ],
)
def test_what_is_no_triangle_is_refused(spoil, message):
    with pytest.raises(SurvlawsError, match=message):
        claims_to_come(spoil(steady(0)[0]))


@pytest.mark.parametrize(("later", "months"), [(50, 8), (200, 12), (0, 12)])
def test_a_contract_won_or_lost_sets_a_new_level(later, months):
    """A month has 0.9, 0.5 and 0.2 of its claims to come, in turn: 1.6 months' worth in all."""
    levels = np.where(np.arange(48) < 48 - months, 100, later)
    found = claims_to_come(triangle_of(np.outer(levels, [0.1, 0.4, 0.3, 0.2])))
    assert found.claims == pytest.approx(1.6 * later, rel=0.05, abs=2)
