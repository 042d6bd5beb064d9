"""Solving from Python."""

import json
import os
import signal
import subprocess
import sys
import threading

import numpy as np
import pandas as pd
import pytest
import stiffsweep as ss
import xarray as xr
from harness import EXAMPLES, ROBERTSON, SIMULATOR, stiffsweep

REFERENCE = {"backend": "reference"}


def test_the_dataset_is_the_store_of_the_command_line_bit_for_bit():
    stiffsweep(
        "run",
        ROBERTSON,
        "--backend cpu --sweep k1=0.01:1:9:log --sweep y1=1,0.5 --save-at 1,10 --set k2=2e7",
        "--atol 1e-8 --atol y2=1e-12 --stats -o s.zarr",
    )
    result = ss.solve(
        ROBERTSON,
        {"k1": "0.01:1:9:log", "y1": [1, 0.5]},
        save_at=np.array([1, 10]),
        set={"k2": 2e7},
        atol={None: 1e-8, "y2": 1e-12},
        stats=True,
        backend="cpu",
    )
    store = xr.open_zarr("s.zarr", mask_and_scale=False)
    xr.testing.assert_equal(result, store)
    assert result.attrs == {name: store.attrs[name] for name in result.attrs}
    assert result.status.flag_meanings.split() == [status.name for status in ss.Status]
    assert not result.y1.values.flags.owndata
    assert result.y2.values.ctypes.data - result.y1.values.ctypes.data == result.y1.nbytes


def test_tables_and_samples():
    frame = pd.read_csv(EXAMPLES / "rates.csv")
    from_frame = ss.solve(ROBERTSON, frame, keep="name", **REFERENCE)
    xr.testing.assert_equal(from_frame, ss.solve(ROBERTSON, params=EXAMPLES / "rates.csv", keep=["name"], **REFERENCE))
    assert from_frame["name"].values.tolist() == ["slow", "usual", "fast"]
    drawn = ss.solve(
        "par k=1\ninit y=1\ny' = -k*y", {"y": [1, 2], "k": "1:2"}, samples=8, t_end=1, rtol=1e-9, **REFERENCE
    )
    assert drawn.y.dims == ("sample", "y(0)", "t")
    assert (abs(drawn.y - drawn["y(0)"] * np.exp(-drawn.k)) < 1e-5).all()


def test_arrays_of_systems_and_of_tolerances():
    frame = pd.DataFrame({"k1": [0.1, 0.2], "k2": [1e7, 2e7], "k3": [1e3, 1e4]})
    expected = ss.solve(ROBERTSON, frame, t_end=2, atol={"y1": 1e-3, "y2": 1e-12, "y3": 1e-6}, **REFERENCE)
    by_name = pd.Series({"y3": 1e-6, "y2": 1e-12, "y1": 1e-3})
    for table, atol in ((frame.to_numpy(), [1e-3, 1e-12, 1e-6]), (frame.to_records(index=False), by_name)):
        xr.testing.assert_identical(ss.solve(ROBERTSON, table, t_end=expected.t[0], atol=atol, **REFERENCE), expected)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"sweep": np.ones((5, 2))}, r"a column for each parameter \(k1, k2, k3\)"),
        ({"sweep": {"k1": np.ma.array([1, 2], mask=[False, True])}}, "index 1 is not finite"),
        ({"sweep": {"k1": "1:2"}, "samples": 2.5}, "samples: '2.5' is not a whole number"),
        ({"sweep": {"k1": "1:2"}, "samples": 2, "seed": -1}, "seed: '-1'"),
        ({"sweep": np.ones((5, 3)), "params": {"y1": [1]}}, "one table"),
        ({"set": {"k1": [1, 2]}}, "one number for 'k1'"),
        ({"atol": [1e-9, 1e-8]}, "2 values for 3 states"),
        ({"keep": ["name"]}, "need a table"),
        ({"model": lambda t, y, p: -y}, "from_function"),
    ],
)
def test_no_value_is_dropped_or_rounded_in_silence(arguments, message):
    with pytest.raises(ss.InputError, match=message):
        ss.solve(**{"model": ROBERTSON, **arguments})


def test_errors_have_their_own_types():
    with pytest.raises(ss.ModelError, match=":1:6: 'z' is not defined"):
        ss.solve("y' = z")
    with pytest.raises(ss.InputError, match="did you mean 'rtol'"):
        ss.solve(ROBERTSON, rtoll=1)
    with pytest.raises(ValueError, match="one-dimensional"):
        ss.solve(ROBERTSON, {"k1": np.ones((2, 2))})
    with pytest.raises(ss.InputError, match="index 1 is not finite"):
        ss.solve(ROBERTSON, pd.DataFrame({"k1": [1, None]}))
    with pytest.warns(ss.FailedSystemsWarning, match="max_steps: 1"):
        assert ss.solve(ROBERTSON, max_steps=3, **REFERENCE).status.item() == ss.Status.max_steps


def test_events_come_as_a_table():
    impacts = ss.events(EXAMPLES / "bouncing_ball.ode", t_end=1.2, **REFERENCE)
    assert impacts.t.tolist() == pytest.approx([0.45152364, 1.17396147])


def test_it_releases_the_gil_shows_progress_and_stops_on_ctrl_c(capsys):
    # The timer's thread can only send the signal if the solve lets it run.
    threading.Timer(1.5, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        ss.solve(ROBERTSON, max_step=1e-4, max_steps=1e9, progress=True, **REFERENCE)
    assert "systems/s" in capsys.readouterr().err


@pytest.mark.skipif(not SIMULATOR.exists(), reason="built without the CUDA toolkit")
@pytest.mark.parametrize("backend", ["cuda", "cuda-batched"])
def test_the_gpu_back_ends_run_on_the_simulator(backend):
    script = f"import stiffsweep; print(stiffsweep.solve({str(ROBERTSON)!r}, t_end=40, backend={backend!r}).y1.item())"
    assert json.loads(subprocess.check_output([SIMULATOR, sys.executable, "-c", script])) == pytest.approx(
        0.7158270687, rel=1e-3
    )


def test_the_sensitivity_example_finds_the_invariant_of_the_slow_phase():
    # Late in the reaction y1 is proportional to k3^2 / (k1^2 k2), so the log's variance splits 4 : 1 : 4.
    output = subprocess.check_output([sys.executable, EXAMPLES / "sensitivity.py"], text=True)
    first_order = [float(line.split()[1]) for line in output.splitlines()[1:]]
    assert first_order == pytest.approx([4 / 9, 1 / 9, 4 / 9], abs=0.02)


def test_without_a_compiler_it_runs_on_the_cpu_and_warns_of_nothing():
    program = """import stiffsweep as ss
print(ss.solve("y' = 2", t_end=3).y.item(), ss.Solver("y' = 2", "y", t_end=3)([[1]]).y.item())
assert ss.Solver("y' = 2", "y").backend == "cpu"
"""
    environment = os.environ | {"STIFFSWEEP_CXX": "none", "CUDA_VISIBLE_DEVICES": ""}
    result = subprocess.run(
        [sys.executable, "-Walways", "-c", program], env=environment, capture_output=True, text=True
    )
    assert [float(word) for word in result.stdout.split()] == pytest.approx([6, 7])
    assert (result.returncode, result.stderr) == (0, "")
