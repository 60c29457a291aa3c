"""Backtest BCAC 2010 on a portfolio, with no fit."""

from survlaws import SpellBuilder, load_reference, simulate_claims
from survlaws.validation import backtest_exits, backtest_years, chi_square_test, entry_dependence

bcac = load_reference("bcac2010")
faster = bcac.replace(incapacity=bcac.incapacity.with_margin(-0.1))
claims = simulate_claims(faster, 50_000, deductibles=[0, 3, 30], seed=1)  # simulated
builder = SpellBuilder(window=("2019-01-01", "2023-12-31"))
spells = builder.fit_transform(claims)

print(entry_dependence(spells))
print(backtest_exits(spells, bcac.incapacity, exposure="exact"))
print(chi_square_test(spells, bcac.incapacity))
print(backtest_years(claims, bcac, range(2020, 2024), builder=builder))
