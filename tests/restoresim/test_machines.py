"""What differs between users' machines, and what they do to a running command."""

import os
import signal
import subprocess
import sys
import textwrap
from queue import Queue

import pytest

from feeders.support.progress import stage
from optimizer.options import Options
from optimizer.solvers.program import Budget, Program
from restoresim.cli import common, progress

# Far too hard to finish: equations in 0-1 variables with large coefficients.
HARD_PROGRAM = """
import random
from optimizer.options import Options
from optimizer.solvers.program import Budget, Program

def hard_program(solver):
    random.seed(1)
    program = Program(Options(solver=solver))
    chosen = [program.binary() for _ in range(60)]
    for _ in range(7):
        weights = [random.randint(0, 99) for _ in chosen]
        over, under = program.variable(), program.variable()
        total = sum(w * x for w, x in zip(weights, chosen))
        program.require(total + under - over == sum(weights) // 2)
        program.cost += over + under
    return program
"""


def hard_program(solver):
    names = {}
    exec(HARD_PROGRAM, names)
    return names["hard_program"](solver)


def python(code, cwd, **env):
    command = [sys.executable, "-c", textwrap.dedent(code)]
    return subprocess.run(command, cwd=cwd, env=os.environ | env, capture_output=True, text=True)


@pytest.mark.parametrize("solver", ["highs", "cbc"])
def test_limits_do_not_carry_over_and_solvers_print_nothing(solver, capfd):
    program = hard_program(solver)
    program.solve(Budget(nodes=5))
    for _ in range(2):
        program.solve(Budget(seconds=0.3))
    assert not program.proved
    assert program.model.max_nodes > 10**9
    with program.holding({var: round(var.x) for var in program.binaries}):
        assert program.solve(Budget(seconds=0.3)) and program.proved
    assert capfd.readouterr() == ("", "")


def test_cbc_prints_when_asked(capfd):
    program = Program(Options(solver="cbc", verbose=True))
    program.cost += program.variable(2.0, 1.0) + program.binary()
    program.solve(Budget())
    assert capfd.readouterr().out


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
@pytest.mark.parametrize("solver", ["highs", "cbc"])
def test_ctrl_c_ends_a_command_inside_a_solver(solver, tmp_path):
    script = HARD_PROGRAM + textwrap.dedent(f"""
        import sys, threading, restoresim
        from restoresim.__main__ import main

        def simulate(*_, **__):
            program = hard_program({solver!r})
            threading.Timer(0.5, print, ["solving"], {{"flush": True}}).start()
            program.solve(Budget())

        restoresim.simulate, sys.argv[1:] = simulate, ["run", "demo"]
        main()
    """)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script], cwd=tmp_path, text=True, **pipes) as run:
        try:
            if solver == "highs":
                run.stdout.readline()
            else:  # whose silence swallows the word
                run.stderr.readline()
            run.send_signal(signal.SIGINT)
            assert run.wait(60) == 130
        finally:
            run.kill()
        assert run.stderr.read().splitlines()[-1] == "Interrupted."
    assert not (tmp_path / "results").exists()


def test_an_unrelated_highspy_is_not_used(tmp_path):
    (tmp_path / "highspy").mkdir()
    for module in ("__init__", "_core"):
        (tmp_path / "highspy" / f"{module}.py").touch()
    run = python(
        """
        from optimizer.options import Options
        from optimizer.solvers.program import Budget, Program
        program = Program(Options())
        program.cost += program.variable(2.0, 1.0)
        print(program.solve(Budget()))
        """,
        tmp_path,
    )
    assert (run.stdout, run.stderr) == ("True\n", "")


def test_code_compiles_where_no_cache_can_be_written(tmp_path):
    (tmp_path / "sums.py").write_text(
        "from optimizer.compiled import kernel\n@kernel\ndef double(x):\n    return 2 * x\n"
    )
    (tmp_path / "__pycache__").touch()  # a file in a folder's place stops even root
    blocked = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), f"{tmp_path}/sums.py/x")
    run = python("import sums; print(sums.double(21))", tmp_path, **blocked)
    assert run.stdout == "42\n", run.stderr


def test_long_work_says_what_it_is_doing_in_a_log(monkeypatch):
    said = Queue()
    monkeypatch.setattr(progress, "_FIRST_LINE_SECONDS", 0.01)
    monkeypatch.setattr(common.stderr, "print", lambda text, **_: said.put(str(text)))
    with stage("hour 3"), common.working("Simulating"):
        assert said.get(timeout=60).startswith("Simulating; hour 3 (")
