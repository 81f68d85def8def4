"""The commit that a run records."""

import subprocess

import pytest

from benchmark_accel.harness import environment

SOURCE, CURVES = "benchmark_accel/solve.py", "benchmark_accel/stored/curves/small/auto.json"


@pytest.mark.parametrize(("changed", "suffix"), [(SOURCE, "-dirty"), (CURVES, ""), ("new", "")])
def test_only_a_change_of_code_makes_the_commit_dirty(changed, suffix, tmp_path, monkeypatch):
    def git(*arguments):
        author = ["-c", "user.name=test", "-c", "user.email=test@example.org"]
        return subprocess.check_output(["git", *author, *arguments], cwd=tmp_path, text=True)

    (tmp_path / CURVES).parent.mkdir(parents=True)
    for name in (SOURCE, CURVES):
        (tmp_path / name).write_text("first")
    git("init"), git("add", "."), git("commit", "--no-gpg-sign", "-m", "first")
    (tmp_path / changed).write_text("second")
    monkeypatch.setattr(environment, "ROOT", tmp_path)
    assert environment._commit.__wrapped__() == git("log", "--format=%H").strip() + suffix
