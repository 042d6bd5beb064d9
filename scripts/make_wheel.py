"""For `make wheel`: builds the wheels for glibc 2.28 and later into build/dist.

One wheel serves CPython 3.11. The other uses the stable ABI, and so serves 3.12 and all later versions. The compiler,
the old glibc, the libraries and the Pythons all come from conda-forge, and not from this machine's own installation.
"""

import os
import platform
import shutil
import subprocess
import sys
import tempfile
import zlib
from pathlib import Path

from private_runtime import use_private_runtime
from wheel_licences import add_licences

ROOT = Path(__file__).resolve().parent.parent
WORK, TARGET = ROOT / "build/wheel", ROOT / "build/dist"
GLIBC, PYTHONS = "2.28", ["3.11", "3.12"]
# The nvcc of CUDA 12.8 and 13 accepts GCC 14.
TOOLS = ["gxx_linux-64=14", f"sysroot_linux-64={GLIBC}", "cmake", "ninja"]
# This build of libxml2 does without ICU, which is larger than all the rest of the wheel.
LIBRARIES = ["fmt", "zstd", "yaml-cpp", "libsbml", "libxml2-16=*=hf2a90c1_*"]
HEADERS = ["cli11", "eigen", "libboost-headers", "nlohmann_json", "xxhash", "fast_float", "xbyak"]
# These libraries stay out of the wheel. `pip install stiffsweep[cuda]` installs them from NVIDIA's packages.
FROM_NVIDIA = ["libcudart.so.*", "libcublas.so.*", "libcusolver.so.*"]


def run(*words: str | Path, **variables: str) -> None:
    subprocess.run(words, check=True, env=os.environ | variables)


def only(folder: Path, pattern: str) -> Path:
    (path,) = folder.glob(pattern)
    return path


def environment(name: str, packages: list[str]) -> Path:
    """Returns the folder of an environment of conda-forge, which is made once for each list of packages."""
    prefix = WORK / f"{name}-{zlib.crc32(' '.join(packages).encode()):08x}"
    if not prefix.exists():
        channel = ["--override-channels", "--channel", "conda-forge"]
        run("micromamba", "create", "--yes", "--quiet", "--prefix", prefix, *channel, *packages)
    return prefix


def build(python: Path, toolchain: Path, folder: Path) -> Path:
    """Builds a wheel for one Python, and returns its path. That wheel still needs the toolchain's libraries.

    All Pythons use the same build folder, so the C++ library is compiled only once.
    """
    settings = {
        "build-dir": WORK / f"cmake-for-{toolchain.name}",
        "wheel.py-api": "cp312",  # An older Python ignores this.
        "cmake.define.CMAKE_PREFIX_PATH": toolchain,
        "cmake.define.CMAKE_EXE_LINKER_FLAGS": f"-Wl,-rpath-link,{toolchain}/lib",
        # The modules then do not name the libraries that only cuBLAS and cuSOLVER call.
        "cmake.define.CMAKE_MODULE_LINKER_FLAGS": "-Wl,--as-needed",
        "cmake.define.STIFFSWEEP_MPI": "OFF",  # A module for MPI must be built against the cluster's own library.
    }
    words = [f"--config-settings={name}={value}" for name, value in settings.items()]
    pip = [python, "-m", "pip", "wheel", "--quiet", "--no-deps", *words, "--wheel-dir", folder, ROOT]
    # The environment's own flags would override the project's, and tie the wheel to the environment's folder.
    without_flags = [f"--unset={name}" for name in ("CFLAGS", "CXXFLAGS", "CPPFLAGS", "LDFLAGS", "CMAKE_ARGS")]
    run("micromamba", "run", "--prefix", toolchain, "env", *without_flags, *pip)
    return only(folder, "*.whl")


def unpack(wheel: Path, folder: Path) -> Path:
    run(sys.executable, "-m", "wheel", "unpack", "--dest", folder, wheel)
    return only(folder, "*")


def pack(tree: Path, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    run(sys.executable, "-m", "wheel", "pack", "--dest-dir", folder, tree)


def forget_absolute_folders(program: Path) -> None:
    """Removes the folders that are not relative to $ORIGIN from a program's search path for libraries.

    The toolchain's compiler puts the toolchain's own folder first on that path.
    """
    folders = subprocess.check_output(["patchelf", "--print-rpath", program], text=True).strip().split(":")
    run("patchelf", "--set-rpath", ":".join(x for x in folders if x.startswith("$ORIGIN")) or "$ORIGIN", program)


def make_portable(wheel: Path, toolchain: Path, scratch: Path) -> None:
    """Writes a copy of the wheel to TARGET, with the libraries that it needs and their licences.

    auditwheel fails if anything needs a newer system than the wheel's manylinux tag says.
    """
    tree = unpack(wheel, scratch / "plain")
    programs = [path for path in tree.rglob("*") if path.is_file() and path.read_bytes().startswith(b"\x7fELF")]
    for program in programs:
        forget_absolute_folders(program)
    use_private_runtime(programs, toolchain / "lib", scratch / "libraries")
    run(only(toolchain / "bin", "*-linux-gnu-strip"), *(scratch / "libraries").iterdir())
    pack(tree, scratch / "private")
    tag = f"manylinux_{GLIBC.replace('.', '_')}_{platform.machine()}"
    options = ["--plat", tag, "--only-plat", *(f"--exclude={pattern}" for pattern in FROM_NVIDIA)]
    repair = ["repair", *options, "--wheel-dir", scratch / "repaired", only(scratch / "private", "*.whl")]
    run(sys.executable, "-m", "auditwheel", *repair, AUDITWHEEL_LD_LIBRARY_PATH=f"{scratch}/libraries:{toolchain}/lib")
    tree = unpack(only(scratch / "repaired", "*.whl"), scratch / "whole")
    add_licences(tree, toolchain, HEADERS)
    pack(tree, TARGET)


def main() -> None:
    if not shutil.which("micromamba"):
        sys.exit("this needs micromamba: https://mamba.readthedocs.io")
    shutil.rmtree(TARGET, ignore_errors=True)
    toolchain = environment("toolchain", [*TOOLS, *LIBRARIES, *HEADERS])
    for version in PYTHONS:
        python = environment(f"python{version}", [f"python={version}", "pip"]) / "bin/python"
        with tempfile.TemporaryDirectory() as scratch:
            make_portable(build(python, toolchain, Path(scratch) / "built"), toolchain, Path(scratch))


if __name__ == "__main__":
    main()
