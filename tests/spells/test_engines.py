"""pandas, DuckDB and Spark reduce claims to the same spells and the same audit."""

from decimal import Decimal
from pathlib import Path

import duckdb
import pandas as pd
import pytest
from helpers import DATA, REAL_WINDOW, WINDOW, need_java, thin

from survlaws import SpellBuilder, SurvlawsError, read_claims, reduce_claims
from survlaws._spells import reduce as parts
from survlaws.estimators import KaplanMeierLaw

# PySpark leaves sockets to the garbage collector.
pytestmark = [
    pytest.mark.filterwarnings(
        "ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning"
    ),
    pytest.mark.xdist_group("spark"),
]
BUILDERS = [
    SpellBuilder(
        ("2020-01-01", "2022-06-30"), ages=(35, 50), max_days=1096, age_convention="birthday"
    ),
    SpellBuilder(use_entry=False, deductible=10, retirement_age=52, age_convention="calendar"),
]


@pytest.fixture(scope="module")
def spark(tmp_path_factory):
    need_java()
    from pyspark.sql import SparkSession

    options = {
        "spark.ui.enabled": "false",
        "spark.sql.shuffle.partitions": "2",
        "spark.driver.host": "127.0.0.1",
        "spark.sql.warehouse.dir": str(tmp_path_factory.mktemp("spark")),
    }
    session = SparkSession.builder.master("local[2]").config(map=options).getOrCreate()
    yield session
    session.stop()


@pytest.fixture
def messy(claims):
    """A CSV file with a row for most reasons of exclusion."""
    rows = claims[:3000].astype(str).replace("NaT", "").assign(weight=(claims.index[:3000] % 4) / 2)
    faults = [
        ("birth", "1654-08-06"),
        ("birth", ""),
        ("onset", "x"),
        ("exit", "1990-01-01"),
        ("exit", "9999-12-31"),
        ("entry", "?"),
        ("deductible", ""),
        ("sex", ""),
        ("outcome", ""),
        ("weight", -1),
    ]
    for row, (column, value) in enumerate(faults):
        rows.loc[4 * row + 1, column] = value
    rows.to_csv("messy.csv", index=False)
    return str(Path("messy.csv").absolute())


@pytest.mark.parametrize("builder", BUILDERS, ids=["window", "retirement"])
def test_three_engines_agree_on_a_messy_file(messy, spark, builder):
    expected = reduce_claims(pd.read_csv(messy, dtype=str), builder, by=["sex"])
    assert expected["rows"].sum() == 3000
    assert expected["excluded"].nunique() >= 10
    for source in (
        messy,
        duckdb.connect().read_csv(messy, all_varchar=True),
        spark.read.csv(messy, header=True),
    ):
        pd.testing.assert_frame_equal(reduce_claims(source, builder, by=["sex"]), expected)


@thin
def test_reduced_spells_give_the_table_of_the_rows(claims, spells, spark):
    claims.to_parquet("a[1].parquet")
    claims.to_parquet("a.parquet", coerce_timestamps="us")
    expected = KaplanMeierLaw(cause="invalidity").fit(spells).table_
    for source in ("a[1].parquet", spark.read.parquet(str(Path("a.parquet").absolute())), claims):
        assert (
            KaplanMeierLaw(cause="invalidity")
            .fit(reduce_claims(source, SpellBuilder(WINDOW)))
            .table_
            == expected
        )


def test_three_engines_agree_on_the_real_portfolio(real_file, real_claims, real_spells, spark):
    builder = SpellBuilder(REAL_WINDOW, False, ages=(20, 65), max_days=1096)
    expected = reduce_claims(real_claims, builder)
    assert (
        expected.groupby("excluded", observed=False)["rows"].sum().to_dict()
        == real_spells["excluded"].value_counts().to_dict()
    )
    assert KaplanMeierLaw().fit(expected).table_ == KaplanMeierLaw().fit(real_spells).table_
    for source in (real_file, spark.read.csv(str(real_file), header=True)):
        pd.testing.assert_frame_equal(reduce_claims(source, builder), expected)


def test_duckdb_reads_the_french_sample_as_memory_does():
    builder = SpellBuilder(("2020-01-01", "2022-12-31"))
    pd.testing.assert_frame_equal(
        reduce_claims(DATA / "claims_french.csv", builder),
        reduce_claims(read_claims(DATA / "claims_clean.csv"), builder),
    )


def test_an_unknown_label_is_asked_about(claims):
    claims.assign(outcome="RT").to_parquet("a.parquet")
    with pytest.raises(SurvlawsError, match=r"label 'RT'.*words are unknown"):
        reduce_claims("a.parquet", SpellBuilder(WINDOW))


def test_a_few_linked_rows_are_merged_on_every_engine(claims, spark, monkeypatch):
    monkeypatch.setattr(parts, "PART_ROWS", 400)
    rows = claims[:1000].drop(columns="entry").assign(id=range(1000))
    rows = pd.concat([rows, rows[-1:].assign(exit=rows["onset"][999])], ignore_index=True)
    rows.to_parquet("a.parquet", coerce_timestamps="us")
    expected = reduce_claims(rows, SpellBuilder(WINDOW), by=["sex"])
    assert expected["rows"][expected["excluded"] == "merged"].sum() == 1
    for source in ("a.parquet", spark.read.parquet(str(Path("a.parquet").absolute()))):
        pd.testing.assert_frame_equal(
            reduce_claims(source, SpellBuilder(WINDOW), by=["sex"]), expected
        )


def test_odd_types_and_names(claims, spark):
    rows = claims[:300][["birth", "onset", "exit", "outcome"]].assign(weight=Decimal("1.5"))
    expected = reduce_claims(rows.assign(weight=1.5), SpellBuilder(WINDOW))
    dates = ["birth", "onset", "exit"]
    doubles = rows.assign(
        **{name: rows[name].dt.strftime("%Y%m%d").astype(float) for name in dates}
    )
    doubles.rename(columns={"onset": "Dt. survenance"}).to_parquet("doubles.parquet")
    for zone in ("Europe/Paris", "+02:00"):
        zoned = rows.assign(
            **{
                n: rows[n].dt.tz_localize(zone, nonexistent="shift_forward", ambiguous=True)
                for n in dates
            }
        )
        zoned.assign(file_row_number=7).to_parquet(f"{zone[1:3]}.parquet")
    connection = duckdb.connect()
    connection.execute('CREATE TABLE "table" AS SELECT 1')
    sources = ["doubles.parquet", "ur.parquet", "02.parquet", connection.from_df(rows)]
    for source in (*sources, spark.read.parquet(str(Path("doubles.parquet").absolute()))):
        pd.testing.assert_frame_equal(reduce_claims(source, SpellBuilder(WINDOW)), expected)
