"""The programs, scripts and commands that users wrote for each earlier release keep working."""

import os
import re
import sys

import pytest
import xarray as xr
from harness import BUILD, ROOT, stiffsweep
from releases import RELEASE_0_1, RELEASE_0_3, RELEASES, arrays_of, output_of, unpack

COMPILER = (os.environ.get("CXX", "c++"), "-std=c++20", f"-I{ROOT}/include")
PROGRAMS = [(RELEASE_0_1, "example.cpp", "ok: 1000000")] + [(each, "library.cpp", "all well") for each in RELEASES]


def for_each(part, argument="command", releases=RELEASES):
    """Runs a test for each key in one part of each release's interface.json."""
    pairs = [(release, key) for release in releases for key in release.interface[part]]
    return pytest.mark.parametrize(("release", argument), pairs, ids=str)


@pytest.fixture(autouse=True)
def with_files(in_scratch_folder, release):
    release.copy_here()


@pytest.mark.parametrize(("release", "source", "says"), PROGRAMS, ids=str)
def test_cpp_programs_compile_and_run(release, source, says):
    output_of(*COMPILER, source, f"-L{BUILD}", f"-Wl,-rpath,{BUILD}", "-lstiffsweep")
    assert says in output_of("./a.out")


@pytest.mark.parametrize("release", [RELEASE_0_3], ids=str)
@pytest.mark.parametrize(
    "compilation",
    [("cc", f"-I{ROOT}/include", "host.c"), ("gfortran", ROOT / "include/stiffsweep/stiffsweep.f90", "host.f90")],
    ids=["C", "Fortran"],
)
def test_host_programs_compile_and_run(release, compilation):
    output_of(*compilation, f"-L{BUILD}", f"-Wl,-rpath,{BUILD}", "-lstiffsweep", "-lm")
    assert output_of("./a.out") == "all well\n"


@pytest.mark.parametrize("release", RELEASES, ids=str)
def test_the_public_structs_keep_their_members(release):
    """Members must keep their exact types, since a type that merely converts would break users' templates."""
    output_of(*COMPILER, "-fsyntax-only", release.folder / "members.cpp")


@pytest.mark.parametrize("release", RELEASES, ids=str)
def test_python_snippets_run(release):
    assert output_of(sys.executable, "snippets.py") == "all well\n"


@for_each("flags")
def test_every_flag_is_still_there(release, command):
    offered = set(re.findall(r"^  (?:-\w,)?(--[\w-]+)", stiffsweep(command, "--help").stdout, re.M))
    assert set(release.interface["flags"][command].split()) <= offered


@for_each("headers")
def test_commands_keep_their_columns(release, command):
    assert stiffsweep(command).stdout.splitlines()[0] == release.interface["headers"][command]


@for_each("stores", "store", RELEASES[1:])  # test_release_0_1.py covers the stores of the first release.
def test_a_command_still_writes_a_store_of_the_same_layout(release, store):
    words = release.interface["stores"][store]
    old = xr.open_zarr(unpack(store))
    stiffsweep(words, "-o new.zarr")
    new = xr.open_zarr("new.zarr")
    assert arrays_of(new) == arrays_of(old)
    assert set(old.attrs) <= set(new.attrs)
    # Where the command leaves the back end or the method open, a later release may choose another.
    chosen = {"backend": "--backend" not in words, "method": "--method auto" in words}
    own_choices = {option: new.attrs["options"][option] for option, is_open in chosen.items() if is_open}
    assert new.attrs["options"] == old.attrs["options"] | own_choices
