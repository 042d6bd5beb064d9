"""Whole commands: output, memory and scaling. Each time is the best of interleaved repeats."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import stiffsweep

ROOT = Path(__file__).parent.parent
PROGRAM = ROOT / "build" / "stiffsweep"
ROBERTSON = ROOT / "examples" / "robertson.ode"


def grid(first: int) -> dict[str, str]:
    """The main sweep's ranges, with first x 10,000 systems."""
    return {"k1": f"0.004:0.4:{first}:log", "k2": "3e6:3e8:100:log", "k3": "1e3:1e5:100:log"}


def sweep(first: int, options: str) -> list[str]:
    axes = [word for name, axis in grid(first).items() for word in ("--sweep", f"{name}={axis}")]
    return [str(PROGRAM), "run", str(ROBERTSON), *axes, "--compiler", "host", "--quiet", *options.split()]


def measure(command: list[str]) -> tuple[float, float]:
    """Seconds, and peak megabytes."""
    shutil.rmtree("out.zarr", ignore_errors=True)
    Path("out.csv").unlink(missing_ok=True)
    start = time.perf_counter()
    result = subprocess.run(["time", "-f", "%M", *command], capture_output=True, text=True, check=True)
    return time.perf_counter() - start, int(result.stderr.split()[-1]) / 1000


def best_of(*timers: Callable[[], float], repeats: int = 5) -> list[float]:
    rounds = [[timer() for timer in timers] for _ in range(repeats)]
    return [min(times) for times in zip(*rounds, strict=True)]


def timer(command: list[str]) -> Callable[[], float]:
    return lambda: measure(command)[0]


def output() -> None:
    def in_python() -> float:
        start = time.perf_counter()
        stiffsweep.solve(ROBERTSON, grid(100), method="rodas4", threads=1, compiler="host")
        return time.perf_counter() - start

    def bare() -> float:
        return float(subprocess.check_output([ROOT / "build" / "bare_solve"]))

    options = "--method rodas4 --threads 1 -o out."
    in_python()
    solve, python, zarr, csv = best_of(
        bare, in_python, timer(sweep(100, options + "zarr")), timer(sweep(100, options + "csv")), repeats=9
    )
    print(f"1e6 systems by rodas4 on one thread: the bare solve takes {solve:.3f} s")
    print(f"  times that: Python {python / solve:.2f}, command with Zarr {zarr / solve:.2f}, CSV {csv / solve:.2f}")


def memory() -> None:
    for first in (100, 1000):
        print(f"{first * 1e4:.0e} systems by trbdf2 to CSV: {measure(sweep(first, '-o /dev/null'))[1]:.0f} MB")
    for first in (1000, 10_000):
        seconds, megabytes = measure(sweep(first, "--method rodas4 --rtol 1e-2 --atol 1e-6 --select y1 -o out.zarr"))
        print(
            f"{first * 1e4:.0e} systems at rtol 1e-2 to Zarr: {megabytes:.0f} MB, {1e5 * seconds / first:.0f} ns each"
        )


def scaling() -> None:
    command = sweep(500, "--threads 1 --select y1 -o out.zarr")
    launcher = ["mpirun", "--allow-run-as-root", "-n"]
    one, two = best_of(timer([*launcher, "1", *command]), timer([*launcher, "2", *command]), repeats=3)
    print(f"5e6 systems by trbdf2: 2 MPI ranks give {one / two:.2f} times one")


def main() -> None:
    parts = {part.__name__: part for part in (output, memory, scaling)}
    with tempfile.TemporaryDirectory(dir=ROOT / "build") as folder:
        os.chdir(folder)
        os.environ["STIFFSWEEP_CACHE_DIR"] = str(Path(folder) / "cache")
        for method in ("trbdf2", "rodas4"):  # fills the cache
            measure(sweep(2, f"--method {method} -o /dev/null"))
        for name in sys.argv[1:] or parts:
            parts[name]()


if __name__ == "__main__":
    main()
