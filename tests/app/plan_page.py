"""Use the page of the reading plan as a user does."""

import json

import pages
from playwright.sync_api import expect


def seen(page):
    return page.locator("body").inner_text()


def decision(page, topic, column="", label="", where="plan"):
    """The list or the box of a decision, in the plan or beside its question."""
    start = json.dumps([topic, column, label])[:-1].replace("\\", "\\\\")
    return page.locator(f"[data-in={where}][data-decision^='{start}']")


def edit(page, box, value):
    """Change a value, and wait until the plan is drawn again."""
    table = page.locator("table.plan").first.element_handle()
    if box.evaluate("box => box.tagName") == "SELECT":
        box.select_option(value)
    else:
        box.fill(value)
        box.press("Enter")
    page.wait_for_function("table => !table.isConnected", arg=table)
    expect(page.locator("#file_status .working")).to_have_count(0)


def confirm(page):
    page.click("[data-run=confirm]")
    expect(page.locator(".confirmed")).to_be_visible()


def give(page, *paths):
    """Upload claims, and confirm their reading as it is proposed."""
    pages.give(page, *paths)
    confirm(page)
