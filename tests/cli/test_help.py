"""The help of every command: a short usage line, either language, and an example that runs."""

import re
import shlex
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from french import foreign
from helpers import thin

from survlaws import load_reference
from survlaws._base.messages import catalog
from survlaws._cli.commands import PROGRAM, command
from survlaws._cli.main import main
from survlaws._cli.parser import build_parser
from survlaws._tables import fetch
from survlaws._workflows.demo import demo_frame

NAMES = list(catalog("commands"))
each_command = pytest.mark.parametrize("name", NAMES)


@pytest.fixture
def help_of(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.setenv("NO_COLOR", "1")

    def run(name, *options):
        with pytest.raises(SystemExit) as stop:
            main([*name.removeprefix(PROGRAM).split(), *(options or ["--help"])])
        assert stop.value.code == 0
        return capsys.readouterr().out

    return run


def example_in(page):
    return shlex.split(page.splitlines()[-1])[1:]


@each_command
@pytest.mark.parametrize("lang", ["en", "fr"])
def test_the_layout(help_of, name, lang):
    page = help_of(name, "--lang", lang, "--help")
    usage, blank, *_, example = page.splitlines()
    start = f"survlaws {name.removeprefix(PROGRAM)}"
    assert (start in usage, len(usage) < 100, blank) == (True, True, "")
    assert example.startswith(f"  {start}")
    assert vars(build_parser().parse_args(example_in(page))).get("lang", "en") == lang
    headings = re.findall(r"^(\S.*?) ?:\n  ", page, re.M)
    assert headings[bool(command(name).children)] in ("Common options", "Options courantes")
    for setting in command(name).settings:
        assert setting.is_positional or re.search(rf"^  {setting.flag}\b", page, re.M)


@each_command
def test_english_is_the_default(help_of, name):
    assert help_of(name).startswith("usage: survlaws")
    assert help_of(name) == help_of(name, "--lang", "fr", "--lang", "en", "-h")


@each_command
def test_french_holds_no_english_but_what_is_typed(help_of, name):
    page = help_of(name, "--lang", "fr", "--help")
    assert page == help_of(name, "--help", "--lang=fr")
    assert page == help_of(PROGRAM, "--lang", "fr", *name.removeprefix(PROGRAM).split(), "-h")
    assert page.startswith("utilisation : survlaws")
    text = " ".join(page.splitlines()[1:-1])
    assert not re.search(r"usage|options:|positional|[Ss]how this|Default|FILE|NAME|CHOICE", text)
    typed = {value for setting in command(name).settings for value in setting.choices}
    typed |= {child.name for child in command(name).children}
    words = [w for w in text.split() if "--" not in w and w.strip(",.") not in typed]
    assert foreign(" ".join(words)) == []


def test_the_language_may_come_before_the_command(cli):
    status, printed = cli("--lang", "fr", "table", "show", "absent.csv")
    assert (status, "ni un fichier" in printed) == (2, True)


def test_an_error_shows_the_short_usage(cli):
    status, printed = cli("study")
    assert (status, len(printed) < 150) == (2, True)


def test_the_help_of_fetch_names_every_data_set(help_of):
    assert [name for name in fetch.DATASETS if name not in help_of("fetch")] == []


@pytest.mark.parametrize("lang", ["en", "fr"])
def test_help_imports_nothing_heavy(lang):
    words = ["-X", "importtime", "-m", "survlaws", "study", "--lang", lang, "--help"]
    done = subprocess.run([sys.executable, *words], capture_output=True, check=True)
    assert not re.search(rb"\b(numpy|pandas)\b", done.stderr)


@thin
def test_the_examples_run(help_of, cli):
    """The demo has tests of its own. Smaller files stand in for those that it writes."""
    Path("survlaws-demo").mkdir()
    demo_frame("incapacity")[:2000].to_csv("survlaws-demo/simulated_claims.csv", index=False)
    load_reference("bcac2010").save("survlaws-demo/laws.csv")
    for name in NAMES:
        if name not in (PROGRAM, "demo", "fetch", "app"):
            status, printed = cli(*example_in(help_of(name)))
            assert status == 0, (name, printed)
    assert Path("study/report.html").exists()


def test_the_example_of_fetch_runs(help_of, cli, real_file, monkeypatch):
    monkeypatch.setattr(fetch, "ORIGIN", str(real_file.parent))
    assert cli(*example_in(help_of("fetch")))[0] == 0


def test_the_example_of_the_app_runs(help_of, cli, monkeypatch):
    ports = []
    server = SimpleNamespace(serve=lambda port, **_: ports.append(port))
    monkeypatch.setitem(sys.modules, "survlaws._app.server", server)
    assert (cli(*example_in(help_of("app")))[0], ports) == (0, [8700])
