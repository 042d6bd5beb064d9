"""Shows that the GPU tests can fail: plants one fault at a time in the source, rebuilds, tests, and restores it.

Usage, after `make test`: python3 tests/gpusim/plant_faults.py
"""

import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parent.parent.parent
FAULTS = [
    ("an index off by one", "kernels/entry/cuda.hpp", "if (system < systems)", "if (system <= systems)"),
    ("a dropped stream synchronization", "src/backends/cuda/worker.cpp", "    stream_->synchronize();\n", ""),
    (
        "a host pointer passed as a device one",
        "src/backends/cuda/worker.cpp",
        "= atol_.device.get()",
        "= atol_.host.get()",
    ),
    (
        "pivots not gathered after compaction",
        "src/backends/cuda/batched_lu.cpp",
        " gather_rows(",
        " if (false) gather_rows(",
    ),
    (
        "a transposed matrix",
        "kernels/entry/cuda_batched.hpp",
        "P::entry_column(entry) * P::states + P::entry_row(entry)",
        "P::entry_row(entry) * P::states + P::entry_column(entry)",
    ),
]
BUILD = ["cmake", "--build", "build", "--target", "stiffsweep_modules"]
TESTS = [
    "build/gpusim-run",
    "build/stiffsweep_tests",
    "--gtest_fail_fast",
    "--gtest_filter=On/Libraries.Cusolver*:On/Libraries.Factors*",
]


def is_caught(path, right, wrong):
    source = path.read_text()
    assert source.count(right) == 1, f"{path} no longer holds {right!r} once"
    try:
        path.write_text(source.replace(right, wrong))
        subprocess.run(BUILD, cwd=ROOT, check=True, capture_output=True)
        return subprocess.run(TESTS, cwd=ROOT, check=False, capture_output=True).returncode != 0
    finally:
        path.write_text(source)


def main():
    subprocess.run(TESTS, cwd=ROOT, check=True, capture_output=True)
    missed = 0
    for name, file, right, wrong in FAULTS:
        caught = is_caught(ROOT / file, right, wrong)
        missed += not caught
        print(f"{name}: {'caught' if caught else 'MISSED'}", flush=True)
    subprocess.run(BUILD, cwd=ROOT, check=True, capture_output=True)
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
