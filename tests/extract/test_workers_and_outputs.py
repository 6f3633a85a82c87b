"""What workers run and when they end, and how an output is replaced."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from skentropy._utils import files
from skentropy._utils.files import remove_abandoned, replacing

on_unix = pytest.mark.skipif(os.name == "nt", reason="Windows has no such locks or permissions")


@pytest.mark.slow
def test_workers_never_run_an_old_version_of_the_users_module(tmp_path):
    module = tmp_path / "lab_code.py"
    module.write_text("K = 1\ndef level(x): return K")
    code = """
import importlib, pathlib, warnings, lab_code, skentropy as se
def run():
    with warnings.catch_warnings(record=True) as heard:
        table = se.extract_features([[1., 2.], [3., 4.]], lab_code.level, n_jobs=2, cache="kept")
    print(*table["level"], sum("restart Python" in str(each.message) for each in heard))
run()
lab_code.K = 2
run()
pathlib.Path("lab_code.py").write_text("def level(x): return 30.0")
importlib.reload(lab_code)
run()
"""
    said = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True)
    first, changed, edited = said.splitlines()
    assert (first, changed) == ("1.0 1.0 0", "2.0 2.0 1")
    assert edited.startswith("30.0 30.0")


@pytest.mark.slow
def test_no_worker_outlives_a_killed_process(tmp_path):
    """Workers inherit the pipe of the standard output, so it ends only when all have."""
    code = """
import os, time, skentropy as se
def wait(x):
    print("working", flush=True)
    time.sleep(300)
se.extract_features([[1., 2.], [3., 4.]], wait, n_jobs=3)
"""
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([sys.executable, "-c", code], cwd=tmp_path, **streams) as process:
        try:
            assert process.stdout.readline().strip() == b"working"
        finally:
            process.kill()
        process.communicate(timeout=120)


@on_unix
def test_a_new_file_that_is_tidied_away_before_it_is_locked_is_made_again(tmp_path, monkeypatch):
    lock, is_first = files._lock, [True]

    def tidy_first(file, *, wait=False):
        if wait and is_first and is_first.pop():
            remove_abandoned(tmp_path, "*.csv")
            assert not list(tmp_path.iterdir())
        lock(file, wait=wait)

    monkeypatch.setattr(files, "_lock", tidy_first)
    with replacing(tmp_path / "a.csv") as partial:
        partial.write_text("whole")
        remove_abandoned(tmp_path, "*.csv")
    assert (tmp_path / "a.csv").read_text() == "whole"


@on_unix
@pytest.mark.parametrize("mode", [0o600, 0o664, 0o400])
def test_an_output_keeps_its_permissions(mode, tmp_path):
    (output := tmp_path / "a.csv").touch()
    output.chmod(mode)
    with replacing(output) as partial:
        assert partial.stat().st_mode & 0o077 == mode & 0o077
        partial.write_text("new")
    assert (output.stat().st_mode & 0o777, output.read_text()) == (mode, "new")


def test_a_refused_replacement_names_the_output_and_leaves_it(tmp_path, monkeypatch):
    def refuse(source, target):
        raise PermissionError(13, "Access is denied", str(source), None, str(target))

    (output := tmp_path / "a.csv").write_text("old")
    monkeypatch.setattr(Path, "replace", refuse)
    with pytest.raises(PermissionError, match="Close it") as caught, replacing(output) as partial:
        partial.write_text("new")
    assert caught.value.filename == str(output.resolve())
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
