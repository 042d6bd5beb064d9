"""Records in files and stores, and ensembles across threads, chunks and resumed runs."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from harness import EXAMPLES, ROBERTSON, rows_of, stiffsweep

MODEL = EXAMPLES / "two_compartments.ode"
TRIAL = ("run", MODEL, "--records", EXAMPLES / "trial.csv", "--select conc")


def test_there_is_a_row_for_each_observation_and_the_ids_vary_slowest():
    rows = rows_of(stiffsweep(*TRIAL, "--sweep CL=3,6 --observe conc").stdout)
    assert list(rows[0]) == ["system", "CL", "ID", "t", "conc", "chi2", "status"]
    assert [(row["ID"], row["CL"]) for row in rows[::3]] == [("A", "3"), ("A", "6"), ("B", "3"), ("B", "6")]
    assert [row["t"] for row in rows[3:9]] == ["2", "12", "62", "2", "24", "72"]
    misfit = sum((float(row["conc"]) - dv) ** 2 for row, dv in zip(rows[:3], (2.1, 0.7, 3.3), strict=True))
    assert float(rows[0]["chi2"]) == pytest.approx(misfit)


def test_a_store_has_the_times_of_each_subject_and_knows_its_records():
    Path("trial.csv").write_text("ID,TIME,AMT\n7,0,5\n7,1,.\n7,2,.\n8,3,5\n8,4,.\n")
    words = ("run", MODEL, "--records trial.csv --sweep CL=3,6 --chunk 2 -o s.zarr")
    stiffsweep(*words, "--shard 0/2")
    stiffsweep(*words, "--resume")
    store = xr.open_zarr("s.zarr", chunks=None)
    assert store.ID.values[:, 0].tolist() == ["7", "8"]
    np.testing.assert_array_equal(store.t[:, 1], [[1, 2], [4, np.nan]])
    np.testing.assert_allclose(store.gut[:, 0], 5 * np.exp(-1.2 * np.array([[1, 2], [1, np.nan]])), rtol=2e-3)
    Path("trial.csv").write_text("ID,TIME,AMT\n7,0,6\n7,1,.\n7,2,.\n8,3,5\n8,4,.\n")
    assert "--records was" in stiffsweep(*words, "--resume", code=2).stderr


def test_a_table_as_nonmem_users_keep_it_reads_like_a_clean_one():
    Path("clean.csv").write_text("ID,TIME,AMT,WT\n1,0,10,60.5\n1,1.5,0,60.5\n")
    Path("kept.csv").write_text("Study 12\nC;id;Time;amt;wt\n.;1;0;10;.\nC;1;9;99;1\n#;1;9;99;1\n.;1,0;1,5;.;60,5\n")
    assert (
        stiffsweep("run", MODEL, "--records kept.csv").stdout == stiffsweep("run", MODEL, "--records clean.csv").stdout
    )


@pytest.mark.parametrize(
    ("row", "words", "message"),
    [
        ("1,0,5,1,0,1", "", "bad.csv:20004: the TIME 0 follows 1"),
        ("1,2,5,liver,0,1", "", "bad.csv:20004: 'liver' is not a differential state"),
        ("1,2,5,1,1,1", "", "bad.csv:20004: SS is '1'"),
        ("1,2,0,3,0,1", "--observe conc", "bad.csv:20004: --observe compares DV with one quantity"),
        ("1,2,0,2,0,BLQ", "--observe conc", "bad.csv:20004: DV must be a number"),
        ("1,2,0,2,0,1", "--t-end 1.5", "bad.csv:20004: the TIME 2 lies after --t-end"),
    ],
)
def test_a_bad_record_is_refused_with_its_line(row, words, message):
    Path("bad.csv").write_text(
        "ID,TIME,AMT,CMT,SS,DV\n\n1,0,5,1,0,.\n" + f"1,1,0,2,0,1.{'0' * 90}\n" * 20000 + row + "\n"
    )
    assert message in stiffsweep("run", MODEL, "--records bad.csv", words, code=2).stderr


ENSEMBLE = (
    "run",
    ROBERTSON,
    "--samples 3000 --sweep k1=1e-3:1e3:log --save-at 1,10 --t-end 10 --reduce max:y2",
    "--sensitivity k1 --max-steps 90 --quantiles 0.25,0.5 --ensemble",
)


def test_an_ensemble_depends_neither_on_threads_nor_on_chunks_nor_on_resuming():
    said = stiffsweep(*ENSEMBLE, "plain.csv -o none --threads 1", code=3)
    table = pd.read_csv("plain.csv")
    assert list(table) == ["name", "t", "count", "mean", "sd", "min", "max", "q0.25", "q0.5"]
    assert said.stdout == "" and not Path("none").exists()
    assert f"ensemble: 3000 systems, of which {3000 - table['count'][0]} failed and were left out" in said.stderr
    assert 0 < table["count"][0] < 3000

    stiffsweep(*ENSEMBLE, "stored.csv -o s.zarr --threads 3 --chunk 170", code=3)
    shutil.rmtree("s.zarr/status")
    stiffsweep(*ENSEMBLE[:-1], ENSEMBLE[-1].split("--quantiles")[0], "-o s.zarr --shard 1/2", code=3)
    assert "kept 1" in stiffsweep(*ENSEMBLE, "resumed.csv -o s.zarr --resume", code=3).stderr
    assert Path("plain.csv").read_text() == Path("stored.csv").read_text() == Path("resumed.csv").read_text()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--quantiles 0.5", "--quantiles needs --ensemble"),
        ("--ensemble e.csv --quantiles 95", "must lie from 0 to 1"),
        ("--ensemble e.csv -o s.zarr --shard 0/2", "does not go with --shard"),
        ("--plot-events y1", "--plot-events needs --plot"),
        ("--plot p.svg --plot-events y1 --sweep k1=1,2", "needs a model with events"),
        ("--events e.csv --reduce-to 1", "--reduce-to needs"),
        ("--reduce above:y1", "give it a level"),
    ],
)
def test_options_that_cannot_work_are_refused(words, message):
    assert message in stiffsweep("run", ROBERTSON, words, code=2).stderr
    assert list(Path().iterdir()) == []
