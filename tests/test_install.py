"""A wheel, and an install from git, each run the demo from an empty folder."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent


def run(*command, **options):
    return subprocess.run(command, check=True, capture_output=True, text=True, **options).stdout


@pytest.mark.parametrize("kind", ["wheel", pytest.param("git", marks=pytest.mark.slow)])
def test_an_installed_copy_runs_the_demo(tmp_path, kind):
    source, target, empty = tmp_path / "source", tmp_path / "installed", tmp_path / "empty"
    shutil.copytree(ROOT / "src", source / "src", ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, source)
    pip, offline = [sys.executable, "-m", "pip"], ["--no-deps", "--no-build-isolation", "--no-index"]
    if kind == "wheel":
        run(*pip, "wheel", *offline, "--wheel-dir", tmp_path, source)
        (requirement,) = tmp_path.glob("*.whl")
        assert requirement.stat().st_size < 4_000_000
    else:
        for command in (
            ["init"],
            ["add", "."],
            ["-c", "user.name=test", "-c", "user.email=", "commit", "-m", "All"],
        ):
            run("git", *command, cwd=source)
        requirement = f"git+{source.as_uri()}"
    run(*pip, "install", *offline, "--target", target, requirement)
    empty.mkdir()
    there = {"cwd": empty, "env": {**os.environ, "PYTHONPATH": str(target)}}
    assert run(sys.executable, "-c", "import paramshap; print(paramshap.__file__)", **there).startswith(
        str(target)
    )
    assert "These 2,158 rows depend most on month" in run(
        sys.executable, target / "bin/paramshap", "demo", **there
    )
    assert list(empty.iterdir()) == []
    run(
        sys.executable,
        "-m",
        "paramshap",
        "explain",
        "SELECT 1 FROM range(3) t(a) WHERE a < 2",
        "--report",
        "r.html",
        **there,
    )
    assert "a_max" in (empty / "r.html").read_text()
