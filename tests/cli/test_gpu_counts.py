"""What the GPU engines ask of a card, as the simulator counts it. docs/gpu.md gives the figures."""

from pathlib import Path

import pandas as pd
import pytest
from harness import EXAMPLES, ROBERTSON, SIMULATOR, rows_of, simulate

pytestmark = pytest.mark.skipif(not SIMULATOR.exists(), reason="built without the CUDA toolkit")
SAMPLES = "--sweep k1=0.004:0.4:log --sweep k2=3e6:3e8:log --sweep k3=1e3:1e5:log --spot-check 0 --stats --samples"
OUTPUTS = ["", "--save-at 1e-3:1e5:100:log"]


def counts_of(kernel):
    return pd.read_csv("counts.csv").query("kernel == @kernel").sum(numeric_only=True)


def assert_coalesced(counts):
    assert counts.fewest_sectors <= counts.sectors <= 1.5 * counts.fewest_sectors
    assert counts.fewest_store_sectors <= counts.store_sectors <= 1.5 * counts.fewest_store_sectors


@pytest.mark.parametrize("outputs", OUTPUTS)
def test_the_fused_engine_coalesces_though_neighbours_differ(outputs):
    simulate("run", ROBERTSON, SAMPLES, "1024 --backend cuda -o out.csv", outputs, counts="counts.csv")
    counts = counts_of("integrate" if outputs else "integrate_to_end")
    assert_coalesced(counts)
    if outputs:  # a store for each value would take four times the sectors that the values fill
        assert counts.store_sectors < 2 * (1024 * 100 * 3 * 8 / 32)


@pytest.mark.parametrize("outputs", OUTPUTS)
def test_the_batched_engine_coalesces_and_launches_and_waits_little(outputs):
    simulate("run", ROBERTSON, SAMPLES, "96 --backend cuda-batched -o out.csv", outputs, counts="counts.csv")
    assert_coalesced(counts_of("advance_slots"))
    attempts = pd.read_csv("out.csv").eval("steps + error_failures + newton_failures").max()
    names = pd.read_csv("counts.csv").kernel
    waits = names.str.endswith("wait)").sum()
    solves = pd.read_csv("out.csv").solves.max()
    assert 3 * attempts < waits <= 1.4 * solves
    assert len(names) - waits <= 5.2 * solves  # kernels, calls of cuBLAS, and copies too


def test_the_host_sleeps_while_it_waits():
    simulate("run", ROBERTSON, "--backend cuda --save-at 1,2", counts="counts.csv")
    names = set(pd.read_csv("counts.csv").kernel)
    assert "(sleeping wait)" in names and "(spinning wait)" not in names


def test_no_launch_runs_long_where_hard_systems_follow_easy_ones():
    Path("m.ode").write_text("par w=1, k=1\ninit x=1\nx' = w*v\nv' = -w*x")
    words = "run m.ode --sweep w=1e-3,1e-3,1e-3,300 --sweep k=0:1:32 --chunk 32 --t-end 1 --backend cuda --spot-check 0"
    simulate(words, counts="counts.csv")
    launches = pd.read_csv("counts.csv").query("kernel == 'integrate_to_end'").warp_instructions
    tenth_of_a_second = 100_000  # of a simulated warp, and only one of them has work
    assert len(launches) > 10 and launches.max() < 1.1 * tenth_of_a_second


@pytest.mark.parametrize(("method", "least_share"), [("rodas4", 0.9), ("trbdf2", 0.8)])
def test_refilling_keeps_the_lanes_busy(method, least_share):
    """The threads of TR-BDF2 also wait for the one that needs the most iterations of Newton's method."""
    ranges = "--sweep k1=0.004:0.4:16:log --sweep k2=3e6:3e8:16:log --sweep k3=1e3:1e5:16:log"
    words = f"--method {method} --backend cuda --spot-check 0 -o out.csv"
    simulate("run", ROBERTSON, ranges, words, counts="counts.csv", processors=1)
    counts = counts_of("integrate_to_end")
    assert counts.active_lanes / (32 * counts.warp_instructions) >= least_share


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


def test_a_team_keeps_a_chain_of_reactors_off_the_stack_and_its_banks_apart():
    words = ("run", EXAMPLES / "problems" / "bruss.ode", "--backend cuda --method rodas5p --t-end 0.5 --stats")
    result = simulate(*words, "--guards off --spot-check 0", counts="counts.csv", kilohertz=1e6)
    (row,) = rows_of(result.stdout)
    attempts, counts = int(row["steps"]) + int(row["error_failures"]), counts_of("integrate")
    assert "teams of" in result.stderr
    assert counts.local_bytes == 0 and counts.global_bytes <= 2048 * attempts
    assert counts.fewest_wavefronts <= counts.wavefronts <= 1.5 * counts.fewest_wavefronts
