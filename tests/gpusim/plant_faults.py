"""Shows that the GPU tests can fail: in a copy of the source, plants one fault at a time, rebuilds and tests.

Usage: python3 tests/gpusim/plant_faults.py
"""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parent.parent.parent
COPY = ROOT / "build" / "planted"
FAULTS = [
    ("an index off by one", "kernels/entry/cuda.hpp", "if (system < systems)", "if (system <= systems)"),
    (
        "a dropped stream synchronization",
        "src/backends/cuda/workspace.cpp",
        "  stream_.synchronize();\n  for (",
        "  for (",
    ),
    (
        "a host pointer passed as a device one",
        "src/backends/cuda/workspace.cpp",
        "results_.back().device.get()",
        "results_.back().host.get()",
    ),
    (
        "pivots not gathered after compaction",
        "src/backends/cuda/lists.cu",
        "    batch.pivots[k] = batch.slot_pivots[slot * batch.n + row];\n",
        "",
    ),
    (
        "a transposed matrix",
        "kernels/entry/cuda_batched.hpp",
        "P::entry_column(entry) * P::order + P::entry_row(entry)",
        "P::entry_row(entry) * P::order + P::entry_column(entry)",
    ),
    ("a removed __syncwarp", "kernels/entry/cuda_batched.hpp", "__syncwarp();  // before other lanes", "//"),
    ("a removed atomic", "kernels/entry/cuda.hpp", "atomicAdd(batch.next_system, 1U)", "(*batch.next_system)++"),
    (
        "a team's barrier removed",
        "kernels/linear/team_lu.hpp",
        "work_area<Real>());\n    team_sync();",
        "work_area<Real>());",
    ),
    (
        "a team's shuffle with a wrong mask",
        "kernels/lanes/team.hpp",
        "__shfl_sync(team_members(),",
        "__shfl_sync(~0U,",
    ),
]


def in_copy(*words, check=True):
    environment = os.environ | {"STIFFSWEEP_CACHE_DIR": str(COPY / "cache")}
    return subprocess.run(words, cwd=COPY, env=environment, check=check, capture_output=True, text=True, timeout=1200)


def failing_test():
    """The first test of the batched engine or of the teams that fails or crashes, or None."""
    in_copy("cmake", "--build", "build")
    options = ["--gtest_fail_fast", "--gtest_filter=On/Libraries.Cusolver*:On/Libraries.Factors*:Teams.*"]
    result = in_copy("build/gpusim-run", "build/stiffsweep_tests", *options, check=False)
    return re.findall(r"\[ RUN +\] (\S+)", result.stdout.split("FAILED")[0])[-1] if result.returncode else None


def failing_test_with(path, right, wrong):
    source = path.read_text()
    assert source.count(right) == 1, f"{path} does not hold {right!r} once"
    path.write_text(source.replace(right, wrong))
    test = failing_test()
    path.write_text(source)
    return test


def main():
    shutil.rmtree(COPY, ignore_errors=True)
    shutil.copytree(ROOT, COPY, ignore=shutil.ignore_patterns("build", "build-*", ".git"))
    in_copy("cmake", "--preset", "release", "-DSTIFFSWEEP_TESTS=ON", "-DSTIFFSWEEP_MPI=OFF")
    assert failing_test() is None, "the tests fail without a fault"
    missed = 0
    for name, file, right, wrong in FAULTS:
        test = failing_test_with(COPY / file, right, wrong)
        missed += test is None
        print(f"{name}: {f'caught by {test}' if test else 'MISSED'}", flush=True)
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
