"""Every result prints and plots."""

from helpers import (
    WINDOW,
)

from survlaws import (
    SpellBuilder,
)
from survlaws import validation as v
from survlaws.estimators import KaplanMeierLaw

BUILDER = SpellBuilder(WINDOW)


def test_every_result_prints_and_plots(bcac, claims, spells):
    table = KaplanMeierLaw().fit(spells).table_
    results = [
        v.backtest_exits(spells, table),
        v.backtest_years(claims, bcac, [2021]),
        v.bootstrap(KaplanMeierLaw(), spells, draws=5),
        v.check_exposures(spells),
        v.closed_claims_test(claims, bcac.incapacity, BUILDER),
        v.compare_tables(table, bcac.incapacity),
        v.confidence_intervals(table),
        v.deviance_test(spells, bcac.incapacity),
        v.entry_dependence(spells),
        v.out_of_time_test(claims, BUILDER, KaplanMeierLaw(), "2023-01-01", bcac.incapacity),
        v.review_claims(claims),
    ]
    for result in results:
        assert len(repr(result).splitlines()) < 20
        assert "<table" in result._repr_html_()
        assert len(result.to_frame())
        assert result.plot(lang="fr").has_data()
