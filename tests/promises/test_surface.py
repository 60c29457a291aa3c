"""A program written against any release keeps working: the public surface only grows."""

import argparse

import pytest
import surface
from helpers import DATA

from survlaws._cli.parser import build_parser

RECORDS = {
    path.parent.name: surface.read_json(path)
    for path in sorted(DATA.glob("releases/*/surface.json"))
}
# The default estimator has changed since the first release, to correct the tables of small
# portfolios: see docs/upgrading.md. The later records hold it.
for command in ("study", "backtest"):
    del RECORDS["b49e065"]["outputs"][command]["settings"]["estimator"]


def assert_kept(today, part=lambda record: record):
    assert RECORDS, "No release is recorded."
    broken = [
        f"Since {release}: {text}"
        for release, record in RECORDS.items()
        for text in surface.breaks({k: v for k, v in part(record).items() if k in today}, today)
    ]
    assert not broken, "\n".join(["Programs written against a release would break.", *broken])


def test_names_parameters_and_members_are_kept():
    assert_kept({"names": surface.describe_names()})


def test_results_and_fitted_attributes_are_kept():
    today = surface.describe_objects()
    assert_kept(today)
    assert today["results"]["Note"]["unpacks_as"] == "code, message, message_fr"


def test_commands_and_options_are_kept():
    assert_kept({"commands": surface.describe_commands(build_parser())})


@pytest.mark.parametrize("command", surface.WRITERS)
def test_files_summary_keys_and_default_settings_are_kept(command, cli, tmp_path):
    today = {command: surface.describe_output(command, cli, tmp_path / command)}
    assert_kept(today, lambda record: record["outputs"])


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda a, b=1, *, c=2: 0, None),
        (lambda a, b=1, d=0, *, e=0, c=2, **more: 0, None),
        (lambda a=0, b=1, c=2: 0, None),
        (lambda a, *, c=2: 0, "parameter b is gone"),
        (lambda a, b=1, *, renamed=2: 0, "parameter c is gone"),
        (lambda a, d=0, b=1, *, c=2: 0, "parameter b moved from position 2 to 3"),
        (lambda a, *, b=1, c=2: 0, "parameter b moved from position 2 to keyword"),
        (lambda a, /, b=1, *, c=2: 0, "parameter a can no longer be given by name"),
        (lambda a, b=1, *, c=3: 0, "parameter c defaulted to 2, now 3"),
        (lambda a, b, *, c=2: 0, "parameter b defaulted to 1, now required"),
        (lambda a, b=1, *, c=2, d: 0, "new parameter d is required"),
    ],
)
def test_comparison_of_parameters(function, message):
    old = {"f": {"parameters": surface.parameters(lambda a, b=1, *, c=2: 0)}}
    new = {"f": {"parameters": surface.parameters(function)}}
    assert surface.breaks(old, new) == ([f"f: {message}"] if message else [])


def commands(changes=(), positionals=("first", "second"), exclusive=(), required=False):
    options = {
        "--out": {"required": True},
        "--step": {"choices": ["day", "month"]},
        "--laws": {"default": "bcac2010"},
        "--by": {"nargs": "+"},
    } | dict(changes)
    parser = argparse.ArgumentParser()
    run = parser.add_subparsers().add_parser("run")
    group = run.add_mutually_exclusive_group(required=required) if exclusive else run
    for name in positionals:
        run.add_argument(name.rstrip("?"), nargs="?" if name.endswith("?") else None)
    for flag, facts in options.items():
        if facts is not None:
            (group if flag in exclusive else run).add_argument(flag, **facts)
    return surface.describe_commands(parser)


@pytest.mark.parametrize(
    ("new", "message"),
    [
        (commands({"--new": {}, "--out": {}, "--by": {"nargs": "*"}}), None),
        (commands({"--step": {"choices": ["year", "month", "day"]}}), None),
        (commands(positionals=["first", "second?", "third?"]), None),
        (commands({"--out": {}, "--to": {}}, exclusive=["--out", "--to"], required=True), None),
        (commands({"--by": None, "--per": {"nargs": "+"}}), "--by is gone"),
        (commands({"--by": {}}), "--by took + value(s), now 1"),
        (commands({"--by": {"nargs": "+", "required": True}}), "--by is now required"),
        (commands({"--new": {"required": True}}), "--new is now required"),
        (commands({"--step": {"choices": ["day"]}}), "--step no longer takes month"),
        (commands({"--out": {"choices": ["here"]}}), "--out no longer takes any value"),
        (commands({"--laws": {"default": "own"}}), "--laws defaulted to bcac2010, now own"),
        (commands(positionals=["first"]), "second is gone"),
        (commands(positionals=["first", "second", "third"]), "third is now required"),
        (commands(positionals=["second", "first"]), "first moved to position 2"),
        (commands(exclusive=["--step", "--by"]), "--by, --step now exclude each other"),
        (commands(exclusive=["--by"], required=True), "one of --by is now required"),
    ],
)
def test_comparison_of_commands(new, message):
    assert surface.breaks(commands(), new)[:1] == ([f"survlaws run: {message}"] if message else [])


@pytest.mark.parametrize(
    "path",
    [
        ("names", "survlaws.read_claims"),
        ("names", "survlaws.SurvlawsError", "caught_as", "ValueError"),
        ("names", "survlaws.LawSet", "methods", "combined"),
        ("names", "survlaws.ContinuanceTable", "attributes", "survivors"),
        ("results", "Valuation", "attributes", "total"),
        ("fitted", "PositionedLaw", "ratio_"),
        ("commands", "survlaws table extend"),
        ("outputs", "study", "files", "laws.csv"),
        ("outputs", "reserve", "summary", "total"),
    ],
    ids=lambda path: path[-1],
)
def test_comparison_refuses_a_removal_and_allows_an_addition(path):
    whole = RECORDS["1d820c4"]
    part = less = surface.read_json(DATA / "releases" / "1d820c4" / "surface.json")
    for key in path[:-1]:
        part = part[key]
    (part.remove if isinstance(part, list) else part.pop)(path[-1])
    assert surface.breaks(whole, less) == [f"{' > '.join(path[:-1])}: {path[-1]} is gone"]
    assert surface.breaks(less, whole) == []


def test_comparison_refuses_a_note_that_unpacks_otherwise():
    old, new = ({"Note": {"unpacks_as": text}} for text in ("code, message", "code, message, ?"))
    assert surface.breaks(old, new) == [
        "Note > unpacks_as: was code, message, is now code, message, ?"
    ]
