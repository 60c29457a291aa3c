"""Run mypy on the source as it is installed: with the two top-level folders inside the package."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent

with tempfile.TemporaryDirectory() as folder:
    package = shutil.copytree(ROOT / "survlaws", Path(folder, "survlaws"))
    for name in ("estimators", "validation"):
        shutil.copytree(ROOT / name, Path(package, name))
    options = ["--config-file", ROOT / "pyproject.toml", "--cache-dir", ROOT / ".mypy_cache"]
    sys.exit(subprocess.call([sys.executable, "-m", "mypy", *options, "survlaws"], cwd=folder))
