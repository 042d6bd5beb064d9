"""The GPU engines on simulated machines of several shapes, and the simulator's counts."""

from pathlib import Path

import pandas as pd
import pytest
from harness import ROBERTSON, SIMULATOR, rows_of, stiffsweep

pytestmark = pytest.mark.skipif(not SIMULATOR.exists(), reason="built without the CUDA toolkit")
both_engines = pytest.mark.parametrize("backend", ["cuda", "cuda-batched"])


def simulate(*words, code=0, **settings):
    environment = {f"GPUSIM_{name.upper()}": value for name, value in settings.items()}
    return stiffsweep(*words, before=[SIMULATOR], env=environment, code=code)


def sweep(backend):
    return (
        "run",
        ROBERTSON,
        "--sweep k1=0.01:1:7:log --sweep k3=1e3:1e5:37:log",
        "--save-at 0:0.01:100 --t-end 0.01 --rtol 1e-2 --stats --backend",
        backend,
    )


def counts_of(kernel):
    return pd.read_csv("counts.csv").query("kernel == @kernel").sum(numeric_only=True)


def test_the_device_says_that_it_is_simulated():
    assert "device 1: Simulated" in simulate("info", devices=2).stdout
    assert "no CUDA device" in simulate(*sweep("cuda"), devices=0, code=1).stderr
    assert "from 0 to 0" in simulate(*sweep("cuda"), "--devices 1", code=2).stderr


@both_engines
def test_chunks_devices_and_memory_change_no_output(backend):
    expected = simulate(*sweep(backend)).stdout
    assert simulate(*sweep(backend), "--chunk 37 --devices all", devices=2, counts="counts.csv").stdout == expected
    assert set(pd.read_csv("counts.csv").device) == {0, 1}
    assert simulate(*sweep(backend), memory_mb=1, counts="counts.csv").stdout == expected
    assert (pd.read_csv("counts.csv").kernel == "expand_column").sum() > 2
    assert simulate(*sweep(backend), fail_allocation=7).stdout == expected


@both_engines
def test_failures_name_the_call_and_a_remedy(backend):
    message = simulate(*sweep(backend), "-o out.csv", memory_mb=0.01, code=1).stderr
    assert "cudaMalloc failed: out of memory; free some" in message
    for launch in (4, 5):
        message = simulate(*sweep(backend), "-o out.csv", fail_launch=launch, code=1).stderr
        assert "launch failure" in message and "nvidia-smi" in message
        assert "cudaLaunchKernel(" in message or "thrust::" in message
    assert list(Path().iterdir()) == []


def test_a_card_newer_than_the_toolkit_gets_ptx_and_an_older_one_a_message():
    words = ("run", ROBERTSON, "--backend cuda --t-end 1")
    assert stiffsweep(
        *words, before=[SIMULATOR, "env", "-u", "CUDA_FORCE_PTX_JIT"], env={"GPUSIM_ARCHITECTURE": 85}
    ).stdout.endswith("ok\n")
    assert "no longer supports sm_30" in simulate(*words, architecture=30, code=1).stderr


@pytest.mark.parametrize(("backend", "systems"), [("cuda", 1000), ("cuda-batched", 200)])
def test_robertson_passes_verification(backend, systems):
    assert "passed" in simulate("verify", ROBERTSON, f"--backend {backend} --sweep k1=0.01:0.1:{systems}").stdout


def test_refilling_keeps_the_lanes_busy():
    ranges = "--sweep k1=0.004:0.4:16:log --sweep k2=3e6:3e8:16:log --sweep k3=1e3:1e5:16:log"
    simulate("run", ROBERTSON, ranges, "--backend cuda --spot-check 0 -o out.csv", counts="counts.csv")
    counts = counts_of("integrate_to_end")
    assert counts.active_lanes / (32 * counts.warp_instructions) >= 0.9


def test_rodas5p_is_lean_on_the_peer_workload():
    words = (
        "run",
        ROBERTSON,
        "--set y1=0.891,y2=0.1,y3=0.009 --method rodas5p --rtol 1e-6 --atol 1e-8 --backend cuda --stats",
        "--spot-check 0",
    )
    (row,) = rows_of(simulate(*words, counts="counts.csv").stdout)
    attempts = int(row["steps"]) + int(row["error_failures"]) + int(row["newton_failures"])
    assert attempts <= 157
    assert counts_of("integrate_to_end").double_instructions / attempts <= 500
