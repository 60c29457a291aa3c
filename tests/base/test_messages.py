"""A message names a setting, and each front end spells it its own way."""

import copy
import pickle

import pytest
from helpers import DATA
from hypothesis import given
from hypothesis import strategies as st

from survlaws import SurvlawsError, read_claims
from survlaws._base.captions import in_words
from survlaws._base.messages import Text, compose, spelled
from survlaws._base.notes import Note, note, note_from_json, note_to_json, ranked
from survlaws._cli.parser import build_parser, options_by_command
from survlaws._cli.spelling import as_options

IN_STUDY = as_options(options_by_command(build_parser()), "study")


@pytest.mark.parametrize(
    ("template", "python", "command", "app"),
    [
        ("<<dates=dmy>>", 'dates="dmy"', "--dates dmy", "“Order of dates: day/month/year”"),
        ("<<max_gap=DAYS>>", "max_gap=DAYS", "--max-gap DAYS", "“Relapse within (days)”"),
        (
            "<<columns.onset={header}>>",
            'columns={"onset": "Date de début"}',
            '--column "onset=Date de début"',
            "“Columns › onset: Date de début”",
        ),
        (
            "<<ignore_entry=True>>",
            "ignore_entry=True (in SpellBuilder, use_entry=False)",
            "--ignore-entry",
            "“Ignore the entry date”",
        ),
        (
            "<<fetch=bcac2013>>",
            'fetch("bcac2013")',
            "survlaws fetch bcac2013",
            "“Get the reference tables”",
        ),
        ("<<kind>>", "kind", "--kind (survlaws table)", "“What the figures are”"),
        ("<<ridge=1>>", "ridge=1", "ridge=1 (in Python)", "“ridge: 1”"),
    ],
)
def test_each_front_end_has_its_spelling(template, python, command, app):
    text = compose(template, template, header="Date de début")
    assert [text.render("en", spell) for spell in (None, IN_STUDY, in_words)] == [
        python,
        command,
        app,
    ]


@given(st.text(alphabet="<>{}=.a% :"))
def test_users_text_is_never_read_as_a_template(label):
    text = compose("{label} <<by>>", "{label} <<by>>", label=label)
    assert (text.render("en"), text.render("fr"), text.settings) == (
        f"{label} by",
        f"{label} by",
        ("by",),
    )
    assert Text.from_json(text.to_json()) == text


def test_french_has_its_own_numbers_and_spaces():
    text = compose("{n:,.1f}: {share:.0%}", "{n:,.1f} : {share:.0%}", n=1234.5, share=0.5)
    assert text.render("fr") == "1\u00a0234,5\u00a0: 50\u00a0%"


def test_a_note_is_still_three_texts_and_keeps_the_rest_wherever_it_goes():
    item = note("duplicates", count=3, reach=0.001)
    code, message, _ = item
    assert (code, message.endswith('duplicates="drop".'), Note(*item) == item) == (
        "duplicates",
        True,
        True,
    )
    for twin in (
        copy.deepcopy(item),
        pickle.loads(pickle.dumps(item)),
        note_from_json(note_to_json(item)),
    ):
        with spelled(IN_STUDY):
            assert (twin.severity, twin.settings) == ("info", ("duplicates",))
            assert twin.text("en").endswith("--duplicates drop.")


def test_notes_are_ranked_and_a_void_one_is_never_minor():
    notes = [
        note("late-start", day=3),
        note("duplicates", count=3, reach=0.03),
        note("dependent-entry", ratio=1.2, reach=0),
    ]
    assert [item.severity for item in ranked(notes * 2)] == ["void", "caution", "info"]


def test_an_error_keeps_its_data_through_a_file_s_name_and_a_pickle():
    with pytest.raises(SurvlawsError) as raised:
        read_claims(DATA / "claims_clean.csv", {"onset": ""})
    error = pickle.loads(pickle.dumps(raised.value))
    assert (error.code, error.severity, error.settings) == ("missing-column", "void", ("columns",))
    assert "claims_clean.csv\u00a0: Aucune colonne" in error.text("fr")
    assert SurvlawsError("mine").text("fr") == "mine"


def test_the_command_line_gives_errors_in_french(cli):
    status, out = cli(
        "study", DATA / "claims_clean.csv", "--from", "2020", "--lang", "fr", "--out", "a"
    )
    assert (status, "--from doit être une date réelle" in out) == (2, True)


def test_a_note_saved_without_a_severity_takes_that_of_its_code():
    found = [Note(code, "a", "b").severity for code in ("dependent-entry", "late-start", "unknown")]
    assert found == ["void", "info", "caution"]
