"""Show static tools the source as it is installed, with the two top-level folders nested.

Run as a script, it calls mypy and import-linter. MkDocs loads it as a hook, for the API reference.
"""

import atexit
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from mkdocs.plugins import event_priority

ROOT = Path(__file__).resolve().parent.parent


def nested_copy() -> str:
    """A temporary folder that holds the whole package."""
    folder = tempfile.mkdtemp()
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    package = shutil.copytree(ROOT / "survlaws", Path(folder, "survlaws"))
    for name in ("estimators", "validation"):
        shutil.copytree(ROOT / name, Path(package, name))
    return folder


@event_priority(100)
def on_config(config):
    """Point mkdocstrings at the copy, before it reads its settings."""
    config.plugins["mkdocstrings"].config.handlers["python"]["paths"] = [nested_copy()]


if __name__ == "__main__":
    folder, settings = nested_copy(), ROOT / "pyproject.toml"
    checks = (
        ["mypy", "--config-file", settings, "--cache-dir", ROOT / ".mypy_cache", "survlaws"],
        ["lint-imports", settings, "--no-cache", "--no-logo"],
    )
    programs = Path(sys.executable).parent
    statuses = [subprocess.call([programs / name, *words], cwd=folder) for name, *words in checks]
    sys.exit(max(statuses))
