"""The GPU back ends on simulated machines of several shapes."""

import json
import re
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from harness import BUILD, EXAMPLES, NVIDIA_WHEELS, ROBERTSON, SIMULATOR, simulate, stiffsweep

pytestmark = pytest.mark.skipif(not SIMULATOR.exists(), reason="built without the CUDA toolkit")
both_engines = pytest.mark.parametrize("backend", ["cuda", "cuda-batched"])
needs_nvrtc_12 = pytest.mark.skipif(not (NVIDIA_WHEELS / "cuda_nvrtc").exists(), reason="no wheel of NVRTC 12")
WITH_WHEELS, WITHOUT_WHEELS = {"VIRTUAL_ENV": sys.prefix}, {"VIRTUAL_ENV": "", "CONDA_PREFIX": ""}


def batched_module():
    path = BUILD / "libstiffsweep_cuda_batched.so"
    return path.read_bytes() if path.exists() else b""


def sweep(backend):
    return (
        "run",
        ROBERTSON,
        "--sweep k1=0.01:1:7:log --sweep k3=1e3:1e5:37:log",
        "--save-at 0:0.01:100 --t-end 0.01 --rtol 1e-2 --stats --backend",
        backend,
    )


def test_the_device_says_that_it_is_simulated():
    assert "device 1: Simulated" in simulate("info", devices=2).stdout
    assert "no CUDA device" in simulate(*sweep("cuda"), devices=0, code=1).stderr
    assert "from 0 to 0" in simulate(*sweep("cuda"), "--devices 1", code=2).stderr


@both_engines
def test_chunks_devices_and_memory_change_no_output(backend):
    expected = simulate(*sweep(backend)).stdout
    assert simulate(*sweep(backend), "--chunk 37 --devices all", devices=2, counts="counts.csv").stdout == expected
    assert set(pd.read_csv("counts.csv").device) == {0, 1}
    # The stacks of the batched engine take 4.3 MiB of this, and the fused one has hardly any.
    assert (
        simulate(*sweep(backend), memory_mb=1.5 if backend == "cuda" else 5.8, counts="counts.csv").stdout == expected
    )
    assert (pd.read_csv("counts.csv").kernel == "expand_column").sum() > 2
    assert simulate(*sweep(backend), fail_allocation=7).stdout == expected


@both_engines
def test_failures_name_the_call_and_a_remedy(backend):
    message = simulate(*sweep(backend), "--guards off -o out.csv", memory_mb=0.01, code=1).stderr
    assert "cuMemAlloc failed: out of memory; free some" in message
    for launch in (4, 5):
        message = simulate(*sweep(backend), "-o out.csv", fail_launch=launch, code=1).stderr
        assert "launch failure" in message and "nvidia-smi" in message
        assert "cuLaunchKernel(" in message or "thrust::" in message
    assert list(Path().iterdir()) == []


def test_a_card_newer_than_the_toolkit_gets_ptx_and_an_older_one_a_message():
    words = ("run", ROBERTSON, "--backend cuda --t-end 1")
    assert stiffsweep(
        *words,
        before=[SIMULATOR, "env", "-u", "CUDA_FORCE_PTX_JIT"],
        env={"GPUSIM_ARCHITECTURE": 85, "GPUSIM_REGISTERS": 255},
    ).stdout.endswith("ok\n")
    assert "no longer supports sm_30" in simulate(*words, architecture=30, code=1).stderr


@needs_nvrtc_12
@pytest.mark.parametrize("machine", [{"architecture": 60}, {"driver": 12000}], ids=["pascal", "cuda-12"])
def test_an_old_card_or_driver_takes_nvrtc_12_from_a_wheel(machine):
    result = simulate("verify", ROBERTSON, "--backend cuda --sweep k1=0.01:0.1:40", env=WITH_WHEELS, **machine)
    assert "passed" in result.stdout


@pytest.mark.skipif(b"libcudart.so.13" not in batched_module(), reason="built with CUDA 12")
@pytest.mark.parametrize(
    ("machine", "reasons"),
    [
        ({"architecture": 60}, ["cuda cannot run: this CUDA toolkit no longer supports sm_60", "cuda-batched cannot"]),
        ({"driver": 12040}, ["pip install nvidia-cuda-nvrtc-cu12", "the driver is for CUDA 12; update"]),
        ({"driver": 11080}, ["no GPU: the NVIDIA driver is for CUDA 11"]),
        ({"memory_mb": 0.001}, ["cuda cannot run: cuMemAlloc failed", "cuda-batched cannot run: "]),
    ],
)
def test_auto_moves_on_to_the_cpu_and_says_why(machine, reasons):
    summary = simulate("run", ROBERTSON, "--sweep k1=0.01:0.1:20000", env=WITHOUT_WHEELS, **machine).stderr
    assert summary.startswith("back end: cpu")
    assert all(reason in summary for reason in reasons), summary


def test_auto_counts_the_stacks_against_the_memory():
    # With fixed steps, auto gives each system one thread, whose stack holds the matrices.
    steps = "--method backward-euler --step 1e-3"
    words = ("run", EXAMPLES / "problems" / "bruss.ode", "--t-end 1e-3 --spot-check 0", steps)

    def stack_mb(backend):
        message = simulate(*words, "--backend", backend, processors=108, memory_mb=1, code=1).stderr
        stack, total = map(int, re.search(r"needs (\d+) bytes of stack .* is (\d+) MiB", message).groups())
        assert total == (stack - 1024) * 2048 * 108 >> 20
        return total

    def summary(memory_mb):
        return simulate(*words, processors=108, memory_mb=memory_mb).stderr

    fused, batched = stack_mb("cuda"), stack_mb("cuda-batched")
    assert summary(1.2 * fused).startswith("back end: cuda (")
    assert re.match("back end: cuda-batched .*; cuda cannot run: .* of stack", summary((fused + 1.2 * batched) / 2))
    assert summary(batched).startswith("back end: cpu")


def test_thrusts_kernels_come_as_machine_code_for_the_common_cards():
    tool = next(NVIDIA_WHEELS.glob("*/bin/cuobjdump"))
    listing = subprocess.check_output([tool, "--list-elf", BUILD / "libstiffsweep_cuda_batched.so"], text=True)
    assert {"75", "80", "90"} <= set(re.findall(r"sm_(\d+)", listing))


def test_the_fused_engine_links_none_of_nvidias_libraries():
    needed = subprocess.check_output(["readelf", "-d", BUILD / "libstiffsweep_cuda.so"], text=True)
    assert "libstiffsweep.so" in needed and not re.search("lib(cu|nv)", needed)


def test_chunks_fill_the_card_whatever_the_output_times():
    def chunk(options, **machine):
        """The store is made before the third launch, which is told to fail."""
        words = ("run", ROBERTSON, "--backend cuda --samples 1e6 --sweep k1=0.01:1 -o s.zarr --overwrite", options)
        simulate(*words, fail_launch=3, code=1, **machine)
        return json.loads(Path("s.zarr/.zattrs").read_text())["chunk_size"]

    resident = 20 * 256
    assert chunk("--save-at 0:1:1000") < resident <= chunk("--save-at 0:1:1000", processors=20)
    assert chunk("--save-at 0:1:1000 --select y1") > 2.9 * chunk("--save-at 0:1:1000")


@pytest.mark.parametrize(("backend", "systems"), [("cuda", 1000), ("cuda-batched", 200)])
def test_robertson_passes_verification(backend, systems):
    assert "passed" in simulate("verify", ROBERTSON, f"--backend {backend} --sweep k1=0.01:0.1:{systems}").stdout
