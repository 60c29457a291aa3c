"""Every setting has a title and a control, and French holds no English."""

import re
from dataclasses import fields
from functools import partial
from pathlib import Path

import pytest
from french import foreign, text_of_html, text_of_workbook
from helpers import DATA, thin

from survlaws import SurvlawsError, load_reference, read_table, run_valuation
from survlaws._app.forms import CONTROLS
from survlaws._base.captions import in_words
from survlaws._base.messages import Setting, catalog
from survlaws._base.time import day_number, iso_date
from survlaws._study.settings import RunOffSettings, Settings, ValuationSettings

CLAIMS = DATA / "claims_french.csv"
IN_THE_APP = {control.name for control in CONTROLS.values()} | {"fetch"}
# The parameters of functions that the app does not call, and what it sees to itself.
NOT_IN_THE_APP = set(
    "age_weights at ax by_benefit cap_transitions categorical cause classifier config convert "
    "deductibles duration_bands estimators events exposure extension family from_day law max_iter "
    "method of out port profile ridge split strata survivors term transition use_entry window "
    "years".split()
)


def test_each_remedy_has_a_control():
    texts = [entry["en"] for kind in ("errors", "notes") for entry in catalog(kind).values()]
    named = {name for text in texts for name in re.findall(r"<<(\w+)", text)}
    assert named - IN_THE_APP - NOT_IN_THE_APP == set()


def test_each_setting_has_a_control_and_a_french_title():
    names = {f.name for kind in (Settings, ValuationSettings, RunOffSettings) for f in fields(kind)}
    assert names - IN_THE_APP == {
        "checksums",
        "french_csv",
        "invalidity_estimator",
        "lang",
        "pieces",
    }
    titles = [in_words(Setting(name), "fr") for name in IN_THE_APP]
    titles += [
        pair[1]
        for entry in catalog("settings").values()
        for part in ("keys", "values")
        for pair in entry.get(part, {}).values()
    ]
    assert foreign(" ; ".join(titles)) == []


def test_no_french_note_holds_english_outside_its_asides():
    texts = (re.sub(r"<<.*?>>|\[\[.*?\]\]|\{.*?\}", "", e["fr"]) for e in catalog("notes").values())
    assert foreign(" ; ".join(texts)) == []


@thin
@pytest.mark.parametrize(
    "command",
    [
        ["study", "--from", "01/02/2015", "--by", "Sexe", "--estimator", "kaplan-meier"],
        ["study", "--covariates", "Sexe", "--retirement-age", "64"],
        ["backtest", "--table", "BCAC 2010"],
        [
            "reserve",
            "--date",
            "31/12/2025",
            "--rate",
            "1,5%",
            "--compare",
            "bcac 2010",
            "--combined",
        ],
        ["runoff", "--from", "31/12/2021", "--to", "31/12/2022", "--rate", "2%"],
    ],
    ids=" ".join,
)
def test_french_documents(cli, command):
    status, printed = cli(command[0], CLAIMS, *command[1:], "--lang", "fr", "--out", "sortie")
    assert status == 0
    (workbook,) = Path("sortie").glob("*.xlsx")
    assert foreign(text_of_workbook(workbook)) == []
    assert foreign(text_of_html(Path("sortie/report.html").read_text(encoding="utf-8"))) == []
    assert foreign(re.sub(r"--[a-z-]+(\s+\S+)?", "", printed)) == []


@pytest.mark.parametrize(
    "words",
    [
        ["inspect", CLAIMS],
        ["inspect", DATA / "table_transposed.csv"],
        ["table", "show", "BCAC 2010"],
        ["table", "extend", "bcac2010", "--to-age", "64", "--out", "t.xlsx"],
        ["table", "extend", "bcac2010"],
        ["reserve", "absent.csv", "--date", "31/12/2022", "--rate", "2%"],
        ["reserve", CLAIMS, "--rate", "deux"],
        ["study", CLAIMS, "--grace"],
        ["study", CLAIMS, "--out", "x", "--zzz"],
    ],
    ids=lambda words: " ".join(Path(word).name for word in words),
)
def test_the_terminal_in_french(cli, words):
    _, printed = cli(*words, "--lang", "fr")
    text = re.sub(r"--[a-z-]+|survlaws \w+|\S*/\S*", "", printed)
    assert len(text) > 20
    assert foreign(text.replace("table_transposed", "")) == []


@pytest.mark.parametrize(
    ("typed", "lang", "meant"),
    [
        ("31/12/2022", "en", "2022-12-31"),
        ("12/31/2022", "en", "2022-12-31"),
        ("1/1/2022", "en", "2022-01-01"),
        ("01/02/2022", "fr", "2022-02-01"),
        ("1.2.2022", "fr", "2022-02-01"),
        ("01/02/2022", "en", "ambiguous-typed-date"),
        ("12/31/2022", "fr", "not-a-date"),
        ("31/12/22", "fr", "not-a-date"),
        ("30/02/2022", "en", "not-a-date"),
    ],
)
def test_typed_dates(typed, lang, meant):
    try:
        found = iso_date(day_number("date", typed, lang))
    except SurvlawsError as error:
        found = error.code
    assert found == meant


@pytest.mark.filterwarnings("ignore::survlaws.SurvlawsWarning")
def test_a_reference_by_its_printed_name_unless_a_file_has_it(bcac):
    assert load_reference("BCAC 2010") == bcac
    assert load_reference("TD 88-90") == load_reference("td88-90")
    value = partial(run_valuation, CLAIMS, date="31/12/2022", rate=0.02)
    usual = value(laws="BCAC 2010").total
    assert usual == value().total
    bcac.replace(invalidity=bcac.invalidity.with_margin(0.5)).save("own.csv")
    Path("own.csv").rename("BCAC 2010")
    assert read_table("BCAC 2010") != bcac
    assert value(laws="BCAC 2010").total > usual
