"""`run_study`, `run_backtest` and `run_valuation` are the commands, as functions."""

import datetime
import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from helpers import DATA, codes, thin

from survlaws import (
    SurvlawsError,
    SurvlawsWarning,
    read_claims,
    read_table,
    run_backtest,
    run_study,
    run_valuation,
    simulate_claims,
)
from survlaws._claims import coded
from survlaws._spells import builder
from survlaws.estimators import WhittakerHendersonSmoother

FILE = DATA / "claims_french.csv"
WINDOW = {"first_day": "2020-01-01", "last_day": "2022-12-31"}


@thin
def test_the_laws_are_the_command_s(cli):
    cli("study", FILE, "--from", "2020-01-01", "--to", "2022-12-31", "--out", "command")
    study = run_study(read_claims(FILE), **WINDOW)
    assert study.laws == read_table("command/laws.csv")
    names = study.write("python")
    assert names == sorted(path.name for path in Path("command").iterdir())
    for name in ("laws.csv", "settings.toml", "smoothed.csv", "excluded.csv"):
        assert Path("python", name).read_bytes() == Path("command", name).read_bytes()
    written = json.loads(Path("python/summary.json").read_text(encoding="utf-8"))
    assert study.summary.items() <= written.items()


@thin
def test_claims_changed_since_reading_are_not_passed_off_as_the_file():
    claims = read_claims(FILE)
    study = run_study(claims[claims["Sexe"] == "F"], age_bands=25, **WINDOW)
    assert study.summary["rows_read"] == (claims["Sexe"] == "F").sum()
    assert study.laws.provenance["sha256"]["file"].startswith("in memory")


@thin
def test_settings_take_python_s_own_values():
    plain = run_study(str(FILE), ages=[25, 60], age_bands=18, penalty=[10, 100], **WINDOW)
    first, last = datetime.date(2020, 1, 1), np.datetime64("2022-12-31")
    own = run_study(
        FILE,
        first_day=first,
        last_day=last,
        ages=(25, 60),
        age_bands=np.int64(18),
        penalty=(10, 100),
    )
    assert own.laws == plain.laws


@pytest.mark.parametrize(
    ("job", "settings", "code"),
    [
        (run_study, {"window": ("2020-01-01", "2022-12-31")}, "unknown-setting"),
        (run_study, {"ignore_entry": "no"}, "setting-of-wrong-type"),
        (run_study, {"file": FILE}, "claims-given-twice"),
        (run_backtest, {"estimator": "hoem"}, "backtest-fits-nothing"),
        (run_valuation, {"rate": 0.02}, "setting-needed"),
        (run_valuation, {"date": "2022-12-31"}, "rate-or-curve"),
        (run_valuation, {"date": "2022-12-31", "rate": 0, "ages": (20, 60)}, "unknown-setting"),
    ],
)
def test_no_setting_is_accepted_and_ignored(job, settings, code):
    with pytest.raises(SurvlawsError) as raised:
        job(FILE, **settings)
    assert raised.value.code == code


def test_a_script_is_warned_too():
    with pytest.warns(SurvlawsWarning) as caught:
        study = run_study(FILE, age_bands=25, last_day="2025-12-31")
    assert study.notes[0].severity == "void"
    assert str(caught[0].message).startswith(f"[{study.notes[0].code}]")


@thin
def test_a_study_codes_its_claims_and_fits_its_laws_once(claims, monkeypatch):
    calls = []

    def counted(owner, name):
        real = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *a, **k: calls.append(name) or real(*a, **k))

    counted(builder, "coded")
    counted(coded, "coded")
    counted(WhittakerHendersonSmoother, "fit")
    # Given an order, there is no contest of estimators, which fits each on folds.
    study = run_study(claims, first_day="2019-01-01", last_day="2023-12-31", order=3)
    assert study.laws.transition is not None
    assert calls == ["coded", "fit", "fit"]  # the second fit is on the earlier years


@thin
def test_results_show_themselves(bcac):
    results = (
        run_study(FILE, age_bands=25, **WINDOW),
        run_backtest(FILE, reference=bcac, lang="fr", **WINDOW),
        run_valuation(FILE, date="2022-12-31", rate={1: 0.01, 10: 0.02}, compare=bcac),
    )
    for result, words in zip(results, ("307 exits", "est de 307", "open claims"), strict=True):
        copy = pickle.loads(pickle.dumps(result))
        assert words in repr(copy)
        assert words in copy._repr_html_()
        assert len(copy.to_frame())
        assert copy.plot().get_xlabel()
    assert [set(result.verdicts) for result in results[:2]] == [
        {"reference", "experience"},
        {"reference"},
    ]
    assert results[2].change.change == 0


@thin
def test_the_real_valuation_has_two_warnings_that_matter(real_claims):
    result = run_valuation(real_claims, date="2008-12-31", rate=0.02, benefit=1)
    assert codes(result.summary["warnings"]) == ["passed-to-invalidity", "stale-claims"]
    assert {"duplicates", "faulty-claims", "moved-to-invalidity"} <= set(
        codes(result.summary["notes"])
    )


@thin
def test_a_study_gives_its_change_without_the_claims_inside_their_deductible(bcac):
    claims = simulate_claims(bcac, 3000, ages=(40, 45), deductibles=90, seed=1)
    study = run_study(claims, first_day="2019-01-01", last_day="2022-12-31")
    past = claims[claims["onset"] <= "2022-10-03"]
    before, after = (
        run_valuation(past, date="2022-12-31", rate=0.02, laws=laws).total
        for laws in (bcac, study.laws)
    )
    words = " ".join(str(study).split())
    assert f"On the other claims, the change is {after / before - 1:+.1%}" in words
