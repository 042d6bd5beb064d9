"""The programs, scripts and commands that users wrote for each earlier release keep working."""

import os
import re
import sys

import pytest
from harness import BUILD, ROOT, stiffsweep
from releases import RELEASE_0_1, RELEASES, output_of

COMPILER = (os.environ.get("CXX", "c++"), "-std=c++20", f"-I{ROOT}/include")
PROGRAMS = [(RELEASE_0_1, "example.cpp", "ok: 1000000")] + [(each, "library.cpp", "all well") for each in RELEASES]


def for_each_command(part):
    pairs = [(release, command) for release in RELEASES for command in release.interface[part]]
    return pytest.mark.parametrize(("release", "command"), pairs, ids=str)


@pytest.fixture(autouse=True)
def with_files(in_scratch_folder, release):
    release.copy_here()


@pytest.mark.parametrize(("release", "source", "says"), PROGRAMS, ids=str)
def test_cpp_programs_compile_and_run(release, source, says):
    output_of(*COMPILER, source, f"-L{BUILD}", f"-Wl,-rpath,{BUILD}", "-lstiffsweep")
    assert says in output_of("./a.out")


@pytest.mark.parametrize("release", RELEASES, ids=str)
def test_the_public_structs_keep_their_members(release):
    """A type that only converts to the old one would break the templates that deduce it."""
    output_of(*COMPILER, "-fsyntax-only", "members.cpp")


@pytest.mark.parametrize("release", RELEASES, ids=str)
def test_python_snippets_run(release):
    assert output_of(sys.executable, "snippets.py") == "all well\n"


@for_each_command("flags")
def test_every_flag_is_still_there(release, command):
    offered = set(re.findall(r"^  (?:-\w,)?(--[\w-]+)", stiffsweep(command, "--help").stdout, re.M))
    assert set(release.interface["flags"][command].split()) <= offered


@for_each_command("headers")
def test_commands_keep_their_columns(release, command):
    assert stiffsweep(command).stdout.splitlines()[0] == release.interface["headers"][command]
