import os
import subprocess
import sys
from pathlib import Path

import pytest

from derive.errors import InputError
from derive.model.model import Model
from derive.report.generation import generate

GENERATED = Path(__file__).parents[2] / "generated"


def decay(rate="k*x", name="decay"):
    return Model.from_equations(f"x' = -{rate}", {"k": 1}, name=name)


def test_committed_files_are_fresh_under_another_hash_seed():
    command = [sys.executable, "-m", "derive", "generate", "--check", "-o", GENERATED]
    done = subprocess.run(command, env={**os.environ, "PYTHONHASHSEED": "77"}, capture_output=True, text=True)
    assert done.returncode == 0, f"{done.stdout}{done.stderr}Run: derive generate"


def test_check_finds_missing_and_stale_files_and_writes_nothing(tmp_path):
    assert [path.name for path in generate(decay(), tmp_path, check=True).missing] == [
        "decay.py",
        "decay.tex",
    ]
    assert not list(tmp_path.iterdir())
    generate(decay(), tmp_path)
    assert generate(decay(), tmp_path, check=True).up_to_date
    assert len(generate(decay("k*x^3"), tmp_path, check=True).stale) == 2


def test_check_reports_orphans_but_not_the_users_own_files(run, tmp_path, monkeypatch):
    monkeypatch.setattr("derive.report.generation.builtin_names", lambda: ["bvp"])
    assert run("generate", "-o", tmp_path).status == 0
    (tmp_path / "mine.py").write_text("x = 1\n")
    assert run("generate", "--check", "-o", tmp_path).status == 0
    generate(decay(), tmp_path)
    checked = run("generate", "--check", "-o", tmp_path)
    assert checked.status == 1
    assert "decay.py" in checked.out and "mine.py" not in checked.out
    assert run("generate", "bvp", "--set", "a=0.1", "--check", "-o", tmp_path).out.count("stale") == 2


def test_nothing_is_written_if_a_foreign_file_is_in_the_way(tmp_path):
    (tmp_path / "decay.tex").write_text("my thesis")
    with pytest.raises(InputError, match="did not generate"):
        generate(decay(), tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["decay.tex"]


def test_two_models_cannot_share_a_file(tmp_path):
    with pytest.raises(InputError, match="both be written"):
        generate([decay(name="a b"), decay(name="A-b")], tmp_path)
