"""Programs in C, Fortran and Python that step their own cells, built against an installed package."""

import os
import subprocess
import sys

import pytest
from harness import BUILD, ROOT


def output_of(*words, **settings):
    result = subprocess.run(
        list(map(str, words)), capture_output=True, text=True, env=os.environ | settings, check=False
    )
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout + result.stderr


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    """An installation that has been moved since, as a cluster's software often is."""
    folder = tmp_path_factory.mktemp("installed")
    output_of("cmake", "--install", BUILD, "--prefix", folder / "first")
    return (folder / "first").rename(folder / "moved")


@pytest.fixture(scope="module")
def flags_of(prefix):
    (file,) = prefix.rglob("stiffsweep.pc")
    return lambda *words: output_of("pkg-config", *words, "stiffsweep", PKG_CONFIG_PATH=str(file.parent)).split()


def assert_front_is_right(text):
    figures = {name: float(value) for name, _, value in (line.rpartition(" ") for line in text.splitlines())}
    assert figures["closed form"] == 0.5
    assert figures["speed"] == pytest.approx(0.5, rel=1e-3)
    assert figures["order"] == pytest.approx(2, abs=0.05)


def test_the_fronts_in_c_and_fortran_build_with_cmake_and_have_the_right_speed_and_order(prefix):
    source = prefix / "share/stiffsweep/examples/front"
    output_of("cmake", "-S", source, "-B", "build", f"-DCMAKE_PREFIX_PATH={prefix}")
    output_of("cmake", "--build", "build")
    for program in ("build/front_in_c", "build/front_in_fortran"):
        assert_front_is_right(output_of(program, source / "nagumo.ode"))


def test_the_front_in_python_has_the_right_speed_and_order(prefix):
    assert_front_is_right(output_of(sys.executable, prefix / "share/stiffsweep/examples/front/front.py"))


def test_the_header_is_c99(flags_of):
    strict = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror", "-fsyntax-only"]
    assert output_of("cc", *strict, ROOT / "examples/front/front.c", *flags_of("--cflags")) == ""


def test_a_fortran_program_passes_sections_from_its_threads(flags_of):
    strict = ["-std=f2008", "-Wall", "-Werror", "-fcheck=all", "-ffpe-trap=invalid,zero,overflow", "-fopenmp", "-O2"]
    sources = [*flags_of("--variable=fortran_source"), ROOT / "tests/hosts/sections.f90"]
    output_of("gfortran", *strict, *sources, *flags_of("--libs"), "-o", "sections")
    (libraries,) = flags_of("--variable=libdir")
    assert output_of("./sections", LD_LIBRARY_PATH=libraries, OMP_NUM_THREADS="4") == ""
