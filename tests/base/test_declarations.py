"""Each setting is declared once, and all that takes it agrees with the declaration."""

import inspect
import subprocess
import sys
import tomllib
from collections import Counter
from dataclasses import fields
from pathlib import Path

import pytest
from french import foreign
from helpers import ROOT

from survlaws import SurvlawsError, read_claims, reserves
from survlaws._app.forms import CONTROLS
from survlaws._base.declarations import JOBS, declared, groups, is_declared, settings_of
from survlaws._base.language import LANGUAGES
from survlaws._base.messages import catalog
from survlaws._base.time import GRACE, STEP_DAYS
from survlaws._claims.codes import AGE_CONVENTIONS, STATES
from survlaws._cli.parser import build_parser
from survlaws._laws.deaths import BASES
from survlaws._laws.operations import TIMINGS
from survlaws._reading.dates import ORDERS, ORIGINS
from survlaws._reading.terms import ROW_KINDS
from survlaws._study.replay import dump_settings, settings_for
from survlaws._study.settings import RunOffSettings, Settings, ValuationSettings
from survlaws.reserves._open_claims import Cover
from survlaws.reserves._present_values.pending import FORMULAS

KINDS = {"study": Settings, "reserve": ValuationSettings, "runoff": RunOffSettings}
OF_THE_PLAN = {"accept": True, "plan": "p.toml", "units": {"a=b": "week"}, "answers": {"r": "v"}}
each_job = pytest.mark.parametrize("job", JOBS)
each_kind = pytest.mark.parametrize("kind", KINDS.values(), ids=KINDS)


def test_no_setting_is_declared_twice():
    files = (ROOT / "survlaws/_base/texts").glob("settings*.toml")
    counts = Counter(name for f in files for name in tomllib.loads(f.read_text(encoding="utf-8")))
    assert counts == Counter(list(catalog("settings")))
    assert {job for name in counts for job in declared(name).jobs} == set(JOBS)


@each_job
@pytest.mark.parametrize("in_app", [False, True])
def test_each_declaration_is_whole(job, in_app):
    for setting in settings_of(job, in_app=in_app):
        assert setting.group in {group.name for group in groups()}, setting.name
        assert [text[-1:] for text in setting.help] == [".", "."], setting.name
        assert foreign(f"{setting.title[1]} ; {setting.help[1]} ; {setting.hint[1]}") == []
        if setting.default:
            setting.check_value(setting.default)


@pytest.mark.parametrize("job", KINDS)
def test_a_job_has_a_field_for_each_of_its_settings(job):
    names = {setting.name for setting in settings_of(job)} - {"out", "config"}
    assert {item.name for item in fields(KINDS[job])} == names


@pytest.mark.parametrize(
    "function",
    [read_claims, Cover, *(getattr(reserves, name) for name in reserves.__all__)],
    ids=lambda function: function.__name__,
)
def test_signatures_have_the_declared_defaults(function):
    parameters = dict(inspect.signature(function).parameters)
    if function is reserves.death_factors:
        del parameters["state"]  # which law to take, and not the state of some claims
    for name, parameter in parameters.items():
        if is_declared(name) and declared(name).jobs and parameter.default is not parameter.empty:
            assert parameter.default == declared(name, "reserve").default, name


def test_the_choices_are_those_that_the_code_knows():
    known = {
        "age_convention": AGE_CONVENTIONS,
        "benefit_per": STEP_DAYS,
        "dates": (*ORDERS, *ORIGINS),
        "death_basis": BASES,
        "formula": FORMULAS,
        "lang": LANGUAGES,
        "rows": ROW_KINDS[:3],
        "state": STATES,
        "step": STEP_DAYS,
        "timing": TIMINGS,
    }
    for name, values in known.items():
        assert set(declared(name).choices) == set(values), name
    assert declared("grace").default == GRACE


@pytest.mark.parametrize(
    ("kind", "values", "code"),
    [
        (ValuationSettings, {"at_three_years": "go"}, "not-a-choice"),
        (Settings, {"units": {"IJ": "fortnight"}}, "not-a-choice"),
        (Settings, {"invalidity_estimator": "cox"}, "not-a-choice"),
        (Settings, {"grace": 367}, "not-whole"),
        (Settings, {"accept": "yes"}, "setting-of-wrong-type"),
        (RunOffSettings, {"answers": ["a"]}, "setting-of-wrong-type"),
    ],
)
def test_values_are_checked(kind, values, code):
    with pytest.raises(SurvlawsError) as caught:
        kind().changed(values)
    assert caught.value.code == code
    assert next(iter(values)) in str(caught.value)


def test_a_job_or_the_app_may_have_its_own_default():
    assert (Settings().rate, ValuationSettings().rate) == (0.02, None)
    assert (CONTROLS["study-rate"].default, CONTROLS["reserve-rate"].default) == ("2", "")
    assert (Settings().both_states, CONTROLS["study-both_states"].default) == (False, True)


@each_job
def test_each_command_takes_the_options_of_the_reading_plan(job):
    words = "--accept --plan p.toml --unit a=b=week --answer r=v --benefit-per day"
    words += " --state invalidity --invalidity i.csv --out out"
    options = vars(build_parser().parse_args([job, "claims.csv", *words.split()]))
    assert options.items() >= (OF_THE_PLAN | {"benefit_per": "day"}).items()


@each_kind
def test_settings_of_the_reading_plan_are_saved_only_when_used(kind):
    usual = kind()
    for listed in (tomllib.loads(dump_settings(usual, Path())), usual.shown()):
        assert not OF_THE_PLAN.keys() & listed.keys()
        assert ("benefit_per" in listed) == (kind is not Settings)
    used = usual.changed(OF_THE_PLAN | {"benefit_per": "day", "plan": None})  # a plan has its tests
    Path("settings.toml").write_text(dump_settings(used, Path()), encoding="utf-8")
    assert settings_for(kind, "settings.toml") == used
    assert (used.reading["units"], used.reading["answers"]) == ({"a=b": "week"}, {"r": "v"})


@each_kind
def test_a_plan_is_passed_on_untouched(kind):
    plan = ({"path": Path("plan.toml")},)
    assert kind().changed({"plan": plan}).changed({"lang": "fr"}).plan is plan


def test_the_parser_imports_nothing_heavy():
    code = "import sys, survlaws._cli.main as m; m.build_parser(); sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], cwd=ROOT, check=False).returncode == 0
