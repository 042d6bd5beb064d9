"""For `make wheel`: builds a manylinux wheel into build/dist, with the libraries that it needs and their licences."""

import re
import shutil
import subprocess
import sys
import tempfile
from importlib.metadata import distribution
from pathlib import Path

ROOT = Path(__file__).parent.parent
# The extra `cuda` brings these.
FROM_NVIDIA = ["libcudart.so.*", "libcublas.so.*", "libcusolver.so.*"]
# Their code is in ours, since they are all headers.
COMPILED_IN = [
    "boost/version.hpp",
    "CLI/CLI.hpp",
    "eigen3/Eigen/Core",
    "fast_float/fast_float.h",
    "xbyak/xbyak.h",
    "xxhash.h",
    "nlohmann/json.hpp",
]


def output_of(*words: str | Path) -> str:
    return subprocess.run(words, check=True, stdout=subprocess.PIPE, text=True).stdout


def only(folder: Path, pattern: str) -> Path:
    (path,) = folder.glob(pattern)
    return path


def package_of(pattern: str) -> str:
    return output_of("dpkg", "--search", pattern).partition(":")[0]


def add_licences(tree: Path) -> None:
    folder = only(tree, "*.dist-info") / "licenses/bundled"
    folder.mkdir(parents=True)
    # auditwheel has put a hash into each library's name.
    libraries = [re.sub(r"-[0-9a-f]{8}(?=\.)", "", path.name) for path in (tree / "stiffsweep.libs").iterdir()]
    files = [*(f"*/{name}" for name in libraries), *(f"/usr/include/{name}" for name in COMPILED_IN)]
    packages = sorted(set(map(package_of, files)))
    for package in packages:
        text = Path(f"/usr/share/doc/{package}/copyright").read_text()
        (folder / f"{package}.txt").write_text(text)
        # Debian keeps the common licences in one place, and only points to them.
        for name in re.findall(r"/usr/share/common-licenses/([\w.+-]*\w)", text):
            shutil.copy(f"/usr/share/common-licenses/{name}", folder)
    nanobind = next(file for file in distribution("nanobind").files or [] if file.name == "LICENSE")
    (folder / "nanobind.txt").write_text(nanobind.read_text())
    shutil.copy("/usr/share/common-licenses/Apache-2.0", folder)
    versions = output_of("dpkg-query", "--show", "--showformat=${source:Package} ${source:Version}\n", *packages)
    (folder / "README.txt").write_text(
        "Thrust, from NVIDIA's CUDA toolkit, is under Apache-2.0.\n"
        "The libraries in stiffsweep.libs are Debian's, and may be replaced by other builds.\n"
        f"`apt-get source` gives their code, and that of the headers:\n\n{versions}"
    )


def main() -> None:
    python = [sys.executable, "-m"]
    target = ROOT / "build/dist"
    target.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        plain, repaired, trees = (Path(scratch) / name for name in ("plain", "repaired", "trees"))
        # A module for MPI must be built against the cluster's own library.
        without_mpi = "--config-settings=cmake.define.STIFFSWEEP_MPI=OFF"
        output_of(*python, "pip", "wheel", "--no-deps", without_mpi, "--wheel-dir", plain, ROOT)
        excluded = [f"--exclude={pattern}" for pattern in FROM_NVIDIA]
        output_of(*python, "auditwheel", "repair", *excluded, "--wheel-dir", repaired, only(plain, "*.whl"))
        output_of(*python, "wheel", "unpack", "--dest", trees, only(repaired, "*.whl"))
        add_licences(only(trees, "*"))
        print(output_of(*python, "wheel", "pack", "--dest-dir", target, only(trees, "*")), end="")


if __name__ == "__main__":
    main()
