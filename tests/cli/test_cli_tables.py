"""`table` and `reserve`, and the start of the command line."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import DATA, thin

from survlaws import read_claims, read_table, simulate_claims
from survlaws.reserves import (
    incapacity_factors,
    invalidity_factors,
    pending_invalidity_factors,
    value_claims,
)

SAMPLE = (DATA / "claims_french.csv", "--date", "2022-12-31")


def test_help_loads_no_heavy_package():
    code = "import sys; from survlaws._cli.main import build_parser; "
    code += "build_parser().format_help(); print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout.split()
    assert "survlaws._cli.parser" in loaded
    assert not {"numpy", "pandas", "sklearn", "matplotlib"} & set(loaded)


@pytest.mark.parametrize(
    "command", ["demo", "study", "backtest", "reserve", "table", "table extend", "fetch", "app"]
)
def test_each_command_has_help(cli, command):
    status, out = cli(*command.split(), "--help")
    assert (status, f"usage: survlaws {command}" in out) == (0, True)


def test_table_commands(cli, bcac):
    assert "40,10000.0,4073.0" in cli("table", "show", DATA / "table_two_blocks.csv")[1]
    assert "invalidity: ContinuanceTable 'BCAC 2010'" in cli("table", "show", "bcac2010")[1]
    cli("table", "extend", "bcac2010", "--to-age", 65, "--out", "a.csv", "--french-csv")
    assert round(read_table("a.csv").survivors.loc[40, 25], 1) == 6130.9
    cli("table", "monthly", "a.csv", "--out", "b.xlsx")
    assert round(read_table("b.xlsx").survivors.loc[40, 300], 1) == 6130.9
    cli("table", "monthly", "bcac2010", "--to-age", 64, "--loading", 0, "--out", "c.csv")
    assert read_table("c.csv").survivors.loc[40, 288] == bcac.invalidity.survivors.loc[40, 22]
    assert "excess-transitions" in cli("table", "combine", "bcac2010", "--out", "d.csv")[1]
    assert (
        "excess-transitions"
        not in cli("table", "combine", "bcac2010", "--cap", "--to-age", 64, "--out", "d.csv")[1]
    )
    assert read_table("d.csv").retirement_age == 64


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("table", "show", "nothing"), "neither a file nor a reference"),
        (("table", "extend", "td88-90", "--to-age", 65), "ContinuanceTable"),
        (("table", "combine", DATA / "table_two_blocks.csv"), "LawSet"),
        (("table", "monthly", "bcac2010", "--loading", 2), "--to-age"),
        (("table", "show", "td88-90", "--out", "no/such/folder.csv"), "Cannot write"),
        (("reserve", *SAMPLE, "--rate", 2), "For 2%, write 0.02"),
        (("reserve", *SAMPLE, "--rate", 0.02, "--column", "benefit="), "amount with --benefit"),
        (("fetch", "bcac1996"), "'bcac2013'"),
    ],
)
def test_bad_input(cli, arguments, message):
    status, out = cli(*arguments)
    assert (status, message in out) == (2, True), out


@thin
def test_reserve_is_the_library_s(cli, bcac):
    expected = value_claims(read_claims(SAMPLE[0]), bcac, "2022-12-31", 0.02)
    bcac.invalidity.extend(65).export("later.csv")
    Path("curve.csv").write_text("maturité;taux\n1;2,0 %\n10;2,0 %\n", encoding="cp1252")
    status, out = cli(
        "reserve",
        *SAMPLE,
        "--curve",
        "curve.csv",
        "--compare",
        "later.csv",
        "--by",
        "sexe",
        "--tme",
        "2%",
        "--out",
        "out",
    )
    figures = json.loads(Path("out/summary.json").read_text(encoding="utf-8"))
    assert status == 0
    assert f"{expected.total:,.2f}" in out
    assert "rate-above-ceiling" in out
    assert (figures["total"], figures["std"]) == pytest.approx((expected.total, expected.std))
    assert pd.read_csv("out/reserves.csv")["total"].sum() == pytest.approx(expected.total)
    assert pd.read_excel("out/reserves.xlsx", "Change", header=2, engine="openpyxl")[
        "Change"
    ].round().tolist()[:3] == [0, 0, 0]
    assert figures["compared_total"] > figures["total"]


@thin
def test_reserve_takes_a_second_file_of_invalidities(cli, bcac):
    invalid = simulate_claims(
        bcac, 50, state="invalidity", window=("2020-01-01", "2022-12-31"), seed=1
    )
    invalid.to_csv("b.csv", index=False)
    laws = bcac.replace(invalidity=bcac.invalidity.extend(64))
    total = sum(
        value_claims(claims, laws, "2022-12-31", -0.005, state=state).total
        for claims, state in ((read_claims(SAMPLE[0]), None), (invalid, "invalidity"))
    )
    assert (
        f"{total:,.2f}"
        in cli(
            "reserve", *SAMPLE, "--rate", -0.005, "--invalidity", "b.csv", "--retirement-age", 64
        )[1]
    )


def test_factor_grids_are_the_library_s(cli, bcac):
    later = bcac.replace(invalidity=bcac.invalidity.extend(64))
    expected = {
        "Factors inc.": incapacity_factors(later.incapacity, 0.015, indexation=0.01),
        "Factors pend.": pending_invalidity_factors(later, 0.015, indexation=0.01),
        "Factors inv.": invalidity_factors(later.invalidity, 0.015, indexation=0.01),
    }
    command = (
        "table",
        "factors",
        "BCAC 2010",
        "--rate",
        "1,5%",
        "--indexation",
        "1%",
        "--to-age",
        64,
    )
    for out in (["f.xlsx"], ["f.csv"], ["one.csv", "--law", "pending"]):
        assert cli(*command, "--out", *out)[0] == 0
    for name, grid in expected.items():
        np.testing.assert_allclose(
            pd.read_excel("f.xlsx", name, header=2, index_col=0, engine="openpyxl"), grid
        )
    np.testing.assert_allclose(pd.read_csv("one.csv", index_col=0), expected["Factors pend."])
    cells = pd.read_csv("f.csv").set_index(["reserve", "entry_age", "duration"])
    assert cells.loc[("incapacity", 40, 12), "factor"] == pytest.approx(
        expected["Factors inc."].loc[40, 12]
    )
    bcac.incapacity.export("alone.csv")
    assert cli("table", "factors", "alone.csv", "--rate", "2%", "--law", "pending")[0] == 2
    assert cli("table", "factors", "bcac2010", "--rate", "2")[0] == 2


def test_a_splice_is_the_library_s(cli, bcac):
    own = bcac.incapacity.with_margin(0.2)
    own.save("own.csv")
    assert cli("table", "splice", "own.csv", "--at", 12, "--out", "spliced.csv")[0] == 0
    np.testing.assert_allclose(
        read_table("spliced.csv").survivors, own.splice(bcac.incapacity, 12).survivors
    )
    assert cli("table", "splice", "own.csv", "--at", 99)[0] == 2


def test_a_splice_keeps_a_set_whole_and_one_retirement_age(cli, bcac):
    own = bcac.replace(invalidity=bcac.invalidity.with_margin(0.3).extend(65))
    own.save("laws.csv")
    assert (
        cli("table", "splice", "laws.csv", "--law", "invalidity", "--at", 5, "--out", "s.csv")[0]
        == 0
    )
    laws = read_table("s.csv")
    assert (laws.incapacity, laws.invalidity.retirement_age) == (own.incapacity, 65)
    assert laws.invalidity.exit_rates.loc[40, 6] == pytest.approx(
        bcac.invalidity.exit_rates.loc[40, 6]
    )
    assert (
        cli("table", "factors", "s.csv", "--rate", "2%", "--to-age", 62, "--out", "f.csv")[0] == 0
    )


def test_no_factor_and_no_splice_before_a_table_starts(cli, bcac):
    alive = bcac.incapacity.survivors.iloc[:, 3:]
    (10_000 * alive.div(alive[3], axis=0)).to_csv("late.csv")
    assert cli("table", "factors", "late.csv", "--rate", "2%", "--out", "f.csv")[0] == 0
    assert pd.read_csv("f.csv", index_col=0).loc[40].isna()[:4].tolist() == [True] * 3 + [False]
    assert cli("table", "splice", "late.csv", "--at", 1)[0] == 2
