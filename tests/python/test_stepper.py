"""Stepper in Python. tests/backends/stepper_test.cpp has the numerics, on each back end."""

import os
import pickle
import signal
import threading
from pathlib import Path

import cantera as ct
import numpy as np
import pandas as pd
import pytest
import stiffsweep as ss
from harness import SIMULATOR, on_simulator

DECAY = "par k=1, c=0\na' = c - k*a\nb' = k*a"
HYDROGEN = str(Path(ct.__file__).parent / "data" / "h2o2.yaml")


def test_views_with_any_strides_change_in_place_and_nothing_beside_them():
    stepper = pickle.loads(pickle.dumps(ss.Stepper(DECAY, ["k"], rtol=1e-8, method="rodas5p", stats=True)))
    field, steps, k, dt = np.ones((5, 8)), np.zeros((4, 2)), [1, 2, 3, 4], np.array([0.1, 0.2, 0.3, 0.4])
    y = field[3:0:-2, ::2].T
    status = stepper.advance(y, 0, dt, k, h=steps[:, 1], source=np.broadcast_to([0, 1], (4, 2)))
    assert stepper.states == ["a", "b"] and not status.any() and stepper.counters.shape == (4, 7)
    assert np.allclose(y, np.column_stack([np.exp(-dt * k), 2 - np.exp(-dt * k) + dt]), rtol=1e-6, atol=0)
    assert (field != 1).sum() == 8 and (steps[:, 1] > 0).all() and not steps[:, 0].any()
    assert stepper.advance(np.ones((0, 2)), 0, 1, np.ones((0, 1))).shape == (0,)


def test_a_table_of_inputs_goes_by_name_and_a_masked_value_fails_its_cell():
    stepper, y = ss.Stepper(DECAY, ["k", "c"]), np.zeros((2, 2))
    stepper.advance(y, 0, 1, pd.DataFrame({"c": [3, 4], "k": [0, 0]}))
    assert y[:, 0] == pytest.approx([3, 4])
    status = stepper.advance(y, 0, [1, 1], np.ma.array([[0, 1], [0, 1]], mask=[[0, 0], [0, 1]]))
    assert list(status) == [ss.Status.ok, ss.Status.not_finite] and y[:, 0] == pytest.approx([4, 4])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"y": [[1.0, 1.0]]}, "y must be a writable, aligned array of float64"),
        ({"y": np.ones((1, 2), np.float32)}, "float64"),
        ({"y": np.broadcast_to(1.0, (1, 2))}, "writable"),
        ({"y": np.ones((1, 3))}, "y needs 1 cells of 2 columns"),
        ({"x": None}, "x needs 1 cells"),
        ({"x": [["1"]]}, "real numbers"),
        ({"h": np.zeros(1, int)}, "h must be"),
        ({"dt": -1}, "not negative"),
        ({"dt": [1, 2]}, "dt needs 1 cells"),
        ({"t": np.nan}, "t must be finite"),
    ],
)
def test_a_wrong_argument_is_named(changes, message):
    with pytest.raises(ss.InputError, match=message):
        ss.Stepper(DECAY, ["k"]).advance(**{"y": np.ones((1, 2)), "t": 0, "dt": 1, "x": [[1]]} | changes)


@pytest.mark.parametrize("reactor", ["constant-pressure", "constant-volume"])
def test_a_gas_ignites_over_many_calls_as_in_cantera_beside_cells_that_cannot_exist(reactor):
    gas = ct.Solution(HYDROGEN)
    gas.TPX = 1100, 2e5, "H2:2,O2:1,AR:7"
    is_rigid = reactor == "constant-volume"
    y, x = np.tile([gas.T, *gas.Y], (3, 1)), np.full(3, gas.density if is_rigid else gas.P)
    y[1, 0], x[2] = -300, -1
    before, h = y.copy(), np.zeros(3)
    stepper = ss.Stepper(HYDROGEN, "density" if is_rigid else "P0", reactor=reactor, method="rodas4", rtol=1e-7)
    net = ct.ReactorNet([(ct.IdealGasReactor if is_rigid else ct.IdealGasConstPressureReactor)(gas, clone=False)])
    for call in range(200):
        assert list(stepper.advance(y, call * 1e-6, 1e-6, x, h=h)) == [0, ss.Status.not_finite, ss.Status.not_finite]
        net.advance((call + 1) * 1e-6)
        assert y[0, 0] == pytest.approx(gas.T, rel=1e-4)
    assert gas.T > 2000 and np.array_equal(y[1:], before[1:])


def test_a_signal_whose_handler_returns_advances_no_cell_twice():
    stepper, y = ss.Stepper("x' = v\nv' = -x\nclock' = 1", chunk=8, rtol=1e-9), np.tile([1.0, 0, 0], (800, 1))
    seen, before = [], signal.signal(signal.SIGINT, lambda *_: seen.append(True))
    timer = threading.Timer(0.02, os.kill, [os.getpid(), signal.SIGINT])
    timer.start()
    try:
        assert not stepper.advance(y, 0, 100).any()
        timer.join()
    finally:
        signal.signal(signal.SIGINT, before)
    assert seen and np.allclose(y[:, 2], 100)


ON_DEVICE = """
import sys
import numpy as np
import pytest
import stiffsweep as ss
from device_array import DeviceArray, enter_context, to_host

enter_context()
# The tiny cells are doubted, and so pass through the host.
stepper = ss.Stepper("par k=1\\na' = -k*a\\nb' = a", ["k"], backend=sys.argv[1], stats=True, chunk=4)
y = np.asfortranarray([[1, 0], [2, 1], [3, 0], [1, 5], [1e-20, 0], [np.nan, 1], [1, 1], [1e-30, 0], [1, 1]], float)
k, h, dt, source = np.arange(9.0), np.zeros(9), np.linspace(0.2, -0.02, 9), np.tile([0, 2.0], (9, 1))
own_y, own_h = DeviceArray(y), DeviceArray(h)
status = stepper.advance(own_y, 0, DeviceArray(dt), DeviceArray(k), h=own_h, source=DeviceArray(source))
counters, exact = to_host(stepper.counters), y[:, 0] * np.exp(-k * dt)
expected = stepper.advance(y, 0, dt, k, h=h, source=source)
assert list(expected) == list(to_host(status)) == [0, 0, 0, 0, 0, 5, 0, 0, 5]
assert np.array_equal(own_y.fetch(), y, equal_nan=True) and np.array_equal(own_h.fetch(), h)
assert np.array_equal(counters, stepper.counters)
assert np.allclose(y[expected == 0, 0], exact[expected == 0], rtol=1e-2, atol=0)
with pytest.raises(ss.InputError, match="x must lie on the device"):
    stepper.advance(own_y, 0, 1, k)
"""


@pytest.mark.skipif(not SIMULATOR.exists(), reason="built without the CUDA toolkit")
@pytest.mark.parametrize("backend", ["cuda", "cuda-batched"])
def test_arrays_on_the_device_get_the_same_bits(backend):
    on_simulator(ON_DEVICE, backend)
