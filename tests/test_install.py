"""The wheel holds everything that the main job needs."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_an_installed_wheel_runs_the_main_job(tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    shutil.copytree(ROOT / "largecons", source / "largecons", ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    offline = ["--no-index", "--no-deps", "--no-build-isolation", "--no-compile", "--no-cache-dir"]
    subprocess.run([sys.executable, "-m", "pip", "install", *offline, "--target", site, source], check=True)
    files = [
        {path.relative_to(folder) for path in (folder / "largecons").rglob("*")} for folder in (source, site)
    ]
    assert files[0] == files[1]
    shutil.rmtree(source)

    def run(*command):
        environment = os.environ | {"PYTHONPATH": str(site)}
        return subprocess.run(
            [sys.executable, *command],
            cwd=tmp_path,
            env=environment,
            capture_output=True,
            text=True,
            check=True,
        ).stdout

    assert run("-c", "import largecons; print(largecons.__file__)").startswith(str(site))
    record = json.loads(run(site / "bin/largecons", "design", "cycle:n=12", "-o", "ring.h5", "--json"))
    assert record["check"]["passed"] and (tmp_path / "ring.h5").is_file()
