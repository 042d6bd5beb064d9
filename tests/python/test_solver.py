"""The prepared Solver. tests/backends/solver_test.cpp compares it with solve() on each back end."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
import stiffsweep as ss
from harness import ROBERTSON, SIMULATOR, on_simulator

needs_simulator = pytest.mark.skipif(not SIMULATOR.exists(), reason="built without the CUDA toolkit")
X = np.array([[0.04, 1], [0.4, 0.5], [0.004, 2]])


@pytest.fixture(scope="module")
def solver():
    return ss.Solver(ROBERTSON, inputs=["k1", "y1"], t_end=10, save_at=[1, 10], set={"k2": 2e7}, backend="cpu")


def test_it_gives_the_bits_of_solve(solver):
    table = {"k1": X[:, 0], "y1": X[:, 1]}
    expected = ss.solve(ROBERTSON, params=table, t_end=10, save_at=[1, 10], set={"k2": 2e7}, backend="cpu")
    result = solver(X)
    assert (solver.columns, list(solver.times), solver.backend) == (["y1", "y2", "y3"], [1, 10], "cpu")
    assert np.array_equal(result.y, np.stack([expected[name] for name in solver.columns], axis=-1))
    assert list(result.status) == [ss.Status.ok] * 3 and list(result.t_reached) == [10] * 3
    assert result.summaries is result.error is result.counters is None


def test_results_outlive_later_calls_and_any_kind_of_array_will_do(solver):
    first = solver(X)
    kept = first.y.copy()
    reordered = pd.DataFrame({"y1": X[:, 1], "k1": X[:, 0]})
    for x in (X.tolist(), np.asfortranarray(X), np.repeat(X, 2, axis=0)[::2], reordered):
        assert np.array_equal(solver(x).y, kept)
    assert not np.array_equal(solver(2 * X).y, kept) and np.array_equal(first.y, kept)
    assert solver(np.empty((0, 2))).y.shape == (0, 2, 3)


def test_threads_may_share_it(solver):
    batches = [X * (1 + k / 10) for k in range(40)]
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(solver, batches))
    assert all(np.array_equal(solver(x).y, result.y) for x, result in zip(batches, together, strict=True))


def test_a_call_leaves_the_threads_subnormal_numbers_alone(solver):
    solver(X)
    assert np.float64(1e-300) * np.float64(1e-20) > 0


@pytest.mark.parametrize(
    ("x", "message"),
    [
        ([0.04, 1], "for one system, pass"),
        ([[0.04]], "each of the 2 inputs, but has 1"),
        ([[1, 1], [1, np.nan]], "in row 1 is not finite"),
        (np.ma.masked_less(X, 0.01), "'k1' in row 2 is not finite"),
        (list(np.ma.masked_less(X, 0.01)), "'k1' in row 2 is not finite"),
        ([["a", 1]], "real numbers"),
        (X + 1j, "real numbers"),
        (pd.DataFrame({"k1": [1], "k2": [1]}), "must be the inputs"),
    ],
)
def test_bad_inputs_are_named(solver, x, message):
    with pytest.raises(ss.InputError, match=message):
        solver(x)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"inputs": ["k11"]}, "did you mean 'k1'"),
        ({"inputs": []}, "at least one input"),
        ({"inputs": ["k1"], "set": {"k1": 1}}, "twice"),
        ({"inputs": ["k1"], "spot_check": 4}, "no spot check"),
        ({"inputs": ["k1"], "params": {"k2": [1]}}, "no sweep"),
    ],
)
def test_bad_options_are_named(arguments, message):
    with pytest.raises(ss.InputError, match=message):
        ss.Solver(ROBERTSON, **arguments)


ON_DEVICE = """
import sys
import numpy as np, pytest, stiffsweep as ss
from device_array import MANAGED, DeviceArray, enter_context, to_host

enter_context()
# Where the decay starts below atol, the guards have the system solved again.
model = "par k=1\\ninit a=1\\na' = -k*a\\nb' = k*a\\naux c = a*b"
x = np.array([[1, 1], [2, 1e-12], [3, 1e-13], [4, 2], [5, 1e-12]])
for options in ({"select": ["a", "c"]}, {"accuracy": 1e-3, "method": "trbdf2"}):
    common = {"t_end": 1, "save_at": [0.1, 0.5, 1], "reduce": ["max:c", "mean:a"], "stats": True}
    solver = ss.Solver(model, ["k", "a"], backend=sys.argv[1], **common, **options)
    for rows in (x[:1], x):
        resident, expected = solver(DeviceArray(rows)), solver(rows)
        assert np.allclose(expected.y[:, -1, 0], rows[:, 1] * np.exp(-rows[:, 0]), rtol=0.02, atol=0)
        for name in ss.Solution.__slots__:
            if getattr(expected, name) is not None:
                assert np.array_equal(to_host(getattr(resident, name)), getattr(expected, name)), name
del solver
assert (to_host(resident.status) == 0).all()

solver = ss.Solver(model, ["k", "a"], backend=sys.argv[1], **common)
assert np.array_equal(to_host(solver(DeviceArray(x, MANAGED)).y), solver(x).y)
for bad, message in ((x * np.inf, "not finite"), (x.astype(np.float32), "float64")):
    with pytest.raises(ss.InputError, match=message):
        solver(DeviceArray(bad))
with pytest.raises(ss.InputError, match="need a GPU engine"):
    ss.Solver(model, ["k", "a"], backend="reference")(DeviceArray(x))
"""


@needs_simulator
@pytest.mark.parametrize("backend", ["cuda", "cuda-batched"])
def test_device_arrays_give_the_same_results_and_stay_on_the_device(backend):
    on_simulator(ON_DEVICE, backend)


STACKS = """
import ctypes
import stiffsweep as ss
from device_array import call, enter_context

def limit():
    size = ctypes.c_size_t()
    call("cuCtxGetLimit", ctypes.byref(size), 0)
    return size.value

enter_context()
before = limit()
chain = "init x0=1\\nx0' = -x0\\nx[1..12]' = x[j-1] - x[j]"
solver = ss.Solver(chain, ["x0"], t_end=0.1, until_steady=True, backend="cuda")
solver([[1]])
assert limit() > before
del solver
assert limit() == before
"""


@needs_simulator
def test_the_memory_for_large_stacks_goes_with_the_solver():
    on_simulator(STACKS)


AFTER_FORK = """
import os, sys
import stiffsweep as ss

solver = ss.Solver(sys.argv[1], ["k1"], t_end=1, backend="cuda")
if os.fork() == 0:
    for call in (lambda: solver([[1]]), lambda: ss.solve(sys.argv[1], backend="cuda")):
        try:
            call()
        except ss.BackendError as error:
            print(error, flush=True)
    del solver
    print(ss.solve(sys.argv[1]).attrs["backend"], flush=True)
    os._exit(0)
os.wait()
"""


@needs_simulator
def test_a_child_of_fork_is_told_to_use_spawn():
    *errors, automatic = on_simulator(AFTER_FORK, ROBERTSON).splitlines()
    assert len(errors) == 2 and all("child of fork" in error and "spawn" in error for error in errors)
    assert automatic == "cpu"
