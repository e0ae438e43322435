"""Each folder here is a release: a program written for it, the problem files that it saved, and its answers.

To record one, run `python program.py --save > answers.json` in its folder, with that release installed.
"""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/answers.json"))
# Prose, estimates of time and the choice of method are no promise.
FREE = {"method", "warnings", "compared", "message", "candidates", "options", "seconds", "theory"}


def assert_kept(then, now, path):
    """All that was there still is. Keys and causes may be added."""
    if isinstance(then, dict):
        for key, value in then.items():
            assert key in now, path
            if key == "causes":
                assert {cause["kind"] for cause in value} <= {cause["kind"] for cause in now[key]}, path
            elif key not in FREE:
                assert_kept(value, now[key], f"{path}.{key}")
    elif isinstance(then, list):
        assert len(now) == len(then), path
        for place, pair in enumerate(zip(then, now, strict=True)):
            assert_kept(*pair, f"{path}[{place}]")
    else:
        assert now == (pytest.approx(then, abs=1e-9) if isinstance(then, float) else then), path


@pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)
def test_a_released_program_gets_its_answers(release, tmp_path):
    shutil.copytree(release, tmp_path, dirs_exist_ok=True)
    done = subprocess.run([sys.executable, "program.py"], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert_kept(json.loads((release / "answers.json").read_text()), json.loads(done.stdout), release.name)
