"""The reading plan on its page: read it, edit it, confirm it and keep it."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from french import foreign
from pages import asked, download, give, go, reserve_shown, run, unfold, upload
from plan_page import confirm, decision, edit, seen
from playwright.sync_api import expect

from survlaws import run_valuation

pytestmark = [
    pytest.mark.xdist_group("browser"),
    pytest.mark.filterwarnings("ignore::survlaws.SurvlawsWarning"),
]
BASIS = {"date": "2022-12-31", "rate": 0.02}


def stock(seed=0, amounts=(900, 1_800)):
    """Open claims whose benefits could be monthly as well as yearly."""
    rng, count = np.random.default_rng(seed), 60

    def days(first, span):
        dates = pd.Timestamp(first) + pd.to_timedelta(rng.integers(0, span, count), unit="D")
        return dates.strftime("%d/%m/%Y")

    return pd.DataFrame(
        {
            "N° sinistre": [f"S{number}" for number in range(count)],
            "Nom": [f"Dupont{number}" for number in range(count)],
            "Date de naissance": days("1968-01-01", 7000),
            "Date de survenance": days("2021-06-01", 480),
            "Prestation": rng.integers(*amounts, count),
        }
    )


def save(frame, name="stock.csv"):
    frame.to_csv(name, sep=";", index=False)
    return name


def value(page):
    go(page, "reserve")
    page.fill("#reserve-date", "31/12/2022")
    page.fill("#reserve-rate", "2")
    run(page, "reserve")
    return reserve_shown(page)


@pytest.mark.parametrize("lang", ["en", "fr"])
def test_a_question_is_answered_and_confirmed_and_the_reserve_is_the_commands(page, lang):
    if lang == "fr":
        page.get_by_text("Français").click()
        expect(page.locator("h1")).to_contain_text("Lois de maintien")
    give(page, file := save(stock()))
    question = decision(page, "unit", "Prestation", where="question")
    expect(page.locator(".questions")).to_contain_text("%")
    other = "year" if question.input_value() == "month" else "month"
    texts = [seen(page)]
    for job in ("study", "reserve"):
        go(page, job)
        page.click(f"[data-run={job}]")
        expect(page.locator(f"#{job}_status .unconfirmed")).to_be_visible()
    texts.append(seen(page))
    page.click("#reserve_status a")
    confirm(page)
    assert value(page) == round(run_valuation(file, accept=True, **BASIS).total)
    expect(page.locator("#reserve_summary .controls")).to_be_in_viewport()

    go(page, "file")
    edit(page, question, other)
    expect(page.locator(".questions")).to_have_count(0)
    expect(decision(page, "unit", "Prestation")).to_have_value(other)
    go(page, "reserve")
    expect(page.locator("#reserve_downloads a")).to_have_count(0)
    page.click("#reserve_status .unconfirmed a")
    confirm(page)
    texts.append(seen(page))
    assert seen(page).count("Dupont0") == 1  # in the first rows, as they are written
    plan = download(page, "file_saved")
    total = run_valuation(file, units={"Prestation": other}, **BASIS).total
    assert value(page) == round(total)
    assert run_valuation(file, plan=plan, **BASIS).total == pytest.approx(total)
    assert lang == "en" or foreign(" ".join([*texts, seen(page)])) == []


def test_a_saved_plan_reads_next_years_file(page):
    give(page, save(stock()))
    edit(page, decision(page, "unit", "Prestation"), "quarter")
    plan = download(page, "file_saved")
    confirm(page)
    give(page, later := save(stock(1), "later.csv"))
    expect(page.locator("[data-run=confirm]")).to_be_visible()
    expect(decision(page, "unit", "Prestation")).not_to_have_value("quarter")
    upload(page, plan, control="file_plan")
    expect(decision(page, "unit", "Prestation")).to_have_value("quarter")
    confirm(page)
    assert value(page) == round(run_valuation(later, plan=plan, **BASIS).total)


def test_an_unused_column_takes_a_role_and_an_edit_that_fails_can_be_undone(page):
    give(page, file := save(stock().assign(Autre=12_000)))
    edit(page, decision(page, "role", "Date de naissance"), "unused")
    expect(page.locator("#file_status")).to_contain_text("No column was recognised")
    expect(page.locator("[data-run=confirm]")).to_have_count(0)
    page.click("[data-run=undo]")
    expect(decision(page, "role", "Date de naissance")).to_have_value("birth")
    edit(page, decision(page, "role", "Prestation"), "unused")
    page.get_by_text("Unused columns").click()
    edit(page, decision(page, "role", "Autre"), "benefit")
    confirm(page)
    total = run_valuation(file, columns={"benefit": "Autre"}, accept=True, **BASIS).total
    assert value(page) == round(total)


def test_with_no_plan_a_sheet_is_chosen_and_a_column_is_named(page):
    claims = stock().drop(columns="Date de naissance").assign(Zz=np.arange(60) % 30 + 25)
    with pd.ExcelWriter("book.xlsx") as book:
        claims.to_excel(book, sheet_name="Nord", index=False)
        claims[:30].to_excel(book, sheet_name="Sud", index=False)
    go(page, "file")
    upload(page, "book.xlsx")
    page.select_option("#file-sheet", "Sud")
    expect(asked(page, "file-columns:birth")).to_contain_text("No column was recognised")
    expect(page.locator("#file_details h3")).to_have_count(1)
    page.get_by_text("Other roles").click()
    page.select_option("#file-columns-age", "Zz")
    expect(page.locator("#file_summary .controls")).to_contain_text("30 read")


def test_each_sheet_is_edited_on_its_own(page):
    with pd.ExcelWriter("book.xlsx") as book:
        for seed, name in enumerate(("Incapacité", "Invalidité")):
            claims = stock(seed, (9_000, 20_000))
            claims["N° sinistre"] += name[:3]
            claims.to_excel(book, sheet_name=name, index=False)
    give(page, "book.xlsx")
    units = decision(page, "unit", "Prestation")
    edit(page, units.nth(1), "half-year")
    assert [box.input_value() == "half-year" for box in units.all()] == [False, True]
    confirm(page)
    plan = download(page, "file_saved")
    assert value(page) == round(run_valuation("book.xlsx", plan=plan, **BASIS).total)


def test_the_text_of_a_file_stays_text(page):
    mark = '<b class="injected">x</b>'
    claims = stock().assign(**{mark: mark, "Motif de sortie": ["en cours", mark] * 30})
    give(page, save(claims))
    expect(page.locator("table.plan").first).to_contain_text(mark)
    expect(page.locator("#file_details")).to_contain_text(mark)
    assert page.locator(".injected").count() == 0
    assert "injected" in Path(download(page, "file_saved")).read_text(encoding="utf-8")


def test_a_number_is_edited_in_its_box_and_a_wrong_one_is_refused(page):
    give(page, save(stock()))
    unfold(page, "file-max_gap")
    page.fill("#file-max_gap", "10")
    expect(gap := decision(page, "max_gap")).to_have_value("10")
    edit(page, gap, "ten")
    expect(page.locator("#file_status .alert-danger")).to_contain_text("ten")
    edit(page, gap, "20")
    confirm(page)
    assert "max_gap = { value = 20," in Path(download(page, "file_saved")).read_text("utf-8")
