"""The manual's reference of settings is the one that their declarations give."""

from settings_page import PAGE, page


def test_the_page_is_up_to_date():
    remedy = "docs/settings.md is stale. Run: python tests/project/settings_page.py"
    assert PAGE.read_text(encoding="utf-8") == page(), remedy
