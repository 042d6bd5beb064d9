"""What users wrote and stored with release 0.1 keeps working. The files in release_0_1/ must never be adapted."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from harness import BUILD, EXAMPLES, ROOT, files_of, stiffsweep

RELEASE = Path(__file__).parent / "release_0_1"
INTERFACE = json.loads((RELEASE / "interface.json").read_text())  # as that release's program printed it


@pytest.fixture(autouse=True)
def with_models(in_scratch_folder):
    Path("examples").symlink_to(EXAMPLES)
    shutil.copy(RELEASE / "decay.ode", ".")


def output_of(*command):
    return subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout


@pytest.mark.parametrize(("source", "says"), [("example.cpp", "ok: 1000000"), ("library.cpp", "all well")])
def test_cpp_programs_compile_and_run(source, says):
    libraries = [f"-L{BUILD}", f"-Wl,-rpath,{BUILD}", "-lstiffsweep"]
    output_of(os.environ.get("CXX", "c++"), "-std=c++20", f"-I{ROOT}/include", RELEASE / source, *libraries)
    assert says in output_of("./a.out")


def test_the_members_of_the_public_structs_keep_their_types():
    """A type that only converts to the old one would break the templates that deduce it."""
    output_of(os.environ.get("CXX", "c++"), "-std=c++20", "-fsyntax-only", f"-I{ROOT}/include", RELEASE / "members.cpp")


def test_python_snippets_run():
    assert output_of(sys.executable, RELEASE / "snippets.py") == "all well\n"


@pytest.mark.parametrize("command", INTERFACE["flags"])
def test_every_flag_is_still_there(command):
    offered = set(re.findall(r"^  (?:-\w,)?(--[\w-]+)", stiffsweep(command, "--help").stdout, re.M))
    assert set(INTERFACE["flags"][command].split()) <= offered


@pytest.mark.parametrize("command", INTERFACE["headers"])
def test_commands_keep_their_columns(command):
    assert stiffsweep(command).stdout.splitlines()[0] == INTERFACE["headers"][command]


def test_half_a_grid_resumes_and_ends_like_a_new_store():
    output_of("tar", "-xf", RELEASE / "store_of_grid.tar.gz")
    stored = files_of(Path("grid.zarr"))
    stiffsweep(INTERFACE["grid_command"], "--resume --report report.json")
    report = json.loads(Path("report.json").read_text())
    assert set(INTERFACE["report"].split()) <= set(report)
    assert (report["restored"], report["solved"]) == (6, 6)
    assert stored.items() <= files_of(Path("grid.zarr")).items()

    resumed = xr.open_zarr("grid.zarr").load()
    assert (abs(resumed.y - resumed["y(0)"] * np.exp(-resumed.k * resumed.t)) < 1e-4).all()
    stiffsweep(INTERFACE["grid_command"], "--overwrite")
    new = xr.open_zarr("grid.zarr")
    assert {name: (new[name].dims, new[name].dtype) for name in new.variables} == {
        name: (resumed[name].dims, resumed[name].dtype) for name in resumed.variables
    }
    assert new.attrs["options"] == resumed.attrs["options"]


def test_an_unfinished_store_of_a_table_opens_and_resumes():
    output_of("tar", "-xf", RELEASE / "store_of_table.tar.gz")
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
