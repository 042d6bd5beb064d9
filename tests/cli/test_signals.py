"""A signal ends a run in any phase, and leaves nothing behind. The waits are far shorter than the phases."""

import os
import signal
import subprocess
import time
from pathlib import Path

import pytest
from harness import PROGRAM, ROBERTSON, SIMULATOR, command

ENDLESS = "x' = 1e4*v\nv' = 1 + 1e4*((1 - x^2)*v - x)\naux fast = sin(1e9*t)*x"
LONG = "--t-end 1e6 --max-steps 1e9 -o out.csv"


def start(*words, before=(), **variables):
    Path("m.ode").write_text(ENDLESS)
    Path("tmp").mkdir()
    environment = os.environ | {"TMPDIR": os.path.abspath("tmp")} | variables
    return subprocess.Popen(command(list(before), PROGRAM, *words), env=environment, stderr=subprocess.PIPE)


def wait_until(condition, process):
    while not condition():
        assert process.poll() is None, process.stderr.read()
        time.sleep(0.01)


def expect_a_clean_end(process, number):
    process.send_signal(number)
    assert process.wait(20) == 130
    assert not list(Path().glob("*out.csv*")) and not os.listdir("tmp")


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
@pytest.mark.parametrize("backend", ["reference --reduce max:fast", "cpu", "cuda", "cuda-batched"])
def test_within_a_system_that_would_take_hours(backend, number):
    if backend.startswith("cuda") and not (SIMULATOR.exists() and number == signal.SIGTERM):
        pytest.skip("one signal stands for the others on the simulator")
    # With an empty cache, a GPU engine is met while it compiles.
    before = [SIMULATOR] if "cuda" in backend else []
    process = start("run m.ode", LONG, "--backend", backend, before=before, STIFFSWEEP_CACHE_DIR="cache")
    wait_until(lambda: list(Path().glob(".*.partial")), process)
    time.sleep(0.2)
    expect_a_clean_end(process, number)


def test_while_a_compiler_runs_which_is_ended_too():
    Path("compiler").write_text(f"#!/bin/sh\nsleep 600 &\necho $! > {os.path.abspath('pid')}\nwait\n")
    Path("compiler").chmod(0o755)
    process = start("run m.ode", LONG, "--compiler host", STIFFSWEEP_CXX=os.path.abspath("compiler"))
    wait_until(lambda: Path("pid").exists() and Path("pid").read_text(), process)
    expect_a_clean_end(process, signal.SIGTERM)
    state = Path("/proc", Path("pid").read_text().strip(), "stat")
    assert not state.exists() or ") Z " in state.read_text()


def test_while_a_table_is_awaited_from_a_pipe():
    os.mkfifo("table.csv")
    process = start("run", ROBERTSON, "--params table.csv -o out.csv")
    with Path("table.csv").open("w"):
        expect_a_clean_end(process, signal.SIGINT)
