"""However a study is run, and whatever dies on the way, it gives the same runs.csv."""

import importlib
import json
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import psutil
import pytest

import restoresim
from restoresim.montecarlo import cluster
from tests.studies import DiesOnce, InOrder, three_spurs, tiny_study, without_timings

RUNS = 8
ROOT = Path(__file__).parents[3]

# As a user writes one: a policy in __main__, and no guard around the call.
SCRIPT = f"""
import os, signal, sys, psutil
from tests.studies import tiny_study

class Mine:
    def plan(self, snapshot):
        return {{"crew": sorted(job.damage.line for job in snapshot.open_jobs("line"))}}

def die(ended, runs):
    if ended == int(sys.argv[2]):
        print(*(child.pid for child in psutil.Process().children(recursive=True)), flush=True)
        os.kill(os.getpid(), signal.SIGKILL)

policies = {{"static": "static", "own": Mine()}}
tiny_study(policies, runs={RUNS}, jobs=int(sys.argv[3]), out=sys.argv[1], progress=die)
"""

posix_only = pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")


def study(out, own=None, **settings):
    return tiny_study({"static": "static", "own": own or InOrder()}, runs=RUNS, out=out, **settings)


@pytest.fixture(scope="module")
def one_job(tmp_path_factory):
    folder = tmp_path_factory.mktemp("one-job")
    study(folder)
    return without_timings(folder)


@contextmanager
def python(*arguments, **settings):
    process = subprocess.Popen([sys.executable, *map(str, arguments)], text=True, **settings)
    with process:
        try:
            yield process
        finally:
            process.kill()


def wait_until(condition):
    for _ in range(2400):
        if condition():
            return
        time.sleep(0.05)
    pytest.fail("waited two minutes in vain")


def has_ended(pid):
    with suppress(psutil.NoSuchProcess):
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    return True


def test_two_jobs_match_one_even_when_a_worker_dies(one_job, tmp_path):
    found = study(tmp_path / "study", DiesOnce(tmp_path / "died"), jobs=2)
    assert (tmp_path / "died").exists()
    assert not found.failures
    assert without_timings(tmp_path / "study") == one_job


@posix_only
def test_a_killed_script_leaves_no_worker_and_resumes(one_job, tmp_path):
    script, out = tmp_path / "script.py", tmp_path / "study"
    script.write_text(SCRIPT)
    env = {**os.environ, "PYTHONPATH": os.pathsep.join([str(ROOT), *sys.path])}
    with python(script, out, 4, 2, stdout=subprocess.PIPE, env=env) as killed:
        children = [int(pid) for pid in killed.stdout.readline().split()]
        assert killed.wait() == -signal.SIGKILL
    assert len(children) >= 2
    wait_until(lambda: all(map(has_ended, children)))
    kept = {path: path.read_bytes() for path in (out / "replications").iterdir()}
    assert len(kept) == 4

    with python(script, out, -1, 1, env=env) as resumed:
        assert resumed.wait() == 0
    assert without_timings(out) == one_job
    assert all(path.read_bytes() == content for path, content in kept.items())


@posix_only
def test_ctrl_c_says_how_to_resume_and_prints_no_traceback(tmp_path):
    restoresim.write_scenario(three_spurs(), tmp_path / "case")
    command = "-m restoresim compare case --policies priority-list --runs 90000 --jobs 2 --out s"
    with python(
        *command.split(), cwd=tmp_path, stderr=subprocess.PIPE, start_new_session=True
    ) as process:
        wait_until(lambda: any(tmp_path.glob("s/replications/0*.json")))
        os.killpg(process.pid, signal.SIGINT)
        message = process.stderr.read()  # returns once the workers have closed it too
        assert process.wait() == 130
    assert [line for line in message.splitlines() if not line.startswith("Replications")] == [
        "Interrupted. Finished replications are kept in s, and the same command resumes."
    ]
    assert restoresim.load_comparison(tmp_path / "s").unfinished


OWN_FILES = {
    "own_tools/order.py": "def in_order(jobs): return sorted(job.damage.line for job in jobs)",
    "own_helper.py": "from own_tools.order import in_order",
    "own_policies.py": """
import own_helper

class Helped:
    def plan(self, snapshot):
        return {"crew": own_helper.in_order(snapshot.open_jobs("line"))}

class HelpedLate:
    def plan(self, snapshot):
        from own_helper import in_order
        return {"crew": in_order(snapshot.open_jobs("line"))}
""",
}


@pytest.fixture
def own_policies(tmp_path, monkeypatch):
    """A user's module that imports others, in a folder that only this process knows."""
    (tmp_path / "own" / "own_tools").mkdir(parents=True)
    for name, source in OWN_FILES.items():
        (tmp_path / "own" / name).write_text(source)
    monkeypatch.syspath_prepend(tmp_path / "own")
    yield importlib.import_module("own_policies")
    for name in [name for name in sys.modules if name.startswith("own_")]:
        del sys.modules[name]


def test_a_dask_cluster_matches_one_job_even_when_a_worker_is_killed(
    one_job, own_policies, tmp_path
):
    distributed = pytest.importorskip("distributed")
    # The cluster runs in a folder of its own, from which the module of the policy cannot be found.
    away = tmp_path / "cluster"
    away.mkdir()
    contact = away / "scheduler.json"
    local = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
    with ExitStack() as stack:

        def dask(*arguments):
            return stack.enter_context(python("-P", "-m", "dask", *arguments, *local, cwd=away))

        dask("scheduler", "--port", 0, "--scheduler-file", contact)
        wait_until(lambda: contact.exists() and contact.read_text().rstrip().endswith("}"))
        address = json.loads(contact.read_text())["address"]
        workers = [dask("worker", address, "--nthreads", 1, "--no-nanny") for _ in range(2)]
        client = stack.enter_context(distributed.Client(address, set_as_default=False))
        client.wait_for_workers(2, timeout=120)

        def kill_a_busy_worker(ended, runs):
            if ended >= 2 and all(worker.poll() is None for worker in workers):
                busy = [name for name, tasks in client.processing().items() if tasks]
                if busy:
                    pid = client.run(os.getpid, workers=busy[:1])[busy[0]]
                    (victim,) = (worker for worker in workers if worker.pid == pid)
                    victim.kill()
                    victim.wait()

        found = study(tmp_path / "study", scheduler=address, progress=kill_a_busy_worker)
        assert sum(worker.poll() is None for worker in workers) == 1
        for name, where in {"far": {"scheduler": address}, "near": {}}.items():
            tiny_study(["ratio"], vary={"crews.line": [1, 2]}, out=tmp_path / name, **where)
            quick = {"engine": "fast", "runs": 40, "checks": 1, "out": tmp_path / f"{name}-fast"}
            assert len(tiny_study(["ratio"], **quick, **where).checks) == 1

        helped = tiny_study([own_policies.Helped()], scheduler=address)
        assert helped.values().Helped.equals(tiny_study([InOrder()]).values().InOrder)
        with pytest.raises(restoresim.InputError, match="a worker cannot import own_helper"):
            tiny_study([own_policies.HelpedLate()], scheduler=address)
    assert without_timings(tmp_path / "far") == without_timings(tmp_path / "near")
    assert without_timings(tmp_path / "far-fast") == without_timings(tmp_path / "near-fast")
    assert not found.failures
    assert without_timings(tmp_path / "study") == one_job


def test_a_scheduler_that_does_not_answer_is_bad_input(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(restoresim.InputError, match="no Dask scheduler"):
            tiny_study(scheduler=f"tcp://127.0.0.1:{deaf.getsockname()[1]}")


def test_a_policy_that_cannot_be_sent_is_refused():
    policy = InOrder()
    policy.lock = threading.Lock()
    with pytest.raises(restoresim.InputError, match="cannot be sent"):
        tiny_study([policy], jobs=2)
