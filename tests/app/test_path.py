"""From a file to a reserve, with nothing but the page."""

import datetime
import json
import re
import tomllib
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from french import foreign, text_of_html, text_of_workbook
from helpers import DATA, thin
from pages import asked, download, go, reserve_shown, run, unfold, upload
from plan_page import confirm, decision, edit, give, seen
from playwright.sync_api import expect
from truth import extract

from survlaws import read_claims, read_table, run_valuation
from survlaws.reserves import value_claims

pytestmark = pytest.mark.xdist_group("browser")
CLAIMS = DATA / "claims_french.csv"


def ledger():
    """Simulated payments whose every date reads both ways, and the claims that they make up."""
    rng, lines, claims = np.random.default_rng(1), [], []
    for number in range(40):
        birth = datetime.date(int(rng.integers(1965, 1990)), *map(int, rng.integers(1, 13, 2)))
        first, is_open = int(rng.integers(1, 9)), number % 2 == 0
        last = 12 if is_open else first + 2
        for month in range(first, last):
            start = datetime.date(2022, month, 10 + (month > first))
            dates = (
                birth,
                datetime.date(2022, first, 10),
                start,
                datetime.date(2022, month + 1, 10),
            )
            label = "ZQ1" if is_open or month < last - 1 else "ZQ7"
            lines.append([f"S{number}", *(f"{d:%d/%m/%Y}" for d in dates), label, 12_000 + number])
        claims += [
            (birth, datetime.date(2022, first, 10), None, "ongoing", 12_000 + number)
        ] * is_open
    header = [
        "NO_SIN",
        "Naissance",
        "Survenance",
        "Début période",
        "Fin période",
        "Motif",
        "Rente annuelle",
    ]
    pd.DataFrame(lines, columns=header).to_csv(
        "règlements.csv", sep=";", index=False, encoding="cp1252"
    )
    return pd.DataFrame(claims, columns=["birth", "onset", "exit", "outcome", "benefit"])


@pytest.mark.parametrize("lang", ["en", "fr"])
def test_a_ledger_with_unknown_labels_and_ambiguous_dates(page, cli, bcac, lang):
    claims, texts = ledger(), []
    if lang == "fr":
        page.get_by_text("Français").click()
    page.get_by_text({"en": "Open my file", "fr": "Ouvrir mon fichier"}[lang]).click()
    upload(page, "règlements.csv")
    expect(decision(page, "dates")).to_be_visible()
    texts.append(seen(page))
    edit(page, decision(page, "dates"), "dmy")
    for label, outcome in {"ZQ1": "ongoing", "ZQ7": "recovery"}.items():
        edit(page, decision(page, "label", "Motif", label), outcome)
    expect(page.locator("#file_summary .controls")).to_contain_text("40")
    confirm(page)
    texts.append(seen(page))
    page.click("[data-page=reserve]")
    expect(page.locator("#reserve-date")).to_have_value(
        {"en": "2022-12-10", "fr": "10/12/2022"}[lang]
    )
    page.click("[data-run=reserve]")
    expect(asked(page, "reserve-rate")).not_to_be_empty()
    texts.append(seen(page))
    page.fill("#reserve-rate", "1,5")  # the browser is English
    run(page, "reserve")
    total = value_claims(claims, bcac, "2022-12-10", 0.015).total
    assert reserve_shown(page) == round(total)
    expect(page.locator("#reserve_summary strong").first).to_contain_text("€")
    workbook, report = download(page, "reserve_workbook"), download(page, "reserve_report")
    summary = pd.read_excel(workbook, header=2, index_col=0, engine="openpyxl")
    assert summary.loc["Total"].iloc[0] == pytest.approx(total)
    assert cli("reserve", "--config", download(page, "reserve_settings"), "--out", "out")[0] == 0
    assert json.loads(Path("out/summary.json").read_bytes())["total"] == pytest.approx(total)
    if lang == "fr":
        texts += [
            seen(page),
            text_of_workbook(workbook),
            text_of_html(Path(report).read_text("utf-8")),
        ]
        assert foreign(" ".join(texts)) == []
    assert not re.search("--[a-z]", " ".join(texts))


@pytest.mark.filterwarnings("ignore::survlaws.SurvlawsWarning")
def test_a_new_file_brings_its_date_and_takes_the_old_results_away(page, bcac):
    ledger().to_csv("open.csv", index=False)
    give(page, "open.csv")
    go(page, "reserve")
    page.fill("#reserve-date", "15/12/2022")
    page.fill("#reserve-rate", "2")
    run(page, "reserve")
    give(page, CLAIMS)
    go(page, "reserve")
    expect(page.locator("#reserve-date")).to_have_value("2022-12-31")
    expect(page.locator("#reserve_summary")).to_be_empty()
    expect(page.locator("#reserve_downloads a")).to_have_count(0)
    run(page, "reserve")
    claims = read_claims(DATA / "claims_clean.csv")
    assert reserve_shown(page) == round(value_claims(claims, bcac, "2022-12-31", 0.02).total)


def test_a_result_is_marked_once_an_input_differs_and_survives_a_change_of_language(page):
    give(page, CLAIMS)
    go(page, "reserve")
    page.fill("#reserve-rate", "2")
    run(page, "reserve")
    total = reserve_shown(page)
    page.locator("#reserve-rate").press("End")
    page.locator("#reserve-rate").press_sequentially(",5")  # and the box keeps the focus
    expect(page.locator("#reserve_status")).to_contain_text("out of date")
    expect(page.locator("[data-results=reserve]")).to_have_class("outdated")
    expect(page.locator("#reserve_downloads a")).to_have_count(0)
    page.fill("#reserve-rate", "2")
    expect(page.locator("#reserve_downloads a")).to_have_count(4)
    page.get_by_text("Français").click()
    expect(page.locator("#reserve_title")).to_contain_text("Provision au 31/12/2022")
    expect(page.locator("#reserve-date")).to_have_value("31/12/2022")
    expect(page.locator("#reserve_summary")).to_contain_text("de provision")
    assert reserve_shown(page) == total
    assert foreign(text_of_workbook(download(page, "reserve_workbook"))) == []
    go(page, "file")
    expect(page.locator("#file_form")).to_contain_text("Autres options de lecture")
    unfold(page, "file-exit_is_return")
    page.check("#file-exit_is_return")
    expect(decision(page, "exit_is_return")).to_have_value("True")
    confirm(page)
    go(page, "reserve")
    expect(page.locator("#reserve_status")).to_contain_text("périmé")


@pytest.mark.parametrize(
    ("control", "typed", "question"),
    [
        ("rate", "0.02", "0.02% or 2%"),
        ("rate", "two", "a number"),
        ("rate", "150", "-15 to 15"),
        ("date", "01/02/2022", "ambiguous"),
    ],
)
def test_what_is_typed_is_asked_about_where_it_has_two_readings(page, control, typed, question):
    give(page, CLAIMS)
    go(page, "reserve")
    page.fill("#reserve-rate", "2")
    page.fill(f"#reserve-{control}", typed)
    page.click("[data-run=reserve]")
    expect(asked(page, f"reserve-{control}")).to_contain_text(question)


@thin
def test_a_study_follows_its_sliders_replays_and_values_the_claims(page, cli):
    go(page, "file")
    Path("broken.xlsx").write_bytes(b"PK\x03\x04 not a workbook")
    upload(page, "broken.xlsx")
    expect(page.locator("#file_status")).to_have_text(re.compile(r"^\s*broken\.xlsx: The archive"))
    give(page, CLAIMS)
    go(page, "study")
    page.fill("#study-first_day", "2020-01-01")
    unfold(page, "study-estimator")
    page.select_option("#study-estimator", "kaplan-meier")
    run(page, "study")
    expect(page.locator("#study_summary")).to_contain_text("There were 307 exits")
    expect(page.locator("#study_summary .controls")).to_contain_text("Lines:")
    before = page.locator("#study_summary").inner_text()
    page.get_by_label("across durations").fill("-3")
    expect(page.locator("#study_status")).to_contain_text("out of date")
    run(page, "study")
    expect(page.locator("#study_summary")).not_to_have_text(before, use_inner_text=True)
    report = Path(download(page, "study_report")).read_text(encoding="utf-8")
    for finding in page.locator("#study_summary .findings li").all_inner_texts():
        assert finding in text_of_html(report)
    settings = download(page, "study_settings")
    assert len(tomllib.loads(Path(settings).read_text(encoding="utf-8"))["penalty"]) == 2
    assert cli("study", CLAIMS, "--config", settings, "--out", "out")[0] == 0
    np.testing.assert_allclose(
        read_table(download(page, "study_workbook")).incapacity.survivors,
        read_table("out/smoothed.csv").survivors,
    )

    go(page, "reserve")
    page.select_option("#reserve-laws", "study")
    page.fill("#reserve-rate", "1.5")
    run(page, "reserve")
    expect(page.locator("#reserve_settings")).to_have_count(0)  # they need the laws beside them
    expect(page.locator("#reserve_summary")).to_contain_text("Experience (invalidity: BCAC 2010)")
    go(page, "study")
    page.fill("#study-first_day", "2021-01-01")
    go(page, "reserve")
    expect(page.locator("#reserve_status")).to_contain_text("earlier laws")
    with zipfile.ZipFile(download(page, "reserve_archive")) as archive:
        archive.extractall("sent")
    assert cli("reserve", CLAIMS, "--config", "sent/settings.toml", "--out", "again")[0] == 0
    assert round(json.loads(Path("again/summary.json").read_bytes())["total"]) == reserve_shown(
        page
    )


def test_the_simulated_portfolio_is_french_on_every_page(page):
    page.get_by_text("Français").click()
    expect(page.locator("h1")).to_contain_text("Lois de maintien")
    template = download(page, "template")
    assert read_claims(template)["outcome"].tolist() == [
        "recovery",
        "invalidity",
        "ongoing",
        "ongoing",
    ]
    texts = [seen(page), text_of_workbook(template)]
    page.click("[data-run=demo]")
    page.click("[data-page=study]")
    page.select_option("#study-by", "Sexe")
    page.click("[data-run=study]")
    expect(page.locator("#study_status")).to_contain_text("Étude de la loi")
    expect(page.locator("#study_summary .verdict")).to_have_count(4)  # two tables, two states
    expect(page.locator("#study_tabs .nav-link")).to_have_count(8)
    for tab in page.locator("#study_tabs .nav-link").all():
        tab.click()
        expect(
            page.locator(f"#study_{tab.get_attribute('data-value')} table").first
        ).to_be_visible()
    texts.append(text_of_workbook(download(page, "study_workbook")))
    go(page, "reserve")
    page.fill("#reserve-rate", "2")
    page.click("a[data-value=runoff]")
    run(page, "runoff")
    expect(page.locator("#runoff_title")).to_contain_text("du 31/12/2022 au 31/12/2023")
    expect(page.locator("#runoff_summary .controls")).to_contain_text("Lignes")
    texts.append(text_of_workbook(download(page, "runoff_workbook")))
    assert foreign(" ".join([*texts, text_of_html(page.inner_html("#shell"))])) == []


@thin
def test_the_claims_not_yet_known_are_one_box_away(page, truth):
    extract(truth.reported(400, 0, 90, 30)).assign(deductible=90).to_csv("history.csv", index=False)
    give(page, "history.csv")
    go(page, "reserve")
    page.fill("#reserve-date", "2023-12-31")
    page.fill("#reserve-rate", "2")
    unfold(page, "reserve-unknown_claims")
    page.check("#reserve-unknown_claims")
    run(page, "reserve")
    found = run_valuation("history.csv", date="2023-12-31", rate=0.02, unknown_claims=True)
    assert reserve_shown(page) == round(found.total) > found.valuation.total
    expect(page.locator("#reserve_summary")).to_contain_text("are not yet known")
