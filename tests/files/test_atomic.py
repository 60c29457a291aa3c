"""Output is written whole or not at all."""

import errno
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import DATA

from survlaws import SurvlawsError
from survlaws._files import access
from survlaws._files.atomic import whole_folder


def contents(folder="out"):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir() if path.is_file()}


@pytest.fixture
def earlier():
    with whole_folder("out") as draft:
        for name in "abc":
            (draft / name).write_bytes(b"old")
    return contents()


def test_a_full_disk_leaves_earlier_results(cli, earlier, monkeypatch, bcac):
    def full(path, *args, **options):
        path.touch()
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_text", full)
    status, out = cli("study", DATA / "claims_clean.csv", "--out", "out")
    assert (status, "No space left" in out) == (2, True)
    with pytest.raises(SurvlawsError, match="No space left"):
        bcac.save("out/a")
    assert contents() == earlier
    assert len(list(Path("out").iterdir())) == 3


def test_a_kill_leaves_earlier_results(earlier):
    code = "import os\nfrom survlaws._files.atomic import whole_folder\n"
    code += "with whole_folder('out') as d:\n (d / 'a').write_bytes(b'new')\n os._exit(9)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 9
    assert contents() == earlier


@pytest.mark.parametrize("failing", range(6))
def test_a_file_held_open_undoes_the_whole_swap(earlier, monkeypatch, failing):
    real, calls, locked = Path.replace, iter(range(99)), set()
    monkeypatch.setattr(access, "PAUSES", (0, 0))

    def replace(source, target):
        if next(calls) == failing or (source, target) in locked:
            locked.add((source, target))
            raise PermissionError(errno.EACCES, "in use")
        return real(source, target)

    def write():
        with whole_folder("out") as draft:
            for name in "abc":
                (draft / name).write_bytes(b"new")

    monkeypatch.setattr(Path, "replace", replace)
    with pytest.raises(SurvlawsError, match=f"{'abc'[failing % 3]}: in use"):
        write()
    assert contents() == earlier


def test_a_file_held_for_a_moment_is_replaced(earlier, monkeypatch):
    real, calls = Path.replace, iter(range(99))

    def replace(source, target):
        if next(calls) % 2 == 0:
            raise PermissionError(errno.EACCES, "in use")
        return real(source, target)

    monkeypatch.setattr(Path, "replace", replace)
    with whole_folder("out") as draft:
        (draft / "a").write_bytes(b"new")
    assert contents() == earlier | {"a": b"new"}


@pytest.mark.parametrize("failing", range(6))
def test_a_signal_just_after_a_move_undoes_the_swap(earlier, monkeypatch, failing):
    real, calls = Path.replace, iter(range(99))

    def replace(source, target):
        real(source, target)
        if next(calls) == failing:
            raise KeyboardInterrupt

    def write():
        with whole_folder("out") as draft:
            for name in "abc":
                (draft / name).write_bytes(b"new")

    monkeypatch.setattr(Path, "replace", replace)
    with pytest.raises(KeyboardInterrupt):
        write()
    assert contents() == earlier
    assert len(list(Path("out").iterdir())) == 3
