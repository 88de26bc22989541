import os
import signal
import subprocess
import sys
import time
import warnings
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

from feeders.opendss import read_feeder
from feeders.opendss.engine import EngineCrashError, now_at, now_at_element, run_in_child
from feeders.support import progress
from feeders.support.errors import InputError, RunError
from tests.dss_models import write_master

ROOT = Path(__file__).parents[3]
posix_only = pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")


def noisy_sum(a, b):
    print("from Python")
    os.write(1, b"from native code")
    warnings.warn("going out of use", DeprecationWarning, stacklevel=1)
    return a + b


def abort_at_a_line():
    now_at("Master.dss, line 7")
    now_at_element("fuse.f1")
    with progress.stage("Solving the model"):
        os.abort()


def wait_until_removed(path):
    with progress.stage("Waiting"):
        while path.exists():
            time.sleep(0.01)


def script(folder, text, **options):
    """Start a user's script, which has no `__main__` guard."""
    (folder / "study.py").write_text(text)
    environment = os.environ | {"PYTHONPATH": str(ROOT), "TMPDIR": str(folder)}
    command = [sys.executable, "study.py"]
    return subprocess.Popen(command, cwd=folder, env=environment, stdout=subprocess.PIPE, **options)


def test_one_child_serves_every_call_from_the_callers_folder(tmp_path, monkeypatch):
    assert run_in_child(os.getpid) == run_in_child(os.getpid) != os.getpid()
    monkeypatch.chdir(tmp_path)
    assert run_in_child(Path.cwd) == Path.cwd()


def test_results_exceptions_and_warnings_come_back_and_output_does_not(capfd):
    with pytest.warns(DeprecationWarning, match="going out of use"):
        assert run_in_child(noisy_sum, 1, b=2) == 3
    with pytest.raises(ValueError, match="invalid literal"):
        run_in_child(int, "x")
    with pytest.raises(TypeError, match="pickle"):
        run_in_child(memoryview, b"no result that can be sent")
    assert capfd.readouterr() == ("", "")


def test_the_childs_stages_are_shown_here(tmp_path, monkeypatch):
    (tmp_path / "flag").touch()
    watcher = lambda stages: stages == ("Waiting",) and (tmp_path / "flag").unlink()  # noqa: E731
    monkeypatch.setattr(progress, "_watchers", [watcher])
    run_in_child(wait_until_removed, tmp_path / "flag")
    assert progress.current_stages() == ()


def test_a_crash_names_its_place_and_the_next_call_works():
    message = r"Master.dss, line 7, at fuse.f1: OpenDSS crashed \(.+\) while solving the model"
    with pytest.raises(EngineCrashError, match=message):
        run_in_child(abort_at_a_line)
    with pytest.raises(EngineCrashError, match="exit code 0"):
        run_in_child(os._exit, 0)
    assert run_in_child(abs, -1) == 1


@posix_only
def test_a_child_that_is_killed_is_not_blamed_on_the_model():
    with pytest.raises(RunError, match="stopped from outside"):
        run_in_child(signal.raise_signal, signal.SIGKILL)


def test_too_many_wires_in_a_geometry_are_refused_with_their_line():
    with pytest.raises(InputError, match=r"Master.dss, line 8: "):
        read_feeder(ROOT / "tests/inputs/geometry-wire-count/Master.dss")


@posix_only
def test_a_script_and_its_daemonic_worker_import_without_loading_the_engine(tmp_path):
    write_master(tmp_path)
    text = """
import multiprocessing, sys
from feeders.opendss import read_feeder
def kw(_=None):
    return sum(read_feeder("Master.dss").network.loads[0].kw)
first = kw()
with multiprocessing.get_context("fork").Pool(1) as pool:
    print(first, *pool.map(kw, [0]), kw(), {"dss", "opendssdirect"} & set(sys.modules))
"""
    assert script(tmp_path, text).communicate(timeout=120)[0] == b"300.0 300.0 300.0 set()\n"


@posix_only
@pytest.mark.parametrize("ending", ["SIGINT", "SIGKILL"])
def test_no_process_or_file_outlives_a_parent_that_is_stopped(tmp_path, ending):
    text = """
import os, time
from feeders.opendss.engine import run_in_child
print(run_in_child(os.getpid), flush=True)
run_in_child(time.sleep, 600)
"""
    with script(tmp_path, text, stderr=subprocess.DEVNULL) as parent:
        child = psutil.Process(int(parent.stdout.readline()))
        parent.send_signal(getattr(signal, ending))
    with suppress(psutil.NoSuchProcess):
        for _ in range(3000):
            if child.status() == psutil.STATUS_ZOMBIE:
                break
            time.sleep(0.01)
        else:
            pytest.fail("the child is still running")
    assert [path.name for path in tmp_path.iterdir()] == ["study.py"]
