"""Solvers in pools of processes, across forks, and under Ctrl-C."""

import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pytest
import stiffsweep as ss
from harness import EXAMPLES

DECAY = "par k=1, u=0, dose=2\ninit y=1\ny' = u - k*y"
SPIN = "par w=1\nx' = w*v\nv' = 1 - w*x"
LONG = {"t_end": 1e3, "max_steps": 1e9}


def test_a_pickled_solver_keeps_its_tables_and_options():
    Path("doses.csv").write_text("time,state,amount,duration,every,count\n0,y,dose,,1,2\n0.5,y,3,1,,\n")
    Path("table.csv").write_text("time,u\n0,1\n1,3\n")
    times, data = np.array([1.0, 2]), {"time": [1, 2], "y": [2, np.nan], "sigma:y": [0.5, 1]}
    tables = {"doses": "doses.csv", "input": "u=table.csv:hold", "data": data}
    solver = ss.Solver(DECAY, ["k"], t_end=2, save_at=times, select={"y": 0}.keys(), set={"dose": 5}, **tables)
    Path("doses.csv").unlink()
    times[0] = 0
    original, copy = solver([[0.5]]), pickle.loads(pickle.dumps(solver))([[0.5]])
    assert np.array_equal(original.y, copy.y) and np.array_equal(original.summaries, copy.summaries)


@pytest.mark.parametrize("start", ["fork", "spawn"])
def test_solvers_and_problems_work_in_a_pool(start):
    solver = ss.Solver(DECAY, ["k"], t_end=1, rtol=1e-8, method="rodas5p")
    problem = ss.petab.Problem(EXAMPLES / "petab/problem.yaml")
    points = [problem.nominal, 1.1 * problem.nominal]
    expected = list(problem.log_likelihood(points))
    with multiprocessing.get_context(start).Pool(2) as pool:
        assert [x.y.item() for x in pool.map(solver, [[[1]], [[2]]])] == pytest.approx(np.exp([-1, -2]))
        assert pool.map(problem.log_likelihood, points) == pytest.approx(expected, rel=1e-12)


def test_a_child_can_use_a_solver_that_another_thread_was_in():
    solver = ss.Solver(SPIN, ["w"], backend="reference", **LONG)
    busy = threading.Thread(target=solver, args=([[20]],))
    busy.start()
    time.sleep(0.05)
    assert busy.is_alive()
    if (child := os.fork()) == 0:
        signal.alarm(60)
        os._exit(0 if np.allclose(solver([[0]]).y.ravel(), [0, 1e3]) else 1)
    assert os.waitpid(child, 0)[1] == 0
    busy.join()


INTERRUPTED = f"""
import os, signal, sys, threading
import stiffsweep as ss

solver = ss.Solver({SPIN!r}, ["w"], backend=sys.argv[1], rtol=1e-12, **{LONG})
os.mkfifo("model.ode")
for call in (lambda: solver([[1e3]]), lambda: ss.Model.from_file("model.ode")):
    threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()
    try:
        call()
    except KeyboardInterrupt:
        print("interrupted")
print(round(solver([[0]]).y[0, 0, 1]))
"""


@pytest.mark.parametrize("backend", ["reference", "cpu"])
def test_ctrl_c_ends_a_single_long_system_and_a_wait_for_a_file(backend):
    run = subprocess.run([sys.executable, "-c", INTERRUPTED, backend], capture_output=True, timeout=30, check=True)
    assert run.stdout.split() == [b"interrupted", b"interrupted", b"1000"]
