"""Zarr stores: what xarray finds in them, and that no way of producing one changes a byte."""

import json
import os
import random
import resource
import shutil
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from harness import BUILD, EXAMPLES, PROGRAM, ROBERTSON, command, files_of, stiffsweep

SWEEP = ("run", ROBERTSON, "--backend cpu --sweep k1=0.01:1:300:log --sweep k2=3e6:3e8:700:log --chunk 1500 --quiet")
MPIRUN = ["mpirun", "--allow-run-as-root", "--oversubscribe", "--mca", "btl", "self,vader", "-n"]
needs_mpi = pytest.mark.skipif(not (BUILD / "libstiffsweep_mpi.so").exists(), reason="built without MPI")


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    store = tmp_path_factory.mktemp("stores") / "whole.zarr"
    stiffsweep(*SWEEP, "-o", store)
    return files_of(store)


def finished_chunks():
    return len(list(Path("s.zarr/status").glob("[0-9]*")))


def start_and_await_progress(words):
    before = finished_chunks()
    process = subprocess.Popen(words, start_new_session=True, stderr=subprocess.DEVNULL)
    while finished_chunks() == before and process.poll() is None:
        time.sleep(0.001)
    return process


@pytest.mark.parametrize("compression", ["none", "zstd"])
@pytest.mark.parametrize(
    ("sweep", "dimensions"),
    [
        (["--sweep k1=0.01:1:3:log --sweep y1=1,0.5,2,3,4"], ("k1", "y1(0)", "t")),
        (["--samples 7 --sweep k1=0.01:1 --sweep k2=lognormal:17:1"], ("system", "t")),
        (["--keep name --sweep k2=1e7,2e7,3e7 --params", EXAMPLES / "rates.csv"], ("row", "k2", "t")),
    ],
)
def test_xarray_finds_the_values_of_the_csv(sweep, dimensions, compression):
    words = ("run", ROBERTSON, *sweep, "--backend reference --save-at 0,1,100 --stats --reduce max:y2 --chunk 4")
    stiffsweep(*words, "-o s.csv")
    stiffsweep(*words, "-o s.zarr --compression", compression)
    table, dataset = pd.read_csv("s.csv"), xr.open_zarr("s.zarr")
    assert dataset.y1.dims == dimensions
    flat = dataset.to_dataframe(dim_order=dimensions).reset_index()
    for name in table.columns.drop(["system", "status"]):
        assert list(flat[name]) == list(table[name]), name
    assert (flat.status == 0).all() and dataset.status.flag_meanings.startswith("ok ")
    assert dataset.attrs["model"] == ROBERTSON.read_text()
    assert (dataset.attrs["stiffsweep_format"], dataset.attrs["backend"]) == (1, "reference")
    assert dataset.attrs["options"]["reduce"] == "max:y2"


def test_a_label_cannot_name_a_path_outside_the_store():
    Path("t.csv").write_text("../up,k1\nx,1\n")
    stiffsweep("run", ROBERTSON, "--backend reference --params t.csv --keep ../up -o s.zarr")
    assert sorted(os.listdir()) == ["s.zarr", "t.csv"]
    assert xr.open_zarr("s.zarr")["%2E.%2Fup"].values.tolist() == ["x"]


def test_twenty_kills_change_nothing(undisturbed):
    generator = random.Random(4)
    for kill in range(20):
        words = command(PROGRAM, *SWEEP, "-o s.zarr --resume --threads 1")
        process = start_and_await_progress(words) if kill > 2 else subprocess.Popen(words)
        time.sleep(generator.uniform(0, 0.012))
        process.kill()
        assert process.wait() == -signal.SIGKILL
    partial = xr.open_zarr("s.zarr").load()
    assert 0 < int((partial.status == 0).sum()) < partial.status.size
    assert np.isfinite(partial.y1.values[partial.status.values == 0]).all()
    stiffsweep(*SWEEP, "-o s.zarr --resume --report r.json")
    assert json.loads(Path("r.json").read_text())["restored"] == int((partial.status == 0).sum())
    assert files_of(Path("s.zarr")) == undisturbed


def test_three_shards_that_start_together_share_a_store_and_an_empty_cache(undisturbed):
    environment = os.environ | {"STIFFSWEEP_CACHE_DIR": "cache"}
    shards = [subprocess.Popen(command(PROGRAM, *SWEEP, f"-o s.zarr --shard {i}/3"), env=environment) for i in range(3)]
    assert [shard.wait() for shard in shards] == [0, 0, 0]
    assert files_of(Path("s.zarr")) == undisturbed
    assert len(os.listdir("cache")) == 1


@needs_mpi
@pytest.mark.parametrize("ranks", [1, 2, 3])
def test_any_number_of_ranks_gives_the_same_store(ranks, undisturbed):
    stiffsweep(*SWEEP, "-o s.zarr --report r.json", before=[*MPIRUN, ranks])
    assert files_of(Path("s.zarr")) == undisturbed
    assert json.loads(Path("r.json").read_text())["status"]["ok"] == 210_000


@needs_mpi
def test_a_killed_rank_is_made_up_for_by_resuming(undisturbed):
    launcher = start_and_await_progress(command(MPIRUN, "2", PROGRAM, *SWEEP, "-o s.zarr"))
    ranks = Path(f"/proc/{launcher.pid}/task/{launcher.pid}/children")
    children = ranks.read_text() if ranks.exists() else subprocess.check_output(["pgrep", "-P", str(launcher.pid)])
    os.kill(int(children.split()[-1]), signal.SIGKILL)
    assert launcher.wait(60) != 0
    stiffsweep(*SWEEP, "-o s.zarr --resume", before=[*MPIRUN, 2])
    assert files_of(Path("s.zarr")) == undisturbed


def test_a_write_that_fails_keeps_what_was_finished(undisturbed):
    stiffsweep(*SWEEP, "-o s.zarr --shard 0/2")
    kept = files_of(Path("s.zarr"))
    result = stiffsweep(
        *SWEEP, "-o s.zarr --resume", code=1, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000))
    )
    assert "File too large" in result.stderr and "--resume" in result.stderr
    assert files_of(Path("s.zarr")) == kept
    Path("s.zarr/status/0.0").write_bytes(b"damaged")
    stiffsweep(*SWEEP, "-o s.zarr --resume")
    assert files_of(Path("s.zarr")) == undisturbed


def test_an_unwritable_folder_is_refused():
    assert "cannot create" in stiffsweep("run", ROBERTSON, "--backend reference -o /proc/s.zarr", code=2).stderr


def test_resuming_remembers_failures_and_refuses_another_run():
    shutil.copy(ROBERTSON, "m.ode")
    words = "run m.ode --backend reference --max-steps 5 -o s.zarr"
    stiffsweep(words, "--sweep k1=1,2", code=3)
    assert "kept 2" in stiffsweep(words, "--sweep k1=1,2 --resume --threads 1", code=3).stderr
    assert "--resume finishes it" in stiffsweep(words, code=2).stderr
    assert (
        "--rtol was 0.0001, and is now 0.001" in stiffsweep(words, "--sweep k1=1,2 --resume --rtol 1e-3", code=2).stderr
    )
    assert "k1=1,3" in stiffsweep(words, "--sweep k1=1,3 --resume", code=2).stderr
    Path("m.ode").write_text(ROBERTSON.read_text().replace("3e7", "4e7"))
    assert "line 2 of the model" in stiffsweep(words, "--sweep k1=1,2 --resume", code=2).stderr
    stiffsweep(words, "--overwrite", code=3)
    assert xr.open_zarr("s.zarr").status.dims == ("system",)


def test_a_foreign_folder_is_never_replaced():
    xr.Dataset({"a": ("x", [1])}).to_zarr("s.zarr", zarr_format=2)
    before = files_of(Path("s.zarr"))
    assert "not a store written by" in stiffsweep("run", ROBERTSON, "-o s.zarr --overwrite", code=2).stderr
    assert files_of(Path("s.zarr")) == before
