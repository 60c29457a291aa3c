"""The run-off: by hand, from each kind of input, and on true laws."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import runoffs
from helpers import codes, thin

from survlaws import SurvlawsError, read_claims, run_runoff, run_valuation
from survlaws.reserves import value_claims

pytestmark = thin
FIRST, LAST, YEAR = "2022-12-31", "2023-12-31", 365.25
HEAD = "N° sinistre;Naissance;Survenance;Sortie;Statut;Rente annuelle;Risque"


def put(name, *lines, head=HEAD):
    Path(name).write_text("\n".join([head, *lines]) + "\n", encoding="utf-8")
    return name


def run(claims, **settings):
    found = run_runoff(claims, first_day=FIRST, last_day=LAST, **{"rate": 0.02} | settings)
    bridge = found.bridge
    assert bridge[:"loss"].sum() == pytest.approx(bridge["closing"], abs=1e-6)
    assert bridge["closing":][:-1].sum() == pytest.approx(bridge["total"], abs=1e-6)
    return found


def reserve(claims, date, **settings):
    return run_valuation(claims, date=date, **{"rate": 0.02} | settings).total


def test_one_death_by_hand():
    path = put("a.csv", "S1;15/03/1968;20/06/2020;30/06/2023;Décès;18000;Invalidité")
    found, opening, paid = run(path), reserve(path, FIRST), 18_000 * 181 / YEAR
    interest = opening * (1.02 ** (365 / YEAR) - 1) - paid * (1.02 ** (274.5 / YEAR) - 1)
    expected = [1, opening, interest, paid, 0, opening + interest - paid]
    assert found.by("cause").loc["death"].tolist() == pytest.approx(expected)


def test_a_claim_that_passes_stays_in_as_a_pension():
    sick = "S1;15/03/1975;20/06/2021;31/03/2023;Invalidité;20000;Incapacité"
    pension = "R7;15/03/1975;01/04/2023;;En cours;{};Invalidité"
    alone, whole = run(put("a.csv", sick)), run(put("b.csv", sick, pension.format(12_000)))
    closing = reserve(put("c.csv", pension.format(20_000)), LAST)
    assert (alone.summary["paid"], alone.summary["closing"]) == pytest.approx(
        (20_000 * 365 / YEAR, closing)
    )
    assert (alone.summary["total"], alone.summary["pensions_not_in_file"]) == pytest.approx(
        (0, -closing)
    )
    assert "pensions-assumed" in codes(alone.notes)
    assert whole.gain == pytest.approx(alone.gain)
    assert (whole.summary["new_claims"], whole.summary["benefit_changes"]) == pytest.approx(
        (0, -0.4 * closing)
    )


def test_a_claim_inside_its_deductible_is_a_new_one():
    path = put(
        "a.csv",
        "S1;15/03/1975;20/06/2022;;En cours;1000;Incapacité",
        "S2;15/03/1980;20/12/2022;;En cours;1000;Incapacité",
    )
    found = run(path, deductible=90)
    assert found.to_frame()["id"].tolist() == ["S1"]
    assert found.summary["new_claims"] == pytest.approx(
        run_valuation(path, date=LAST, rate=0.02).to_frame()["total"][1]
    )


@pytest.mark.parametrize("is_stacked", [False, True])
@pytest.mark.parametrize("has_ids", [False, True])
def test_two_inventories(is_stacked, has_ids):
    first = [
        "S1;15/03/1968;20/06/2020;;En cours;18000;Invalidité",
        "S2;16/04/1975;20/06/2021;;En cours;20000;Incapacité",
        "S3;17/05/1980;20/09/2022;;En cours;15000;Incapacité",
        "S4;18/06/1970;20/10/2022;;En cours;15000;Incapacité",
    ]
    second = [
        "S1;15/03/1968;20/06/2020;;En cours;18900;Invalidité",
        "S2;16/04/1975;01/04/2023;;En cours;20000;Invalidité",
        "S4;18/06/1970;20/10/2022;14/02/2023;Reprise;15000;Incapacité",
        "S5;19/07/1990;20/11/2023;;En cours;10000;Incapacité",
    ]
    head, cut = HEAD if has_ids else HEAD.partition(";")[2], 3 * (not has_ids)
    first, second = ([line[cut:] for line in lines] for lines in (first, second))
    files = [put("2022.csv", *first, head=head), put("2023.csv", *second, head=head)]
    stacked = [
        f"{line};31/12/{year}" for year, lines in ((2022, first), (2023, second)) for line in lines
    ]
    found = run(put("all.csv", *stacked, head=f"{head};Date d'arrêté") if is_stacked else files)
    assert found.to_frame()["cause"].tolist() == ["ongoing", "invalidity", "vanished", "recovery"]
    assert (found.summary["opening"], found.summary["total"]) == pytest.approx(
        (reserve(files[0], FIRST), reserve(files[1], LAST))
    )
    assert found.summary["benefit_changes"] == pytest.approx(0.05 * found.to_frame()["closing"][0])
    assert found.summary["new_claims"] == pytest.approx(
        reserve(put("new.csv", second[3], head=head), LAST)
    )
    assert [item.severity for item in found.notes if item.code == "vanished-claims"] == ["caution"]


def test_a_ledger_gives_the_payments():
    head = "N° sinistre;Naissance;Survenance;Début de période;Fin de période;Statut"
    head += ";Montant réglé;Rente annuelle"
    periods = [
        ("01/10/2022", "30/11/2022", 3000),
        ("01/12/2022", "31/01/2023", 6200),
        ("01/02/2023", "28/02/2023", 500),
        ("01/02/2023", "28/02/2023", -500),
        ("01/02/2023", "15/03/2023", 2000),
    ]
    lines = [f"S1;15/03/1975;01/10/2022;{a};{b};Reprise;{paid};18000" for a, b, paid in periods]
    found = run(put("a.csv", *lines, head=head))
    assert found.summary["paid"] == pytest.approx(3100 + 2000)
    assert found.to_frame()["due"][0] == pytest.approx(18_000 * 74 / YEAR)
    assert "ledger-differs" in codes(found.notes)


def test_a_pension_that_a_ledger_lacks_is_paid_by_its_days():
    head = "N° sinistre;Naissance;Survenance;Début de période;Fin de période;Statut"
    head += ";Montant réglé;Rente annuelle"
    periods = [("01/10/2022", "31/12/2022", 9200), ("01/01/2023", "31/01/2023", 3100)]
    lines = [f"S1;15/03/1975;01/10/2022;{a};{b};Invalidité;{paid};36525" for a, b, paid in periods]
    found = run(put("a.csv", *lines, head=head))
    assert found.summary["paid"] == pytest.approx(100 * 365)
    assert "ledger-differs" not in codes(found.notes)


def test_the_bridge_ends_on_the_reserve_of_the_new_basis(bcac):
    claims, laws = runoffs.portfolio(0), bcac.replace(invalidity=bcac.invalidity.with_margin(0.1))
    terms = {"expenses": 0.03, "deductible": 30, "end": "birthday"}
    found = run(claims, compare=laws, closing_rate=0.03, by="state", **terms)
    old, new = reserve(claims, LAST, **terms), reserve(claims, LAST, laws=laws, rate=0.03, **terms)
    assert (found.summary["total"], found.summary["basis_changes"]) == pytest.approx(
        (new, new - old)
    )
    assert found.summary["benefit_changes"] == found.summary["pensions_not_in_file"] == 0
    for split in ("cause", "state", "onset_year", "segment"):
        assert found.by(split)["gain"].sum() == pytest.approx(found.gain)
    assert "Changes of basis" in [text.get_text() for text in found.plot().get_yticklabels()]


def test_the_range_holds_the_gain_on_the_true_laws():
    """Six portfolios show a gross fault; the full count is in docs/correctness.md."""
    errors = pd.DataFrame(map(runoffs.errors, range(6)))
    assert (errors.mean().abs() < 3 / np.sqrt(6)).all()
    assert (errors.abs() < 3.5).all(axis=None)


def test_a_forgotten_deductible_is_named(truth, long_claims):
    found = run(runoffs.extract(long_claims), laws=truth.laws)
    assert "deductible-missing" in codes(found.notes)


def test_the_command_writes_and_replays(cli):
    runoffs.portfolio(1).to_csv("a.csv", index=False)
    status, out = cli(
        "runoff",
        "a.csv",
        "--from",
        FIRST,
        "--to",
        LAST,
        "--rate",
        "2%",
        "--deductible",
        30,
        "--lang",
        "fr",
        "--out",
        "one",
    )
    assert (status, "Provision d'ouverture" in out) == (0, True)
    assert cli("runoff", "--config", "one/settings.toml", "--out", "two")[0] == 0
    assert Path("one/survlaws.sha256").read_bytes() == Path("two/survlaws.sha256").read_bytes()
    summary = json.loads(Path("one/summary.json").read_text(encoding="utf-8"))
    assert summary["opening"] + summary["interest"] - summary["paid"] - summary[
        "gain"
    ] == pytest.approx(summary["closing"])


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"first_day": LAST, "last_day": FIRST}, "needs two closings"),
        ({"first_day": "2001-12-31", "last_day": LAST}, "No claim was open"),
        ({"first_day": FIRST, "last_day": LAST}, "list open claims alone"),
    ],
)
def test_what_cannot_be_run_off(settings, message):
    claims = runoffs.portfolio(2).query("outcome == 'ongoing'")
    with pytest.raises(SurvlawsError, match=message):
        run_runoff(claims, rate=0.02, **settings)


def inventories(first, second, head=HEAD):
    lines = [
        f"{line};31/12/{year}" for year, own in ((2022, first), (2023, second)) for line in own
    ]
    return put("all.csv", *lines, head=f"{head};Date d'arrêté")


def test_a_number_given_again_is_another_claim():
    sick, invalid = (
        "16/04/1975;20/06/2022;;En cours;2000;Incapacité",
        "15/03/1968;20/08/2022;;En cours;1800;Invalidité",
    )
    path = inventories([f"1;{sick}", f"2;{invalid}"], [f"1;{invalid}", f"2;{sick}"])
    assert run(path, rows="inventories").to_frame()["cause"].tolist() == ["ongoing", "ongoing"]


def test_a_pension_that_keeps_the_first_onset_is_a_passage():
    line = "16/04/1975;20/06/2021;;En cours;2000;{}"
    path = inventories(
        [line.format("Incapacité")], [line.format("Invalidité")], HEAD.partition(";")[2]
    )
    assert run(path, rows="inventories").to_frame()["cause"].tolist() == ["invalidity"]


def test_inventories_with_a_state_and_a_date_of_invalidity():
    head = "N° sinistre;Naissance;Survenance;État;Date de mise en invalidité;Rente annuelle"
    old, sick = (
        "S1;15/03/1968;20/06/2018;Invalidité;20/06/2020;{}",
        "S2;16/04/1975;20/06/2021;{};2000",
    )
    path = inventories(
        [old.format(1000), sick.format("Incapacité;")],
        [old.format(1100), sick.format("Invalidité;01/04/2023")],
        head,
    )
    found = run(path)
    assert sorted(found.to_frame()["cause"]) == ["invalidity", "ongoing"]
    twin = put(
        "b.csv",
        "S1;15/03/1968;20/06/2020;;En cours;1000;Invalidité",
        "S2;16/04/1975;20/06/2021;;En cours;2000;Incapacité",
    )
    assert found.summary["opening"] == pytest.approx(reserve(twin, FIRST)) == reserve(path, FIRST)
    with pytest.raises(SurvlawsError, match="do not match the two closings"):
        run_runoff(path, first_day="2023-06-30", last_day=LAST, rate=0.02)


def test_a_ledger_opens_on_the_benefit_of_its_day():
    head = "N° sinistre;Naissance;Survenance;Début de période;Fin de période;Statut;Rente annuelle"
    lines = ["01/10/2022;31/12/2022;En cours;1000", "01/01/2023;31/12/2023;En cours;1050"]
    found = run(put("a.csv", *(f"S1;15/03/1975;01/10/2022;{line}" for line in lines), head=head))
    assert found.summary["opening"] == pytest.approx(
        reserve(put("b.csv", "S1;15/03/1975;01/10/2022;;;1000;Incapacité"), FIRST)
    )
    assert found.summary["benefit_changes"] == pytest.approx(0.05 * found.summary["closing"])


def test_a_pension_that_runs_past_its_end_is_named():
    found = run(put("a.csv", "S1;01/03/1961;20/06/2020;;En cours;12000;Invalidité"))
    assert "paid-past-the-end" in codes(found.notes)


@pytest.mark.parametrize("start", ["01/01/2024", "15/01/2024"])
def test_a_pension_that_starts_just_after_the_closing_is_owed_at_it(bcac, start):
    sick = "A;15/06/1975;01/03/2021;31/12/2023;Invalidité;10000;Incapacité"
    pension = f"A;15/06/1975;{start};;En cours;10000;Invalidité"
    unrelated = "B;20/07/1970;01/02/2024;;En cours;10000;Invalidité"
    file = put("claims.csv", sick, pension, unrelated)
    found = run_valuation(file, date=LAST, rate=0)
    alive = bcac.invalidity.survivors.loc[48].dropna().to_numpy() / 1e4
    assert found.total == pytest.approx(10_000 * (alive[:-1] + alive[1:]).sum() / 2)
    assert found.valuation.statuses[["valued", "not-started"]].tolist() == [1, 1]
    frame = read_claims(file)
    assert value_claims(frame, bcac, LAST, 0).total == pytest.approx(found.total)
    assert run_valuation(frame, date=LAST, rate=0).total == pytest.approx(found.total)
    bridge = run(file, rate=0).bridge
    assert bridge[["closing", "total"]].tolist() == pytest.approx([found.total] * 2)
    assert bridge["pensions_not_in_file"] == 0
