"""The stores that release 0.1 wrote still open and resume."""

import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from harness import files_of, stiffsweep
from releases import RELEASE_0_1, arrays_of, assert_near, output_of

INTERFACE = RELEASE_0_1.interface


@pytest.fixture(autouse=True)
def with_files(in_scratch_folder):
    RELEASE_0_1.copy_here()


def test_half_a_grid_resumes_and_ends_like_a_new_store():
    output_of("tar", "-xf", "store_of_grid.tar.gz")
    stored = files_of(Path("grid.zarr"))
    stiffsweep(INTERFACE["grid_command"], "--resume --report report.json")
    report = json.loads(Path("report.json").read_text())
    assert set(INTERFACE["report"].split()) <= set(report)
    assert (report["restored"], report["solved"]) == (6, 6)
    assert stored.items() <= files_of(Path("grid.zarr")).items()

    resumed = xr.open_zarr("grid.zarr").load()
    assert_near(resumed.y, resumed["y(0)"] * np.exp(-resumed.k * resumed.t))
    stiffsweep(INTERFACE["grid_command"], "--overwrite")
    new = xr.open_zarr("grid.zarr")
    assert arrays_of(new) == arrays_of(resumed)
    assert new.attrs["options"] == resumed.attrs["options"]


def test_an_unfinished_store_of_a_table_opens_and_resumes():
    output_of("tar", "-xf", "store_of_table.tar.gz")
    before = xr.open_zarr("s.zarr").load()
    stiffsweep(
        "run m.ode --backend reference --params t.csv --keep name --samples 2 --sweep a=1:2:log --sweep y=1:2:2",
        "--t-end 1 --rtol 1e-8 --compression zstd -o s.zarr --resume",
    )
    after = xr.open_zarr("s.zarr")
    assert int((before.status == 0).sum()) == 4 and (after.status == 0).all()
    xr.testing.assert_equal(after.y.where(before.status == 0).variable, before.y.variable)
    assert (abs(after.y - after["y(0)"] * np.exp(-after.k * after.a)) < 1e-5).all()
    assert (after.a.isel(row=0) == after.a.isel(row=1)).all()
