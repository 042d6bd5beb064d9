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
from harness import EXAMPLES, PROGRAM, ROBERTSON, command, files_of, rows_of, stiffsweep
from stores import SWEEP, start_and_await_progress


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


def test_twenty_kills_change_nothing_though_chunks_finish_out_of_order():
    Path("m.ode").write_text("par w=1, k=0\ninit x=1\nx' = w*v\nv' = -w*x - k*v")
    # A chunk for each frequency, and the high ones take far longer than those after them.
    sweep = ("run m.ode --backend cpu --t-end 1 --chunk 64 --quiet --sweep", "w=" + ",".join(["300,1,30,1"] * 60))
    sweep += ("--sweep k=0:1:64 --spot-check 0",)
    stiffsweep(*sweep, "-o whole.zarr --threads 1")
    generator = random.Random(4)
    finished, gaps = set(), 0
    for kill in range(20):
        words = command(PROGRAM, *sweep, "-o s.zarr --resume --threads 2")
        process = start_and_await_progress(words) if kill > 2 else subprocess.Popen(words)
        time.sleep(generator.uniform(0, 0.012))
        process.kill()
        assert process.wait() == -signal.SIGKILL
        now = {int(path.stem) for path in Path("s.zarr/status").glob("[0-9]*")}
        assert now >= finished
        finished = now
        gaps += len(finished) <= max(finished, default=-1)
    assert gaps > 0
    partial, whole = xr.open_zarr("s.zarr").load(), xr.open_zarr("whole.zarr").load()
    done = partial.status.values == 0
    assert done.sum() == 64 * len(finished) < done.size
    assert (partial.x.values[done] == whole.x.values[done]).all()
    stiffsweep(*sweep, "-o s.zarr --resume --report r.json")
    assert json.loads(Path("r.json").read_text())["restored"] == done.sum()
    assert files_of(Path("s.zarr")) == files_of(Path("whole.zarr"))


def test_an_axis_of_several_pieces_is_stored_whole():
    stiffsweep("run", ROBERTSON, "--backend cpu --t-end 0 --sweep k1=0:2500000:2500001 --select y1 -o s.zarr")
    assert (xr.open_zarr("s.zarr").k1.values == np.arange(2_500_001)).all()


def test_the_reports_time_includes_reading_the_table():
    np.savetxt("t.csv", np.linspace(0.01, 1, 1000), header="k1")
    stiffsweep("run", ROBERTSON, "--backend cpu --params t.csv -o s.zarr --report r.json")
    report = json.loads(Path("r.json").read_text())
    assert report["systems"] == 1000
    assert report["seconds"] > report["read_seconds"] > 0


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


def test_a_system_has_the_same_bits_in_a_sweep_of_any_size_by_either_compiler():
    on_cpu = {"CUDA_VISIBLE_DEVICES": ""}
    alone = rows_of(stiffsweep("run", ROBERTSON, "--sweep k1=0.01", env=on_cpu).stdout)[0]
    for compiler in ("auto", "host"):
        many = stiffsweep("run", ROBERTSON, "--sweep k1=0.01:0.1:3000 --compiler", compiler, env=on_cpu)
        assert rows_of(many.stdout)[0] == alone


def test_shards_by_different_compilers_make_one_store():
    words = ("run", ROBERTSON, "--sweep k1=0.01:0.1:20 --chunk 5 --method auto -o")
    stiffsweep(*words, "whole.zarr --backend cpu")
    stiffsweep(*words, "s.zarr --shard 0/2 --compiler host")
    stiffsweep(*words, "s.zarr --shard 1/2 --compiler builtin")
    assert files_of(Path("s.zarr")) == files_of(Path("whole.zarr"))


@pytest.mark.parametrize("backend", ["cpu", "reference"])
def test_a_store_is_resumed_by_the_back_end_that_began_it(backend):
    words = ("run", ROBERTSON, "--sweep k1=0.01:0.1:20 --chunk 5 -o s.zarr")
    stiffsweep(*words, "--shard 0/2 --backend", backend)
    assert f"back end: {backend}" in stiffsweep(*words, "--resume", env={"CUDA_VISIBLE_DEVICES": ""}).stderr


@pytest.mark.parametrize("compression", ["none", "zstd"])
def test_files_that_are_cut_short_are_written_again(compression):
    words = ("run", ROBERTSON, "--backend cpu --sweep k1=0.01:1:60 --chunk 20 -o s.zarr --compression", compression)
    stiffsweep(*words)
    whole = files_of(Path("s.zarr"))
    for name in ("y2/1", "status/2", "k1/0"):
        (damaged,) = Path("s.zarr").glob(name + "*")
        damaged.write_bytes(damaged.read_bytes()[:-1])
    for name in (".zmetadata", "y1/.zarray"):
        Path("s.zarr", name).write_bytes(Path("s.zarr", name).read_bytes()[:20])
    Path("s.zarr/.zgroup").unlink()
    stiffsweep(*words, "--resume")
    assert files_of(Path("s.zarr")) == whole
