"""Sweeps that several processes share: shards, Slurm's tasks, and the ranks of both MPI libraries."""

import json
import os
import shutil
import signal
import subprocess
from pathlib import Path

import pytest
from harness import BUILD, PROGRAM, ROBERTSON, command, files_of, stiffsweep
from stores import SWEEP, finished_chunks, start_and_await_progress


def launcher(module, *words):
    usable = (BUILD / f"libstiffsweep_{module}.so").exists() and shutil.which(words[0])
    return pytest.param(list(words), id=words[0], marks=pytest.mark.skipif(not usable, reason="no such MPI"))


each_mpi = pytest.mark.parametrize(
    "mpirun",
    [
        launcher("mpi", "mpirun.openmpi", "--allow-run-as-root", "--oversubscribe", "--mca", "btl", "self,vader"),
        launcher("mpich", "mpirun.mpich"),
    ],
)


def slurm(**variables):
    return {f"SLURM_{name.upper()}": value for name, value in variables.items()}


def ranks_below(pid):
    children = subprocess.run(["pgrep", "-P", str(pid)], capture_output=True, check=False).stdout.split()
    return [rank for child in map(int, children) for rank in ranks_below(child) or [child]]


def test_three_shards_that_start_together_share_a_store_and_an_empty_cache(undisturbed):
    environment = os.environ | {"STIFFSWEEP_CACHE_DIR": "cache"}
    words = command(PROGRAM, *SWEEP, "--compiler host -o s.zarr --shard")
    shards = [subprocess.Popen([*words, f"{i}/3"], env=environment) for i in range(3)]
    assert [shard.wait() for shard in shards] == [0, 0, 0]
    assert files_of(Path("s.zarr")) == undisturbed
    assert len(os.listdir("cache")) == 1


def test_each_of_many_shards_gets_a_chunk():
    for shard in (0, 63):
        stiffsweep(
            "run", ROBERTSON, f"--backend cpu --sweep k1=0.01:1:6400 -o s.zarr --shard {shard}/64 --report r.json"
        )
        assert json.loads(Path("r.json").read_text())["solved"] == 100


@pytest.mark.parametrize(
    "tasks",
    [
        [slurm(procid=i, step_num_tasks=3, localid=i) for i in range(3)],
        [slurm(array_task_id=i, array_task_count=2, array_task_min=1, array_task_max=2) for i in (1, 2)],
        [
            slurm(procid=0, step_num_tasks=1, array_task_id=i, array_task_count=2, array_task_step=5, array_task_min=10)
            for i in (10, 15)
        ],
        [slurm(array_task_id=i, array_task_count=2, array_task_min=0, array_task_max=2) for i in (0, 2)],
        [
            slurm(procid=0, gtids=0, step_num_tasks=4, step_tasks_per_node=4, array_task_id=i, array_task_count=2)
            for i in (0, 1)
        ],
    ],
    ids=["step", "array", "srun-in-array", "array-as-a-list", "array-submitted-under-srun"],
)
def test_shard_auto_divides_the_sweep_among_slurms_tasks(tasks, undisturbed):
    for task in tasks:
        stiffsweep(*SWEEP, "-o s.zarr --shard auto --report r.json", env=task)
        report = json.loads(Path("r.json").read_text())
        assert (report["solved"], report["restored"]) == (210_000 // len(tasks), 0)
    assert files_of(Path("s.zarr")) == undisturbed


def test_an_element_that_may_be_a_task_too_leaves_nothing_out(undisturbed):
    for element in range(3):
        task = slurm(procid=0, step_num_tasks=4, array_task_id=element, array_task_count=3)
        stiffsweep(*SWEEP, "-o s.zarr --shard auto", env=task)
    assert files_of(Path("s.zarr")) == undisturbed


def test_a_step_within_an_array_with_gaps_runs_and_leaves_nothing_out(undisturbed):
    task = slurm(procid=0, step_num_tasks=2, array_task_id=4, array_task_count=3, array_task_min=3, array_task_max=9)
    stiffsweep(*SWEEP, "-o s.zarr --shard auto", env=task)
    assert files_of(Path("s.zarr")) == undisturbed


def test_shard_auto_does_not_guess():
    batch_script = slurm(procid=0, ntasks=4)
    assert "needs srun or" in stiffsweep(*SWEEP, "-o s.zarr --shard auto", env=batch_script, code=2).stderr
    with_gaps = slurm(array_task_id=4, array_task_count=3, array_task_min=3, array_task_max=9)
    assert "without gaps" in stiffsweep(*SWEEP, "-o s.zarr --shard auto", env=with_gaps, code=2).stderr


@pytest.mark.parametrize("tasks", [1, 4])
def test_a_plain_srun_with_several_tasks_warns(tasks):
    result = stiffsweep("run", ROBERTSON, "--backend reference", env=slurm(procid=0, step_num_tasks=tasks))
    assert ("--shard auto" in result.stderr) == (tasks > 1)


@each_mpi
@pytest.mark.parametrize("ranks", [1, 2, 3])
def test_any_number_of_ranks_gives_the_same_store(mpirun, ranks, undisturbed):
    stiffsweep(*SWEEP, "-o s.zarr --report r.json", before=[*mpirun, "-n", ranks])
    assert files_of(Path("s.zarr")) == undisturbed
    assert json.loads(Path("r.json").read_text())["status"]["ok"] == 210_000


@each_mpi
def test_a_killed_rank_is_made_up_for_by_resuming(mpirun, undisturbed):
    job = start_and_await_progress(command(mpirun, "-n 2", PROGRAM, *SWEEP, "-o s.zarr"))
    os.kill(ranks_below(job.pid)[-1], signal.SIGKILL)
    assert job.wait(60) != 0
    stiffsweep(*SWEEP, "-o s.zarr --resume", before=[*mpirun, "-n", 2])
    assert files_of(Path("s.zarr")) == undisturbed


@each_mpi
@pytest.mark.parametrize("failing", [0, 1])
def test_a_rank_that_fails_ends_the_job_though_the_launcher_would_not(mpirun, failing, undisturbed):
    stiffsweep(*SWEEP, "-o s.zarr --shard 0/4")
    kept = finished_chunks()
    # As srun does, the wrapper hides the rank's exit code. That rank's tolerance makes it refuse the store.
    ranks = [command("-n 1", PROGRAM, *SWEEP, "-o s.zarr --resume") for _ in range(2)]
    ranks[failing] = command("-n 1", ["sh", "-c", '"$@"; sleep 100', "sh"], ranks[failing][2:], "--rtol 1e-3")
    job = subprocess.run([*mpirun, *ranks[0], ":", *ranks[1]], capture_output=True, text=True, timeout=60, check=False)
    assert job.returncode != 0 and "holds a different run" in job.stderr
    assert finished_chunks() >= kept
    stiffsweep(*SWEEP, "-o s.zarr --resume", before=[*mpirun, "-n", 2])
    assert files_of(Path("s.zarr")) == undisturbed


@each_mpi
def test_ranks_with_different_commands_are_refused(mpirun, undisturbed):
    def job(first, second):
        ranks = [command("-n 1", PROGRAM, *SWEEP, words) for words in (first, second)]
        return subprocess.run(
            [*mpirun, *ranks[0], ":", *ranks[1]], capture_output=True, text=True, timeout=60, check=False
        )

    apart = job("--set k3=1 -o a.zarr", "--set k3=2 -o b.zarr")
    assert apart.returncode != 0 and "share one sweep and one store" in apart.stderr
    assert job("-o first.zarr --shard 0/1", "-o second.zarr --shard 0/1").returncode == 0
    assert files_of(Path("first.zarr")) == files_of(Path("second.zarr")) == undisturbed


@each_mpi
def test_an_ensemble_does_not_depend_on_the_ranks(mpirun):
    words = ("run", ROBERTSON, "--sweep k1=0.01:1:5000 --chunk 100 --t-end 1 -o none --ensemble")
    stiffsweep(*words, "alone.csv")
    assert "ensemble: 5000 systems" in stiffsweep(*words, "shared.csv", before=[*mpirun, "-n", "3"]).stderr
    assert Path("shared.csv").read_text() == Path("alone.csv").read_text()
