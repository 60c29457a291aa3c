"""A study's folder, sent with its claims, replays where it arrives."""

import shutil
import tomllib
from pathlib import Path

import pytest
from helpers import DATA, codes, thin

from survlaws import SurvlawsError, read_claims, read_table, run_study, simulate_claims

SETTINGS = {"first_day": "2020-01-01", "last_day": "2022-12-31", "age_bands": 25}
pytestmark = thin


@pytest.fixture
def study():
    Path("here/data").mkdir(parents=True)
    shutil.copy(DATA / "claims_french.csv", "here/data/claims.csv")
    return run_study(Path("here/data/claims.csv").absolute(), out="here/study", **SETTINGS)


@pytest.mark.parametrize("place", ["there/data", "there", "there/study"])
def test_a_moved_folder_replays(study, place):
    written = tomllib.loads(Path("here/study/settings.toml").read_text(encoding="utf-8"))
    assert written["file"] == "../data/claims.csv"
    Path("here").rename("there")
    Path("there/data/claims.csv").rename(Path(place, "claims.csv"))
    again = run_study(config="there/study/settings.toml")
    assert (again.laws, again.notes) == (study.laws, study.notes)


def test_another_file_of_that_name_is_not_taken_for_the_claims(study):
    Path("here/data/claims.csv").unlink()
    shutil.copy(DATA / "claims_clean.csv", "here/study/claims.csv")
    with pytest.raises(SurvlawsError, match="cannot be read"):
        run_study(config="here/study/settings.toml")


@pytest.mark.parametrize("path", ["/home/someone/claims.csv", r"C:\Études\claims.csv"])
def test_an_absolute_path_of_the_first_release_is_found_beside_the_settings(study, path):
    settings = Path("here/study/settings.toml")
    text = settings.read_text(encoding="utf-8").replace('"../data/claims.csv"', f"'{path}'")
    settings.write_text(text, encoding="utf-8")
    Path("here/data/claims.csv").rename("here/claims.csv")
    assert run_study(config=settings).laws == study.laws


def test_a_replay_in_place_leaves_the_settings_as_the_user_wrote_them(study):
    settings = Path("here/study/settings.toml")
    text = "# mine\n" + settings.read_text(encoding="utf-8").replace("= 25", "= 50")
    settings.write_text(text, encoding="utf-8")
    run_study(config=settings, out="here/study")
    assert settings.read_text(encoding="utf-8") == text
    assert len(read_table("here/study/laws.csv").incapacity.age_bands) == 1


def test_how_a_frame_was_read_and_a_reference_in_memory_are_kept(bcac):
    claims = read_claims(DATA / "claims_french.csv", exit_is_return=True)
    study = run_study(claims, reference=bcac.incapacity.with_margin(0.1), out="out", **SETTINGS)
    again = run_study(config="out/settings.toml", out="out")
    assert (again.laws, again.summary) == (study.laws, study.summary)
    assert Path("out/reference.csv").exists()


def test_claims_that_no_file_holds_must_be_given_again(claims, bcac):
    window = ("2020-01-01", "2022-12-31")
    invalid = simulate_claims(bcac, 3000, window=window, state="invalidity", seed=1)
    study = run_study(claims, invalidity=invalid, out="out", **SETTINGS)
    for given, code in (((), "no-claims-given"), ((claims,), "invalidity-was-in-memory")):
        with pytest.raises(SurvlawsError) as raised:
            run_study(*given, config="out/settings.toml")
        assert raised.value.code == code
    again = run_study(claims, invalidity=invalid, config="out/settings.toml")
    assert (again.laws == study.laws, "input-changed" in codes(again.notes)) == (True, False)
    assert "input-changed" in codes(
        run_study(claims[1:], invalidity=invalid, config="out/settings.toml").notes
    )
