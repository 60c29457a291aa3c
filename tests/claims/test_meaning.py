"""What a row, a state and a unit are: known from the file, or asked."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import WINDOW, codes, thin
from truth import WINDOW as SETTINGS
from truth import extract

from survlaws import (
    SpellBuilder,
    SurvlawsError,
    read_claims,
    reduce_claims,
    run_study,
    run_valuation,
    simulate_claims,
)

pytestmark = thin
HEAD = "N° sinistre;Naissance;Survenance;Sortie;Statut;Rente annuelle"
SICK = ("1977-10-14", "2023-10-15", 20_000, "incapacity")
INVALID = ("1968-03-15", "2022-06-20", 18_000, "invalidity")
OPEN = "S1;14/10/1977;15/10/2023;;En cours;20000"


def put(text, name="a.csv"):
    Path(name).write_text(text.replace(" | ", "\n") + "\n", encoding="utf-8")
    return name


def total(claims, **settings):
    return run_valuation(claims, date=WINDOW[1], rate=0.02, **settings).total


def worth(*claims):
    frame = pd.DataFrame(claims, columns=["birth", "onset", "benefit", "state"])
    return pytest.approx(total(frame.assign(exit=None, outcome="ongoing")))


@pytest.mark.parametrize(
    ("text", "claims"),
    [
        ("Naissance;Survenance;Rente annuelle | 14/10/1977;15/10/2023;20000", [SICK]),
        (
            "Naissance;Date d'invalidité;Sortie;Rente annuelle | 15/03/1968;20/06/2022;;18000",
            [INVALID],
        ),
        (
            f"{HEAD};Risque | {OPEN};Incapacité | "
            "S2;15/03/1968;20/06/2022;;;18000;Invalidité 2ème catégorie",
            [SICK, INVALID],
        ),
        (f"{HEAD};Nature | {OPEN};AT | S2;15/03/1968;20/06/2022;;;18000;INV1", [SICK, INVALID]),
        (
            f"{HEAD};Date de mise en invalidité;Rente d'invalidité | {OPEN};; | "
            "S2;15/03/1968;18/09/2020;19/06/2022;Invalidité;5;20/06/2022;18000",
            [SICK, INVALID],
        ),
        (f"{HEAD};Motif de sortie | {OPEN}; | S2;14/10/1980;15/03/2022;20/06/2022;Clos;9;", [SICK]),
        (
            f"{HEAD};État;Date d'arrêté | S2;15/03/1968;18/09/2020;;En cours;9;IJ;31/12/2021 | "
            "S3;14/10/1980;18/09/2021;;En cours;9;IJ;31/12/2021 | "
            "S2;15/03/1968;20/06/2022;;En cours;17000;Invalidité;31/12/2022 | "
            "S2;15/03/1968;20/06/2022;;En cours;18000;Invalidité;31/12/2023",
            [INVALID],
        ),
    ],
)
def test_what_is_known(text, claims):
    assert total(put(text)) == worth(*claims)


@pytest.mark.parametrize(
    ("text", "question", "answers"),
    [
        (
            "Naissance;Survenance;Sortie;Statut;Rente | "
            "14/10/1977;15/10/2023;30/11/2023;En cours;20000 | "
            "14/10/1977;15/10/2023;31/12/2023;En cours;20000",
            "more than chance",
            [({"rows": "payments"}, [SICK]), ({"rows": "claims"}, [SICK, SICK])],
        ),
        (
            f"{HEAD} | {OPEN.replace('20000', '19000')} | {OPEN}",
            "two benefits",
            [({"rows": "payments"}, [SICK]), ({"rows": "claims"}, [(*SICK[:2], 39_000, SICK[3])])],
        ),
        (
            f"{HEAD};Garantie | {OPEN};G7 | S2;15/03/1968;20/06/2022;;;18000;Invalidité",
            "G7",
            [
                ({"state_labels": {"G7": "other"}}, [INVALID]),
                ({"state_labels": {"G7": "incapacity"}}, [SICK, INVALID]),
                ({"accept": True}, [SICK, INVALID]),
            ],
        ),
    ],
)
def test_what_is_asked(text, question, answers):
    with pytest.raises(SurvlawsError, match=question):
        total(put(text))
    for settings, claims in answers:
        assert total("a.csv", **settings) == worth(*claims)


def test_a_frame_is_warned_where_a_file_is_asked():
    rows = pd.DataFrame(
        {"birth": "1977-10-14", "onset": "2023-10-15", "exit": ["2023-11-30", "2023-12-01"]}
    )
    claims = read_claims(rows.assign(outcome="recovery"))
    assert (codes(claims.attrs["notes"]), claims["excluded"].tolist()) == (
        ["assumed-reading"],
        ["", ""],
    )


@pytest.mark.parametrize("births", ["as they are", "by year"])
def test_claims_that_share_their_dates_by_chance_stay_apart(bcac, births):
    claims = simulate_claims(bcac, 40_000, seed=1)[["birth", "onset", "exit", "outcome"]]
    claims.assign(birth=claims["birth"].dt.year if births == "by year" else claims["birth"]).to_csv(
        "a.csv", index=False
    )
    read = read_claims("a.csv")
    assert (read["excluded"] == "").all()
    assert (read["birth"].dt.year == claims["birth"].dt.year).all()


def test_line_numbers_are_not_taken_for_claim_numbers_and_amounts_are_kept():
    claims = read_claims(
        put(
            "ID;Naissance;Survenance;Début de période;Fin de période;Statut;Montant réglé | "
            "1;14/10/1977;15/03/2023;15/03/2023;31/03/2023;Clos;850 | "
            "2;14/10/1977;15/03/2023;01/04/2023;30/04/2023;Clos;1500 | "
            "3;14/10/1977;15/03/2023;01/05/2023;31/05/2023;Clos;1550 | "
            "4;14/10/1977;15/03/2023;01/05/2023;31/05/2023;Clos;-1550 | "
            "5;14/10/1977;15/03/2023;;;Clos;-50"
        )
    )
    assert claims["excluded"].tolist() == ["", "merged", "reversed", "reversed", "merged"]
    assert (claims["exit"][0], claims["paid"][0]) == (pd.Timestamp("2023-04-30"), 2300)


def test_pieces_are_inventories_or_parts():
    old = put(f"{HEAD} | S2;14/10/1980;25/11/2022;;En cours;20000", "2022.csv")
    new = put(f"{HEAD} | {OPEN} | S2;14/10/1980;25/11/2022;20/01/2023;Reprise;20000", "2023.csv")
    assert total([new, old]) == worth(SICK)
    other = put(
        "DOB;Onset;Exit;Status;Annual benefit | 1970-01-01;2023-01-01;2023-10-20;closed;1", "b.csv"
    )
    assert total([put(f"{HEAD} | {OPEN}"), other]) == worth(SICK)
    with pytest.raises(SurvlawsError, match="successive inventories"):
        total([old, "a.csv", other])
    assert total([old, "a.csv"], rows="inventories") == worth(SICK)
    bare = put("DOB;Onset;Exit | 1970-01-01;2022-01-01;2022-10-20", "b.csv")
    assert read_claims([old, bare])["outcome"].tolist() == ["ongoing", "other"]


def test_each_file_has_its_own_unit():
    daily = put("Naissance;Survenance;Sortie;Rente | 14/10/1977;15/10/2023;;50")
    yearly = put(f"{HEAD} | S2;15/03/1968;20/06/2022;;En cours;18000", "b.csv")
    assert total(daily, invalidity=yearly, benefit_per="day") == worth(
        (*SICK[:2], 50 * 365.25, SICK[3]), INVALID
    )
    monthly = put("Naissance;Survenance;Sortie;Mt par mois | 14/10/1977;15/10/2023;;1500")
    for settings in ({}, {"benefit_per": "month"}):
        assert total(monthly, columns={"benefit": "Mt par mois"}, **settings) == worth(
            (*SICK[:2], 18_000, SICK[3])
        )


def test_a_stray_date_does_not_move_the_window(long_claims):
    claims = extract(long_claims)
    claims.loc[claims["exit"].idxmax(), "exit"] = pd.Timestamp("2026-03-15")
    assert SpellBuilder().fit_transform(claims).attrs["window"][1][:7] == "2023-12"


def test_both_states_on_one_row_feed_both_laws(long_claims):
    claims = extract(long_claims[:4000])
    passes = claims["outcome"] == "invalidity"
    date = (claims["exit"] + pd.Timedelta(1, "D")).where(passes)
    ends = (date + pd.Timedelta(400, "D")).where(claims.index % 4 == 0)
    ends = ends.where(ends <= WINDOW[1])
    both = claims.assign(
        exit=claims["exit"].mask(passes, ends),
        outcome=claims["outcome"].mask(passes, np.where(ends.isna(), "ongoing", "death")),
    )
    both.assign(**{"Date de mise en invalidité": date}).to_csv("a.csv", index=False)
    invalid = both[passes].assign(onset=date)
    one, two = (
        run_study(*given, deductible=90, **SETTINGS, **more).laws
        for given, more in ((["a.csv"], {}), ([claims], {"invalidity": invalid}))
    )
    pd.testing.assert_frame_equal(one.transition.counts, two.transition.counts)
    pd.testing.assert_frame_equal(one.invalidity.survivors, two.invalidity.survivors)


def test_inspect_shows_the_reading_and_its_answers_serve_again(cli):
    put(
        "NO_SIN;DT_NAISS;DT_SURV;DT_DEB_INDEM;DT_FIN_INDEM;Rente annuelle | "
        "S1;14/10/1977;15/10/2023;15/10/2023;30/11/2023;20000 | "
        "S1;14/10/1977;15/10/2023;01/12/2023;20/12/2023;20000"
    )
    status, out = cli("inspect", "a.csv")
    assert (status, "paid in the last month" in out) == (0, True)
    status, out = cli("inspect", "a.csv", "--open-within", 31, "--out", "answers")
    for words in ("DT_SURV onset", "Rente annuelle benefit year", "2023-12-20 still open"):
        assert words in " ".join(out.split())
    options = ("--date", WINDOW[1], "--rate", "2%", "--out", "out")
    assert cli("reserve", "a.csv", "--config", "answers/settings.toml", *options)[0] == 0
    summary = json.loads(Path("out/summary.json").read_text(encoding="utf-8"))
    assert (summary["total"], "how-read" in codes(summary["notes"])) == (worth(SICK), True)


def test_inspect_tells_a_table_from_a_curve(cli, bcac):
    bcac.incapacity.export("table.csv")
    put("Maturité;Taux | 1;0,01 | 10;0,04", "curve.csv")
    assert (
        "Table" in cli("inspect", "table.csv")[1],
        "Yield curve" in cli("inspect", "curve.csv")[1],
    ) == (True, True)


def test_a_study_of_pieces_replays(cli, long_claims):
    claims = extract(long_claims[:1500])
    claims[:700].to_csv("a.csv", index=False)
    claims[700:].to_parquet("b.parquet")
    window = ("--from", WINDOW[0], "--to", WINDOW[1], "--deductible", 90)
    assert cli("backtest", "a.csv", "b.parquet", *window, "--out", "one")[0] == 0
    claims[700:-1].to_parquet("b.parquet")
    out = " ".join(cli("backtest", "--config", "one/settings.toml")[1].split())
    assert ("b.parquet is not the file" in out, "of 1,499 read" in out) == (True, True)


LEDGER = "N° sinistre;Naissance;Survenance;Début de période;Fin de période;Statut"
OCTOBER, DECEMBER = (
    f"S1;14/10/1977;15/10/2023;{period};En cours"
    for period in ("15/10/2023;30/11/2023", "01/12/2023;31/12/2023")
)


def daily(amount, claim=SICK):
    return (*claim[:2], amount * 365.25, claim[3])


@pytest.mark.parametrize(
    ("lines", "settings", "claims"),
    [
        ([f"{LEDGER};Montant IJ", f"{OCTOBER};2350", f"{DECEMBER};1550"], {}, [daily(50)]),
        (
            [f"{LEDGER};Montant", f"{OCTOBER};2350", f"{DECEMBER};1550"],
            {"columns": {"benefit": "Montant"}},
            [daily(50)],
        ),
        (
            [
                f"{LEDGER};Montant IJ",
                f"{OCTOBER};50",
                f"{OCTOBER};45",
                f"{DECEMBER};50",
                f"{DECEMBER};45",
            ],
            {},
            [daily(95)],
        ),
        (
            [
                f"{LEDGER};Montant IJ;Ligne",
                f"{OCTOBER};50;Règlement",
                f"{DECEMBER};75;Règlement",
                f"{DECEMBER};75;Annulation",
                f"{DECEMBER};50;Règlement",
                f"{DECEMBER};3;Retenue CSG",
            ],
            {},
            [daily(50)],
        ),
        (
            [
                f"{HEAD};Vision",
                f"{OPEN};T4 2023",
                "S2;14/10/1980;25/11/2022;20/01/2023;Reprise;9;T4 2023",
                "S2;14/10/1980;25/11/2022;;En cours;9;T4 2022",
            ],
            {},
            [SICK],
        ),
        (
            [
                f"{LEDGER};Montant IJ;CD_RSQ",
                "A;15/03/1968;18/09/2020;18/09/2020;19/06/2022;En cours;50;INC",
                "A;15/03/1968;18/09/2020;20/06/2022;31/12/2023;En cours;50;INV",
            ],
            {},
            [daily(50, INVALID)],
        ),
        ([f"{HEAD};DT_INV", f"{OPEN};31/12/9999"], {}, [SICK]),
        (
            ["Naissance;Survenance;Sortie;Rente trimestrielle (k€)", "14/10/1977;15/10/2023;;5"],
            {"columns": {"benefit": "Rente trimestrielle (k€)"}},
            [SICK],
        ),
        (
            [HEAD, OPEN.replace("S1", "#N/A"), "#N/A;14/10/1977;15/10/2023;;Ouvert;20000"],
            {},
            [SICK, SICK],
        ),
    ],
)
def test_ledgers_and_inventories_as_they_come(lines, settings, claims):
    assert total(put(" | ".join(lines)), **settings) == worth(*claims)


def test_an_unknown_status_is_asked_beside_a_known_one():
    put(f"{HEAD};Motif de sortie | {OPEN}; | S2;14/10/1980;25/11/2022;;Litige;9;")
    with pytest.raises(SurvlawsError, match="Litige"):
        read_claims("a.csv")
    put(f"{HEAD};Motif de sortie | {OPEN}; | S2;14/10/1980;25/11/2022;;Sans suite;9;")
    assert read_claims("a.csv")["excluded"].tolist() == ["", "cancelled"]


def test_pieces_named_after_the_states():
    sick = put(f"{HEAD} | {OPEN} | S3;14/10/1980;25/11/2022;20/01/2023;Reprise;9", "incapacité.csv")
    invalid = put(f"{HEAD} | S2;15/03/1968;20/06/2022;;En cours;18000", "Invalidité 2023.csv")
    assert total([sick, invalid]) == worth(SICK, INVALID)


def test_benefits_that_look_monthly_are_doubted(long_claims):
    claims = extract(long_claims[:500])
    claims.assign(benefit=claims["benefit"] / 12).to_csv("a.csv", index=False)
    assert "small-benefits" in noted("a.csv")


def test_a_flag_of_invalidity_is_asked_about(long_claims):
    claims = extract(long_claims[:500])
    claims.assign(**{"Top invalidité": claims.index % 2}).to_csv("a.csv", index=False)
    with pytest.raises(SurvlawsError, match=r"'Top invalidité'.*would change the reserve"):
        total("a.csv")
    assert total("a.csv", columns={"state": ""}) == pytest.approx(total(claims))


def test_totals_of_claims_are_no_daily_benefit(long_claims):
    claims = long_claims[:500].drop(columns="benefit")
    totals = claims.pop("days") / 2
    claims.assign(**{"Montant IJ": totals}).to_csv("a.csv", index=False)
    assert "benefit" not in read_claims("a.csv").columns


def test_a_parquet_folder_is_the_same_on_duckdb(long_claims):
    claims = extract(long_claims[:500]).assign(region=lambda c: c.index % 2)
    claims.to_parquet("claims", partition_cols=["region"], use_deprecated_int96_timestamps=True)
    builder = SpellBuilder(WINDOW)
    one, other = (reduce_claims(c, builder, by=["region"]) for c in (claims, "claims"))
    pd.testing.assert_frame_equal(other, one)


def test_columns_that_were_harmless_stay_so(long_claims):
    claims, builder = extract(long_claims[:600]), SpellBuilder(WINDOW)
    passage = (claims["exit"] + pd.Timedelta(1, "D")).where(claims["outcome"] == "invalidity")
    more = {"Date de mise en invalidité": passage, "Montant réglé": "1,234", "Exercice": 23}
    claims.assign(**more).to_csv("a.csv", index=False)
    read = read_claims("a.csv")
    assert "invalidities-unfollowed" in codes(read.attrs["notes"])
    assert builder.transform(read)["stop"].sum() == builder.transform(claims)["stop"].sum()
    assert total("a.csv", columns={"invalidity_onset": ""}) == pytest.approx(total(claims))
    assert run_study("a.csv", deductible=90, **SETTINGS).laws.invalidity is None
    claims.assign(INV="Non").to_csv("a.csv", index=False)
    assert (read_claims("a.csv")["excluded"] == "").all()


def test_two_contracts_of_one_person_add_up():
    line = "P1;14/10/1977;15/10/2023;;En cours;20000"
    put(f"{HEAD.replace('N° sinistre', 'Matricule')};Contrat | {line};A | {line};B")
    assert total("a.csv") == total("a.csv", rows="claims") == worth(SICK, SICK)


def test_days_and_months_swapped_in_one_column_alone():
    days = pd.date_range("2021-01-01", periods=120)
    onsets = [d.replace(month=d.day, day=d.month) if d.day <= 12 else f"{d:%d/%m/%Y}" for d in days]
    rows = pd.DataFrame({"birth": days - pd.DateOffset(years=40), "onset": onsets, "exit": None})
    rows.to_excel("a.xlsx", index=False)
    with pytest.raises(SurvlawsError, match="swapped"):
        read_claims("a.xlsx")


def noted(claims):
    return codes(run_valuation(claims, date=WINDOW[1], rate=0.02).notes)


UNITS = "DDN;Survenance;Rente;Périodicité | 14/10/1977;15/10/2023;{};{}"
UNITS += " | 15/03/1968;20/06/2022;{};{}"
TWO_SICK = [SICK, (*INVALID[:3], "incapacity")]


@pytest.mark.parametrize(
    "cells", [(20_000 / 365.25, "Jour", 1500, "Mensuelle"), (20_000, "M", 18_000, "T")]
)
def test_a_column_of_periods_is_a_unit_only_if_the_amounts_go_with_it(cells):
    run = run_valuation(put(UNITS.format(*cells)), date=WINDOW[1], rate=0.02)
    assert run.total == worth(*TWO_SICK)


def test_one_period_for_all_rows_is_the_unit_of_small_amounts():
    path = put(UNITS.format(20_000 / 12, "Mensuelle", 1500, "Mensuelle"))
    assert total(path) == worth(*TWO_SICK)
    assert total(path, columns={"unit": "Périodicité"}) == worth(*TWO_SICK)
    with pytest.raises(SurvlawsError, match=r"'Périodicité'.*'Autre'"):
        total(put(UNITS.format(1, "Jour", 2, "Autre")), columns={"unit": "Périodicité"})


def test_codes_that_may_be_states_are_named():
    path = put(f"{HEAD};Code risque | {OPEN};1 | S2;15/03/1968;20/06/2022;;;18000;2")
    assert "coded-states" in noted(path)
    labels = {"1": "incapacity", "2": "invalidity"}
    assert total(path, columns={"state": "Code risque"}, state_labels=labels) == worth(
        SICK, INVALID
    )


def test_the_first_day_of_1970_is_no_exit():
    assert total(put(f"{HEAD} | {OPEN.replace(';;', ';01/01/1970;')}")) == worth(SICK)


def test_a_birth_date_that_stands_for_an_unknown_one_is_named(bcac):
    claims = simulate_claims(bcac, 3000, seed=1)
    assert "dummy-births" not in noted(claims)
    claims.loc[::10, "birth"] = pd.Timestamp("1970-01-01")
    assert "dummy-births" in noted(claims)
