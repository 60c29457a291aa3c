"""The manual explains every warning, as its declaration does."""

import re

from warnings_page import FIELDS, PAGE, SUBJECTS, declared_warnings, page


def test_each_warning_says_what_it_means_how_large_it_is_and_what_to_do():
    lacking = [
        (code, field)
        for code, entry in declared_warnings().items()
        for field in FIELDS
        if not entry.get(field, "").endswith(".")
    ]
    assert lacking == []


def test_each_warning_has_a_subject_and_each_subject_a_warning():
    subjects = {code: entry.get("subject") for code, entry in declared_warnings().items()}
    assert [code for code, subject in subjects.items() if subject not in SUBJECTS] == []
    assert set(subjects.values()) == set(SUBJECTS)


def test_the_page_is_up_to_date():
    remedy = "docs/warning-codes.md is stale. Run: python tests/project/warnings_page.py"
    assert PAGE.read_text(encoding="utf-8") == page(), remedy


def test_each_warning_is_on_the_page_once():
    listed = re.findall(r"^### `(.*)`$", PAGE.read_text(encoding="utf-8"), flags=re.M)
    assert sorted(listed) == sorted(declared_warnings())


def test_settings_are_shown_as_typed():
    text = page()
    assert re.findall(r"<<|>>|\[\[|\]\]", text) == []
    for typed in ("`--to DATE`", "`--column exit=HEADER`", "`max_iter` (in Python)"):
        assert typed in text
